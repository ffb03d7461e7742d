package geoff

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/sources"
)

// scanner reads Geoff's smallest pieces. After its first error it acts as at the end of the input.
type scanner struct {
	in      *bufio.Reader
	source  string
	limits  sources.Limits
	line    int64
	size    int64 // of the current record so far
	memory  int64 // about what its labels and relationships take
	afterCR bool
	text    []byte
	err     error
}

const end = -1

func (s *scanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("%s:%d: %w", s.source, s.line, fmt.Errorf(format, args...))
	}
}

func (s *scanner) unexpected(wanted string) {
	if s.peek() == end {
		s.fail("the file ends where %s should be: it is cut off", wanted)
		return
	}
	rest, _ := s.in.Peek(min(s.in.Buffered(), 20))
	s.fail("expected %s, but found %q", wanted, strings.ToValidUTF8(string(rest), ""))
}

func (s *scanner) peek() int {
	if s.err != nil {
		return end
	}
	next, err := s.in.Peek(1)
	if err != nil {
		if !errors.Is(err, io.EOF) {
			s.err = err // It names its own place.
		}
		return end
	}
	return int(next[0])
}

// take returns the byte that peek just saw.
func (s *scanner) take() byte {
	c, _ := s.in.ReadByte()
	if c == '\r' || c == '\n' && !s.afterCR {
		s.line++
	}
	s.afterCR = c == '\r'
	s.size++
	if s.size > limit.RecordSize(s.limits) {
		s.fail("%w", limit.RecordSizeError(s.limits))
	}
	return c
}

// spend fails once the current record takes more memory than is allowed.
func (s *scanner) spend(cost int64) {
	s.memory += cost
	if s.memory > limit.Memory(s.limits) {
		s.fail("%w", limit.MemoryError(s.limits, "the record"))
	}
}

func (s *scanner) accept(c byte) bool {
	if s.peek() != int(c) {
		return false
	}
	s.take()
	return true
}

func (s *scanner) expect(text string) {
	for i := range len(text) {
		if !s.accept(text[i]) {
			s.unexpected(text[i:])
			return
		}
	}
}

// space passes over white space, and returns what follows.
func (s *scanner) space() int {
	for {
		c := s.peek()
		if c != ' ' && c != '\t' && c != '\n' && c != '\r' {
			return c
		}
		s.take()
	}
}

func (s *scanner) comment() string {
	s.expect("/*")
	for s.text = s.text[:0]; s.peek() != end; {
		c := s.take()
		if c == '*' && s.accept('/') {
			return strings.TrimSpace(string(s.text))
		}
		s.text = append(s.text, c)
	}
	s.unexpected("*/")
	return ""
}

// name reads a bare word or a JSON string. It returns "" if there is neither.
func (s *scanner) name() string {
	if s.peek() == '"' {
		name, _ := s.value().(string)
		return name
	}
	s.text = s.text[:0]
	for c := s.peek(); c != end && isNameByte(byte(c)); c = s.peek() {
		s.text = append(s.text, s.take())
	}
	return string(s.text)
}

func (s *scanner) requiredName(what string) string {
	name := s.name()
	if name == "" {
		s.unexpected(what)
	}
	return name
}

// value finds the end of a JSON value, and leaves the rest to the JSON parser.
func (s *scanner) value() any {
	s.text = s.text[:0]
	for depth := 0; ; {
		c := s.peek()
		switch {
		case c == end:
			s.unexpected("the rest of a value")
			return nil
		case c == '"':
			s.quoted()
		case c == '[' || c == '{':
			depth++
			s.text = append(s.text, s.take())
		case depth == 0 && (c == ',' || c == '}' || c == ']' || c == ')'):
			return s.parse()
		case c == ']' || c == '}':
			depth--
			s.text = append(s.text, s.take())
		default:
			s.text = append(s.text, s.take())
		}
		if depth == 0 && len(s.text) > 0 && s.text[0] == '"' {
			return s.parse()
		}
	}
}

func (s *scanner) quoted() {
	s.text = append(s.text, s.take())
	for escaped := false; s.peek() != end; {
		c := s.take()
		s.text = append(s.text, c)
		if c == '"' && !escaped {
			return
		}
		escaped = c == '\\' && !escaped
	}
	s.unexpected("a closing quote")
}

func (s *scanner) parse() any {
	exact := sources.Options{Limits: s.limits, Warn: func(change string) {
		s.fail("%.60q can't be kept exactly%s", s.text, change)
	}}
	value, err := jsonvalue.ParseWarning(s.text, "", exact)
	if errors.Is(err, limit.ErrExceeded) {
		s.fail("%w", err)
	} else if err != nil {
		s.fail("%.60q is not a JSON value: %w", s.text, err)
	}
	return value
}
