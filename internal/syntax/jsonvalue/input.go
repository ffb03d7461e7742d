package jsonvalue

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/graphferry/graphferry/internal/files/limit"
)

func (d *Decoder) offset() int64 { return d.base + int64(d.pos) }

// fill reads more input. It may move the buffer, so callers count from d.pos.
func (d *Decoder) fill() bool {
	if d.end != nil {
		return false
	}
	keep := d.pos
	if d.marked {
		keep = int(d.mark.offset - d.base)
	}
	if int64(len(d.buf)-keep) > d.maxSize || d.valueStart >= 0 && d.offset()-d.valueStart > d.maxSize {
		d.end = d.tooLarge()
		return false
	}
	if len(d.buf) == cap(d.buf) {
		d.buf = limit.Refill(d.limits, d.buf, keep)
		d.base, d.pos = d.base+int64(keep), d.pos-keep
	}
	n, err := io.ReadAtLeast(d.in, d.buf[len(d.buf):cap(d.buf)], 1)
	d.buf = d.buf[:len(d.buf)+n]
	d.end = err
	if err != nil && !errors.Is(err, io.EOF) {
		d.end = d.placed(err)
	}
	return n > 0
}

// Shrink frees the memory that a large record has taken. It does nothing while there is a mark.
func (d *Decoder) Shrink() {
	if d.marked {
		return
	}
	limit.Release(&d.scratch)
	if limit.Shrink(&d.buf, d.pos) {
		d.base, d.pos = d.offset(), 0
	}
}

// at returns the byte that is n ahead, and false past the end.
func (d *Decoder) at(n int) (byte, bool) {
	for d.pos+n >= len(d.buf) {
		if !d.fill() {
			return 0, false
		}
	}
	return d.buf[d.pos+n], true
}

// peek passes white space and returns the byte after it.
func (d *Decoder) peek() (byte, bool) {
	if d.pos < len(d.buf) && d.buf[d.pos] > '/' {
		return d.buf[d.pos], true
	}
	return d.peekPastSpace()
}

func (d *Decoder) peekPastSpace() (byte, bool) {
	for previous := byte(0); ; {
		c, ok := d.at(0)
		switch {
		case c == ' ' || c == '\t':
			d.pos++
		case c == '\n' || c == '\r':
			d.passLineEnd(previous)
		case c == '/' && !d.strict && d.comment():
		default:
			return c, ok
		}
		previous = c
	}
}

// passLineEnd passes a CR or an LF. The LF of a CRLF starts no line of its own.
func (d *Decoder) passLineEnd(previous byte) {
	if d.buf[d.pos] == '\r' || previous != '\r' {
		d.line++
	}
	d.pos++
	d.lineStart = d.offset()
}

// comment passes a comment, if one starts here.
func (d *Decoder) comment() bool {
	kind, _ := d.at(1)
	if kind != '/' && kind != '*' {
		return false
	}
	d.pos += 2
	for previous := byte(0); ; {
		c, ok := d.at(0)
		lineEnd := c == '\n' || c == '\r'
		switch {
		case kind == '/' && (lineEnd || !ok):
			return true
		case !ok:
			d.end = d.unexpected(0, "the end of a comment")
			return true
		case lineEnd:
			d.passLineEnd(previous)
		default:
			d.pos++
		}
		if kind == '*' && previous == '*' && c == '/' {
			return true
		}
		previous = c
	}
}

// unexpected returns the error for the byte that is n ahead, or for the input's end or failure.
func (d *Decoder) unexpected(n int, want string) error {
	_, ok := d.at(n)
	if ok {
		found, _ := utf8.DecodeRune(d.buf[d.pos+n:])
		return d.malformed(n, fmt.Sprintf("found %q, want %s", found, want))
	}
	if !errors.Is(d.end, io.EOF) {
		return d.end
	}
	err := d.malformed(n, "the input is cut off before "+want)
	err.CutOff = true
	return err
}

func (d *Decoder) malformed(n int, cause string) *SyntaxError {
	return &SyntaxError{Name: d.name, Line: d.line, Column: d.offset() + int64(n) - d.lineStart + 1, Cause: cause}
}

// bookmark is a place to come back to.
type bookmark struct {
	offset int64
	place
}

// Mark keeps the input from here on, up to the limit on a record's size, until Release or the next Mark.
// It is called outside any container. The values that are read meanwhile count as one record in memory.
func (d *Decoder) Mark() { d.mark, d.marked, d.room = bookmark{d.offset(), d.place}, true, d.maxMemory }

// Rewind goes back to the mark, also after a *SyntaxError.
func (d *Decoder) Rewind() {
	d.pos, d.place, d.open = int(d.mark.offset-d.base), d.mark.place, d.open[:0]
}

// Release forgets the mark.
func (d *Decoder) Release() { d.marked = false }

// EndOfValue checks that a top-level value is followed on its line by nothing but another value or a comment.
// It reports whether the line ends.
func (d *Decoder) EndOfValue() (lineEnds bool, err error) {
	for n := 0; ; n++ {
		c, ok := d.at(n)
		switch {
		case !ok && !errors.Is(d.end, io.EOF):
			return false, d.end
		case !ok || c == '\n' || c == '\r':
			return true, nil
		case c == ' ' || c == '\t':
		case isDigit(c) || bytes.IndexByte([]byte(`{["-tfn/`), c) >= 0:
			return false, nil
		default:
			return false, d.unexpected(n, "the end of the line")
		}
	}
}

// RestOfLine passes the rest of the line, and returns it along with the next line that is not empty.
// Both are valid until the next call. It fails if the line can't be read to its end.
func (d *Decoder) RestOfLine() (rest, following []byte, err error) {
	scan := func(n int, lineEnds bool) int {
		for c, ok := d.at(n); ok && (c == '\n' || c == '\r') == lineEnds; c, ok = d.at(n) {
			n++
		}
		return n
	}
	restEnd := scan(0, false)
	_, lineEnds := d.at(restEnd)
	if !lineEnds && !errors.Is(d.end, io.EOF) {
		return nil, nil, d.end
	}
	followingStart := scan(restEnd, true)
	followingEnd := scan(followingStart, false)
	lines := d.buf[d.pos:]
	d.pos += restEnd
	return lines[:restEnd], lines[followingStart:followingEnd], nil
}
