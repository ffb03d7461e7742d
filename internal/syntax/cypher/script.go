package cypher

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
)

// PartKind is a kind of [Part].
type PartKind uint8

// The kinds of part.
const (
	Statement PartKind = iota + 1 // Cypher, up to a semicolon or the end of the script
	Command                       // a line for a shell, such as :begin
	remark                        // a comment between the other parts
)

// Part is a piece of a script.
type Part struct {
	Kind PartKind
	Text string // without the semicolon
	Line int64  // on which it starts, from 1
	// Exported says that the part lies between a [Header] and its [Trailer].
	Exported bool
}

// Header and Trailer begin the first and the last line of a script that graphferry exports.
const (
	Header  = headerStart + "1"
	Trailer = "// End of the graphferry export."

	headerStart = "// graphferry Cypher export, version "
)

// AwaitIndexes follows the indexes and constraints of an export.
const AwaitIndexes = "CALL db.awaitIndexes(3600)"

// Version25 stands before a statement of an export that needs Cypher 25, whatever the server's default language is.
const Version25 = "CYPHER 25 "

// Scanner splits a script into its parts, and holds little more than one of them in memory. An exported script that
// lacks its trailer, or is of a newer version, is an error.
type Scanner struct {
	in      io.Reader
	name    string
	maxSize int64
	pending string
	line    int64
	// cost is about how much memory the values of the last measured part take, once they are parsed.
	cost    int64
	ended   bool
	afterCR bool
	buffer  []byte

	inExport, metExport bool
}

// NewScanner returns a scanner of UTF-8 text, in which no part may be larger than maxSize. Errors begin with the name.
// Each line ends in LF in the parts, also within a string, so that a script means the same however it was saved.
func NewScanner(r io.Reader, name string, maxSize int64) *Scanner {
	return &Scanner{in: r, name: name, maxSize: maxSize, line: 1}
}

// MetExport reports whether the scanner has passed a [Header].
func (s *Scanner) MetExport() bool { return s.metExport }

// Next returns the next statement or command, or io.EOF after the last.
func (s *Scanner) Next() (Part, error) {
	for {
		part, err := s.nextPart()
		if err != nil && !errors.Is(err, io.EOF) {
			return Part{}, err
		}
		isHeader := part.Kind == remark && strings.HasPrefix(part.Text, headerStart)
		atEnd := s.ended && s.pending == ""
		switch {
		case part.Kind == remark && part.Text == Trailer:
			s.inExport = false
		case s.inExport && (isHeader || atEnd):
			return Part{}, fmt.Errorf("%s:%d: the script is cut off: it lacks the line %q; copy or export it again", s.name, s.line, Trailer)
		case isHeader && part.Text != Header:
			return Part{}, fmt.Errorf("%s:%d: the script has version %.20s of graphferry's format, and this program reads up to 1: upgrade graphferry",
				s.name, part.Line, part.Text[len(headerStart):])
		case isHeader:
			s.inExport, s.metExport = true, true
		case part.Kind != remark:
			return part, err
		}
	}
}

func (s *Scanner) nextPart() (Part, error) {
	for {
		first := tokenAt(s.pending, 0)
		s.advance(first.Offset)
		if first.Is(";") {
			s.advance(len(first.Text))
			continue
		}
		prefix := autoPrefix.FindString(s.pending)
		if prefix != "" {
			s.advance(len(prefix))
			continue
		}
		kind, end, stop := s.measure()
		limits := (sources.Limits{MaxRecordSize: s.maxSize})
		switch {
		case int64(end) > s.maxSize:
			return Part{}, fmt.Errorf("%s:%d: the statement is larger than %d bytes: look for a missing semicolon or quote, or raise --max-record-size", s.name, s.line, s.maxSize)
		case s.cost > limit.Memory(limits):
			return Part{}, fmt.Errorf("%s:%d: %w", s.name, s.line, limit.MemoryError(limits, "the statement"))
		case stop.Kind == Unclosed && s.ended:
			s.advance(stop.Offset)
			return Part{}, fmt.Errorf("%s:%d: the script ends inside %.30q: it is cut off, or a closing quote is missing", s.name, s.line, stop.Text)
		case first.Kind == 0 && s.ended:
			return Part{}, io.EOF
		case end < len(s.pending) || s.ended:
			part := Part{kind, strings.TrimRightFunc(s.pending[:end], isSpace), s.line, s.inExport}
			s.advance(end)
			return part, nil
		}
		err := s.fill()
		if errors.As(err, new(*textenc.Error)) {
			return Part{}, err // It names its own place.
		} else if err != nil {
			return Part{}, fmt.Errorf("%s:%d: %w", s.name, s.line+int64(strings.Count(s.pending, "\n")), err)
		}
	}
}

