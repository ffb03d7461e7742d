package csv

import (
	"bytes"
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// dialect is how cells are written. A quote or escape of 0 means none.
type dialect struct {
	delimiter     string
	quote, escape byte
	// spaced says that spaces after a delimiter are no part of the cell.
	spaced bool
	// comment starts the lines that are passed over. It is empty if there are none.
	comment string
}

// cell is a part of a record's bytes.
type cell struct {
	start, end int
	quoted     bool
}

var (
	errUnclosed   = errors.New("a quote is opened and never closed: the input is cut off, or needs --quote none or --escape")
	errAfterQuote = errors.New(`text follows a closing quote: write a quote in a cell as "", or use --quote none or --escape '\'`)
)

// scanner splits text into records. Lines end in LF, CRLF or CR. It asks for no input beyond a record's end.
type scanner struct {
	dialect
	in     io.Reader
	limits sources.Limits
	// stops marks the bytes that end a run of text, outside and inside quotes.
	stops, quotedStops [256]bool

	buffer   []byte // what has been read
	data     []byte // its end, from the start of the current record
	at       int    // the position in data
	err      error  // why there is no more input
	afterCR  bool
	lines    int64 // the lines that have ended
	comments int64

	// These describe the last record.
	cells []cell
	line  int64
	fault error
	// whole is false if the input ended where a line end could have been.
	whole bool
}

// newScanner reads start, which it may change, and then in.
func newScanner(start []byte, in io.Reader, d dialect, limits sources.Limits) *scanner {
	s := &scanner{dialect: d, in: in, limits: limits, buffer: start, data: start}
	for _, b := range []byte{'\n', '\r', d.escape} {
		s.stops[b], s.quotedStops[b] = b != 0, b != 0
	}
	s.stops[d.delimiter[0]], s.quotedStops[d.quote] = true, d.quote != 0
	return s
}

// has reads until data has n bytes past the position, and reports whether it could.
func (s *scanner) has(n int) bool { return s.at+n <= len(s.data) || s.fill(n) }

func (s *scanner) fill(n int) bool {
	for s.at+n > len(s.data) && s.err == nil {
		most := limit.RecordSize(s.limits)
		if int64(s.at) > most {
			s.err = limit.RecordSizeError(s.limits)
			break
		}
		if len(s.buffer) == cap(s.buffer) {
			if size := int64(len(s.data)); size >= int64(cap(s.buffer))/2 {
				s.buffer = make([]byte, 0, size+min(max(size, sampleSize), max(most-size, 0)+sampleSize))
			}
			s.buffer = append(s.buffer[:0], s.data...)
		}
		var read int
		read, s.err = s.in.Read(s.buffer[len(s.buffer):cap(s.buffer)])
		s.buffer = s.buffer[:len(s.buffer)+read]
		s.data = s.buffer[len(s.buffer)-len(s.data)-read:]
	}
	return s.at+n <= len(s.data)
}

// skip moves to the next byte that stops marks, and reports whether there is one.
func (s *scanner) skip(stops *[256]bool) bool {
	for {
		for i, b := range s.data[s.at:] {
			if stops[b] {
				s.at += i
				return true
			}
		}
		if s.at = len(s.data); !s.fill(1) {
			return false
		}
	}
}

// begin moves to the start of a record.
func (s *scanner) begin() bool {
	s.data, s.at = s.data[s.at:], 0
	if s.afterCR && s.has(1) && s.data[0] == '\n' {
		s.data = s.data[1:]
	}
	s.cells, s.line, s.fault, s.afterCR = s.cells[:0], s.lines+1, nil, false
	return s.has(1)
}

// skipLine passes a line without looking for cells in it.
func (s *scanner) skipLine() {
	if s.begin() && s.skip(&[256]bool{'\n': true, '\r': true}) {
		s.endLine()
	}
}

func (s *scanner) skipComments() {
	for s.begin() && s.isAt(s.comment) {
		s.skipLine()
		s.comments++
	}
}

func (s *scanner) endLine() {
	s.afterCR = s.data[s.at] == '\r'
	s.at++
	s.lines++
}

// next returns the bytes of a record, to which s.cells refer, or io.EOF. They are valid until the next call.
func (s *scanner) next() ([]byte, error) {
	if s.comment != "" {
		s.skipComments()
	}
	if !s.begin() {
		return nil, s.err
	}
	for most := limit.Columns(s.limits); ; {
		if len(s.cells) == most {
			return nil, limit.ColumnsError(s.limits)
		}
		for s.spaced && len(s.cells) > 0 && s.has(1) && s.data[s.at] == ' ' {
			s.at++
		}
		c := cell{start: s.at, end: s.at}
		if s.quote != 0 && s.has(1) && s.data[s.at] == s.quote && !s.quotedPart(&c) {
			return nil, s.failure(errUnclosed)
		}
		more := s.barePart(&c)
		if s.cells = append(s.cells, c); more {
			s.at += len(s.delimiter)
			continue
		}
		if int64(s.at) > limit.RecordSize(s.limits) {
			return nil, limit.RecordSizeError(s.limits)
		}
		if s.whole = s.at < len(s.data); s.whole {
			s.endLine()
		} else if err := s.failure(nil); err != nil {
			return nil, err
		}
		return s.data[:s.at], nil
	}
}

// failure returns why the input ended, or atEnd if it simply did.
func (s *scanner) failure(atEnd error) error {
	if s.err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		return atEnd
	}
	return s.err
}

