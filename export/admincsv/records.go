package admincsv

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// records splits a file as neo4j-admin does.
type records struct {
	in               *bufio.Reader
	delimiter, quote byte
	limits           sources.Limits
	// start is the line on which the last record starts, and line the one that has been reached.
	start, line int64
	// ended says whether a line break followed the last record.
	ended bool
	text  []byte
	cells []cell
}

// cell is a piece of records.text. An empty one is no value, unless it was quoted.
type cell struct {
	end    int
	quoted bool
}

// inputError is a fault below the records, which names its own place.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// blank reports whether the last record has nothing but delimiters and spaces.
func (r *records) blank() bool {
	return len(bytes.TrimSpace(r.text)) == 0 && !slices.ContainsFunc(r.cells, func(c cell) bool { return c.quoted })
}

// width returns the number of the last record's cells, without the empty ones at its end.
func (r *records) width() int {
	n := len(r.cells)
	for n > 1 && !r.cells[n-1].quoted && r.cells[n-1].end == r.cells[n-2].end {
		n--
	}
	return n
}

// cell returns the text of the i-th cell of the last record, and whether it holds a value.
func (r *records) cell(i int) (text string, given bool) {
	if i >= len(r.cells) {
		return "", false
	}
	start := 0
	if i > 0 {
		start = r.cells[i-1].end
	}
	return string(r.text[start:r.cells[i].end]), r.cells[i].quoted || r.cells[i].end > start
}

// next reads a record, passing over empty lines, or returns io.EOF.
func (r *records) next() error {
	r.text, r.cells, r.start = r.text[:0], r.cells[:0], r.line
	var quoted, inQuotes, begun bool
	mostBytes, mostCells := limit.RecordSize(r.limits), limit.Columns(r.limits)
	for {
		c, err := r.in.ReadByte()
		atEnd := errors.Is(err, io.EOF)
		switch {
		case err != nil && !atEnd:
			return inputError{err}
		case int64(len(r.text)) > mostBytes:
			return limit.RecordSizeError(r.limits)
		case len(r.cells) >= mostCells:
			return limit.ColumnsError(r.limits)
		case atEnd && inQuotes:
			return errors.New("the file ends inside quotes: it is cut off, or a quote is not doubled")
		case inQuotes && c == r.quote:
			inQuotes = false
		case inQuotes:
			r.countLine(c)
			r.text = append(r.text, c)
		case atEnd || c == '\n' || c == '\r':
			r.countLine(c)
			if begun || len(r.cells) > 0 {
				r.cells, r.ended = append(r.cells, cell{len(r.text), quoted}), !atEnd
				return nil
			} else if atEnd {
				return io.EOF
			}
			r.start = r.line
		case c == r.delimiter:
			r.cells = append(r.cells, cell{len(r.text), quoted})
			quoted, begun = false, false
		case c == r.quote && quoted:
			r.text, inQuotes = append(r.text, c), true
		case c == r.quote && !begun:
			quoted, inQuotes, begun = true, true, true
		case quoted:
			return errors.New("text follows a closing quote: double each quote inside a cell")
		default:
			r.text, begun = append(r.text, c), true
		}
	}
}

func (r *records) countLine(c byte) {
	switch c {
	case '\r':
		if next, _ := r.in.Peek(1); len(next) == 0 || next[0] != '\n' {
			r.line++
		}
	case '\n':
		r.line++
	}
}
