package csv

import (
	"bytes"
	"io"
	"slices"
	"time"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/syntax/csvscan"
	"github.com/graphferry/graphferry/internal/typing/header"
	"github.com/graphferry/graphferry/sources"
)

const (
	sampleSize  = 64 << 10
	sampleLines = 500
)

// sample is the start of the text.
type sample struct {
	text []byte
	err  error // io.EOF if it is all of the text
}

// takeSample reads a buffer's worth, or what a slow input has sent so far, but at least a header and a row.
func takeSample(in io.Reader, given csvscan.Dialect, o sources.Options) (s sample) {
	var deadline time.Time
	lines, wanted := int64(0), 2+max(o.HeaderLine-1, 0)
	counted, lineStart := 0, 0
	if o.NoHeader {
		wanted = 1
	}
	for s.err == nil && int64(len(s.text)) <= min(limit.RecordSize(o.Limits), 16<<20)+sampleSize {
		if lines >= wanted && (len(s.text) >= sampleSize || !textenc.Ready(in, deadline) && !s.mayEndInHeader(given, o)) {
			break
		}
		if len(s.text) == cap(s.text) {
			s.text = slices.Grow(s.text, max(len(s.text), sampleSize))
		}
		var n int
		n, s.err = in.Read(s.text[len(s.text):min(cap(s.text), len(s.text)+sampleSize)])
		s.text = s.text[:len(s.text)+n]
		if deadline.IsZero() {
			deadline = time.Now().Add(location.Patience)
		}
		for ; counted < len(s.text) && lines < wanted; counted++ {
			if !isLineEnd(s.text[counted]) {
				continue
			}
			line := s.text[lineStart:counted]
			lineStart = counted + 1
			if len(line) == 0 || given.Comment != "" && bytes.HasPrefix(line, []byte(given.Comment)) {
				continue
			}
			lines++
			if lines == 1 && sepPattern.Match(s.text) {
				wanted++
			}
		}
	}
	return s
}

// mayEndInHeader reports whether the last line has more values than any above it, which could then all be a title.
func (s sample) mayEndInHeader(given csvscan.Dialect, o sources.Options) bool {
	if o.NoHeader || o.HeaderLine > 0 {
		return false
	}
	found, from, err := s.detect(given, "", o)
	if err != nil || found.width() > 1 || given.Delimiter != "" {
		return header.EndsInFullest(found.lines)
	}
	for _, candidate := range delimiters {
		given.Delimiter = candidate.text
		if header.EndsInFullest(s.read(given, from, o).lines) {
			return true
		}
	}
	return false
}

func isLineEnd(b byte) bool { return b == '\n' || b == '\r' }