// keep adds the bytes from a position up to the current one to a cell, closing any gap that an escape has left.
func (s *scanner) keep(c *cell, from int) {
	if c.end != from {
		copy(s.data[c.end:], s.data[from:s.at])
	}
	c.end += s.at - from
}

// quotedPart reads from an opening quote to its closing one, and reports whether there is one.
func (s *scanner) quotedPart(c *cell) bool {
	s.at++
	*c = cell{s.at, s.at, true}
	for from := s.at; s.skip(&s.quotedStops); s.at++ {
		switch b := s.data[s.at]; {
		case b == s.quote:
			s.keep(c, from)
			if s.at++; !s.has(1) || s.data[s.at] != s.quote {
				return true
			}
			from = s.at
		case b == '\r', b == '\n' && s.data[s.at-1] != '\r':
			s.lines++
		case b == s.escape && s.escapes():
			s.keep(c, from)
			s.at++
			from = s.at
		}
	}
	return false
}

// escapes reports whether the escape character at the position stands before one that needs it.
func (s *scanner) escapes() bool {
	if !s.has(2) {
		return false
	}
	b := s.data[s.at+1]
	if b == '\n' {
		s.lines++
	}
	return b == s.escape || b == s.delimiter[0] || b == '\n' || b == s.quote && b != 0
}

// barePart reads to the end of a cell, and reports whether a delimiter is there.
func (s *scanner) barePart(c *cell) (more bool) {
	from, quotedEnd := s.at, c.end
	for ; s.skip(&s.stops); s.at++ {
		b := s.data[s.at]
		if more = b == s.delimiter[0] && (len(s.delimiter) == 1 || s.isAt(s.delimiter)); more || b == '\n' || b == '\r' {
			break
		}
		if b == s.escape && s.escapes() {
			s.keep(c, from)
			s.at++
			from = s.at
		}
	}
	if s.keep(c, from); c.quoted && c.end > quotedEnd {
		if len(bytes.Trim(s.data[quotedEnd:c.end], " \t")) > 0 {
			s.fault = errAfterQuote
		} else {
			c.end = quotedEnd
		}
	}
	return more
}

// isAt reports whether a text starts at the position. It waits for no byte that can't matter.
func (s *scanner) isAt(text string) bool {
	for i := range len(text) {
		if !s.has(i+1) || s.data[s.at+i] != text[i] {
			return false
		}
	}
	return true
}

// isEmpty reports whether the last record has nothing but delimiters and spaces. A quoted cell is something.
func (s *scanner) isEmpty(record []byte) bool {
	for _, c := range s.cells {
		if c.quoted || c.end > c.start && record[c.start] > ' ' || len(bytes.Trim(record[c.start:c.end], " \t\x1a")) > 0 {
			return false
		}
	}
	return true
}
