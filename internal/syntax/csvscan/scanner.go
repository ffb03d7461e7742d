// Package csvscan splits CSV into records and cells, for tables and for the files of neo4j-admin. Unlike encoding/csv
// it tells a quoted empty cell from a bare one, takes other quotes, escapes and line ends, and bounds a record's size.
package csvscan

import (
	"bytes"
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// Dialect is how cells are written. A Quote or Escape of 0 means none.
type Dialect struct {
	Delimiter     string
	Quote, Escape byte
	// Spaced says that spaces after a delimiter are no part of the cell.
	Spaced bool
	// Comment starts the lines that are passed over. It is empty if there are none.
	Comment string
}

// Cell is a part of a record's bytes.
type Cell struct {
	Start, End int
	Quoted     bool
}

// The faults of quoting. The first ends the input, and the second is one record's.
var (
	ErrUnclosed   = errors.New("a quote is opened and never closed: the input is cut off, or needs --quote none or --escape")
	ErrAfterQuote = errors.New(`text follows a closing quote: write a quote in a cell as "", or use --quote none or --escape '\'`)
)

// Scanner splits text into records. Lines end in LF, CRLF or CR. It asks for no input beyond a record's end.
type Scanner struct {
	Dialect
	in     io.Reader
	limits sources.Limits
	// stops marks the bytes that end a run of text, outside and inside quotes.
	stops, quotedStops [256]bool

	buffer  []byte // what has been read
	data    []byte // its end, from the start of the current record
	at      int    // the position in data
	err     error  // why there is no more input
	afterCR bool

	// Lines counts the lines that have ended, and Comments those among them that were comments.
	Lines, Comments int64

	// These describe the last record.
	Cells []Cell
	Line  int64
	Fault error
	// Whole is false if the input ended where a line end could have been.
	Whole bool
}

// readSize is the least by which the buffer grows.
const readSize = 64 << 10

// New reads start, which it may change, and then in. If startErr is not nil, the input has ended with it after start.
func New(start []byte, startErr error, in io.Reader, d Dialect, limits sources.Limits) *Scanner {
	s := &Scanner{Dialect: d, err: startErr, in: in, limits: limits, buffer: start, data: start}
	for _, b := range []byte{'\n', '\r', d.Escape} {
		s.stops[b], s.quotedStops[b] = b != 0, b != 0
	}
	s.stops[d.Delimiter[0]], s.quotedStops[d.Quote] = true, d.Quote != 0
	return s
}

// has reads until data has n bytes past the position, and reports whether it could.
func (s *Scanner) has(n int) bool { return s.at+n <= len(s.data) || s.fill(n) }

func (s *Scanner) fill(n int) bool {
	for s.at+n > len(s.data) && s.err == nil {
		if int64(s.at) > limit.RecordSize(s.limits) {
			s.err = limit.RecordSizeError(s.limits)
			break
		}
		if len(s.buffer) == cap(s.buffer) {
			if len(s.data) >= cap(s.buffer)/2 {
				s.buffer = make([]byte, 0, max(limit.Room(s.limits, len(s.data)), len(s.data)+readSize))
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
func (s *Scanner) skip(stops *[256]bool) bool {
	for {
		for i, b := range s.data[s.at:] {
			if stops[b] {
				s.at += i
				return true
			}
		}
		s.at = len(s.data)
		if !s.fill(1) {
			return false
		}
	}
}

// begin moves to the start of a record.
func (s *Scanner) begin() bool {
	s.data, s.at = s.data[s.at:], 0
	if s.afterCR && s.has(1) && s.data[0] == '\n' {
		s.data = s.data[1:]
	}
	s.Cells, s.Line, s.Fault, s.afterCR = s.Cells[:0], s.Lines+1, nil, false
	return s.has(1)
}

// SkipTo passes the lines before the one with this number, without looking for cells in them.
func (s *Scanner) SkipTo(line int64) {
	for s.Lines < line-1 && s.has(1) {
		s.skipLine()
	}
}

// skipLine passes a line without looking for cells in it.
func (s *Scanner) skipLine() {
	if s.begin() && s.skip(&[256]bool{'\n': true, '\r': true}) {
		s.endLine()
	}
}

func (s *Scanner) skipComments() {
	for s.begin() && s.isAt(s.Comment) {
		s.skipLine()
		s.Comments++
	}
}

func (s *Scanner) endLine() {
	s.afterCR = s.data[s.at] == '\r'
	s.at++
	s.Lines++
}

// Next returns the bytes of a record, to which s.Cells refer, or io.EOF. They are valid until the next call.
func (s *Scanner) Next() ([]byte, error) {
	if s.Comment != "" {
		s.skipComments()
	}
	if !s.begin() {
		return nil, s.err
	}
	for most := limit.Columns(s.limits); ; {
		if len(s.Cells) == most {
			return nil, limit.ColumnsError(s.limits)
		}
		for s.Spaced && len(s.Cells) > 0 && s.has(1) && s.data[s.at] == ' ' {
			s.at++
		}
		c := Cell{Start: s.at, End: s.at}
		if s.Quote != 0 && s.has(1) && s.data[s.at] == s.Quote && !s.quotedPart(&c) {
			return nil, s.failure(ErrUnclosed)
		}
		more := s.barePart(&c)
		s.Cells = append(s.Cells, c)
		if more {
			s.at += len(s.Delimiter)
			continue
		}
		if int64(s.at) > limit.RecordSize(s.limits) {
			return nil, limit.RecordSizeError(s.limits)
		}
		s.Whole = s.at < len(s.data)
		if s.Whole {
			s.endLine()
		} else if err := s.failure(nil); err != nil {
			return nil, err
		}
		return s.data[:s.at], nil
	}
}

// Shrink frees the memory that a large record has taken. The record's bytes are then no longer valid.
func (s *Scanner) Shrink() {
	if !limit.IsLarge(s.buffer) {
		return
	}
	unread := len(s.data) - s.at
	s.data, s.at = nil, 0
	limit.Shrink(&s.buffer, len(s.buffer)-unread)
	s.data = s.buffer[len(s.buffer)-unread:]
}

// failure returns why the input ended, or atEnd if it simply did.
func (s *Scanner) failure(atEnd error) error {
	if s.err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		return atEnd
	}
	return s.err
}

// keep adds the bytes from a position up to the current one to a cell, closing any gap that an escape has left.
func (s *Scanner) keep(c *Cell, from int) {
	if c.End != from {
		copy(s.data[c.End:], s.data[from:s.at])
	}
	c.End += s.at - from
}

// quotedPart reads from an opening quote to its closing one, and reports whether there is one.
func (s *Scanner) quotedPart(c *Cell) bool {
	s.at++
	*c = Cell{s.at, s.at, true}
	for from := s.at; s.skip(&s.quotedStops); s.at++ {
		b := s.data[s.at]
		switch {
		case b == s.Quote:
			s.keep(c, from)
			s.at++
			if !s.has(1) || s.data[s.at] != s.Quote {
				return true
			}
			from = s.at
		case b == '\r', b == '\n' && s.data[s.at-1] != '\r':
			s.Lines++
		case b == s.Escape && s.escapes():
			s.keep(c, from)
			s.at++
			from = s.at
		}
	}
	return false
}

// escapes reports whether the escape character at the position stands before one that needs it.
func (s *Scanner) escapes() bool {
	if !s.has(2) {
		return false
	}
	b := s.data[s.at+1]
	if b == '\n' {
		s.Lines++
	}
	return b == s.Escape || b == s.Delimiter[0] || b == '\n' || b == s.Quote && b != 0
}

// barePart reads to the end of a cell, and reports whether a delimiter is there.
func (s *Scanner) barePart(c *Cell) (more bool) {
	from, quotedEnd := s.at, c.End
	for ; s.skip(&s.stops); s.at++ {
		b := s.data[s.at]
		more = b == s.Delimiter[0] && (len(s.Delimiter) == 1 || s.isAt(s.Delimiter))
		if more || b == '\n' || b == '\r' {
			break
		}
		if b == s.Escape && s.escapes() {
			s.keep(c, from)
			s.at++
			from = s.at
		}
	}
	s.keep(c, from)
	if c.Quoted && c.End > quotedEnd {
		if len(bytes.Trim(s.data[quotedEnd:c.End], " \t")) > 0 {
			s.Fault = ErrAfterQuote
		} else {
			c.End = quotedEnd
		}
	}
	return more
}

// isAt reports whether a text starts at the position. It waits for no byte that can't matter.
func (s *Scanner) isAt(text string) bool {
	for i := range len(text) {
		if !s.has(i+1) || s.data[s.at+i] != text[i] {
			return false
		}
	}
	return true
}

// IsEmpty reports whether the last record has nothing but delimiters and spaces. A quoted cell is something.
func (s *Scanner) IsEmpty(record []byte) bool {
	for _, c := range s.Cells {
		if c.Quoted || c.End > c.Start && record[c.Start] > ' ' || len(bytes.Trim(record[c.Start:c.End], " \t\x1a")) > 0 {
			return false
		}
	}
	return true
}