var (
	// autoPrefix is how Neo4j Browser asks for what a script gets anyway: a transaction for the statement alone.
	autoPrefix = regexp.MustCompile(`^:auto\s`)
	// oldCommand matches the commands of neo4j-shell, for which APOC still writes scripts.
	oldCommand = regexp.MustCompile(`^(?i)(BEGIN|COMMIT|ROLLBACK|SCHEMA AWAIT)[ \t]*(?:[;\n]|$)`)
)

// measure finds the end of the first part of the pending text, and the token that stopped the search. A command ends
// with its line, unless a bracket is open.
func (s *Scanner) measure() (kind PartKind, end int, stop Token) {
	s.cost = 0
	line := oldCommand.FindStringSubmatch(s.pending)
	if line != nil {
		return Command, len(line[1]), Token{}
	}
	kind = Statement
	depth, inBytes := 0, false
	for token := range Tokens(s.pending) {
		inBytes = token.Text == bytesMark || inBytes && token.Text != "]"
		if !inBytes {
			s.cost += limit.ValueCost / 2 // A value comes with a comma.
		}
		switch {
		case token.Offset == 0 && token.Kind == Comment:
			return remark, len(token.Text), token
		case token.Offset == 0 && token.Is(":"):
			kind = Command
		case kind == Command && depth <= 0 && strings.Contains(s.pending[end:token.Offset], "\n"):
			return kind, end, Token{}
		case token.Kind == Unclosed:
			return kind, len(s.pending), token
		case token.Kind != Symbol:
		case token.Text == ";":
			return kind, token.Offset, token
		case token.Text == "(" || token.Text == "[" || token.Text == "{":
			depth++
		case token.Text == ")" || token.Text == "]" || token.Text == "}":
			depth--
		}
		end = token.Offset + len(token.Text)
	}
	if kind == Command && depth <= 0 && strings.Contains(s.pending[end:], "\n") {
		return kind, end, Token{}
	}
	return kind, len(s.pending), Token{}
}

func (s *Scanner) advance(size int) {
	s.line += int64(strings.Count(s.pending[:size], "\n"))
	s.pending = s.pending[size:]
}

// fill doubles the pending text, up to the limit, so that a long part is not scanned over and over.
func (s *Scanner) fill() error {
	more := max(int(min(int64(len(s.pending)), s.maxSize-int64(len(s.pending)))), 512<<10)
	s.buffer = slices.Grow(s.buffer[:0], more)[:more]
	n, err := 0, error(nil)
	for n < more && err == nil {
		var read int
		read, err = s.in.Read(s.buffer[n:])
		n += read
	}
	s.pending += string(s.withLF(s.buffer[:n]))
	s.ended = errors.Is(err, io.EOF)
	if s.ended {
		return nil
	}
	return err
}

// withLF turns each CR or CRLF of the next piece of the input into LF.
func (s *Scanner) withLF(piece []byte) []byte {
	if s.afterCR {
		s.afterCR, piece = false, bytes.TrimPrefix(piece, []byte("\n"))
	}
	if bytes.IndexByte(piece, '\r') < 0 {
		return piece
	}
	s.afterCR = piece[len(piece)-1] == '\r'
	return bytes.ReplaceAll(bytes.ReplaceAll(piece, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}
