package xmltoken

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
)

var declaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']`)

// decoded returns the document as UTF-8. A declaration that can be read as ASCII and still names a Unicode encoding
// settles nothing, since programs write it whatever they save; then the bytes decide.
func decoded(r io.Reader, source string, options sources.Options) (io.Reader, error) {
	head := make([]byte, 0, 256)
	for len(head) < cap(head) && !bytes.Contains(head, []byte(">")) {
		n, err := io.ReadAtLeast(r, head[len(head):cap(head)], 1)
		head = head[:len(head)+n]
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", source, err)
		}
	}
	r = io.MultiReader(bytes.NewReader(head), r)
	match := declaration.FindSubmatch(head)
	if match == nil || options.Encoding != "" {
		return textenc.NewReader(r, source, options)
	}
	declared := strings.ToLower(string(match[1]))
	if !strings.HasPrefix(declared, "utf") && !strings.HasSuffix(declared, "ascii") {
		options.Encoding = declared
	}
	text, err := textenc.NewReader(r, source, options)
	if err != nil && options.Encoding != "" {
		return nil, fmt.Errorf("%s declares the encoding %s, which is not known: name another with --encoding", source, match[1])
	}
	return text, err
}

// input is a window on the document, in which every line ends in LF.
type input struct {
	in      io.Reader
	source  string
	options sources.Options
	maxSize int64
	end     error // why no more can be read

	buf []byte
	// base is the offset of buf[0] in the document.
	base int64
	// start is where the current token starts, and pos where reading goes on.
	start, pos int
	// lastOpener is the place of the last < in buf. No tag holds one, so a tag that starts before it is all there.
	lastOpener int
	afterCR    bool
	// line is the line of buf[counted].
	line    int64
	counted int
}

func newInput(r io.Reader, source string, options sources.Options) input {
	return input{in: r, source: source, options: options, maxSize: limit.RecordSize(options.Limits), buf: make([]byte, 0, 64<<10), line: 1}
}

// Line returns the line on which the last token starts.
func (in *input) Line() int64 {
	if in.start > in.counted {
		in.line += int64(bytes.Count(in.buf[in.counted:in.start], []byte("\n")))
		in.counted = in.start
	}
	return in.line
}

// Offset returns how many bytes of UTF-8 have been read, up to the end of the last token.
func (in *input) Offset() int64 { return in.base + int64(in.pos) }

// fill reads more input. It may move the buffer, so callers count from pos.
func (in *input) fill() bool {
	if in.end == nil && int64(len(in.buf)-in.start) > in.maxSize {
		in.end = in.tooLarge()
	}
	if in.end != nil {
		return false
	}
	gone := in.start
	if len(in.buf) == cap(in.buf) {
		in.Line()
		in.buf = limit.Refill(in.options.Limits, in.buf, gone)
		in.moved(gone)
	}
	fresh := in.buf[len(in.buf):cap(in.buf)]
	n, err := io.ReadAtLeast(in.in, fresh, 1)
	fresh = in.normaliseLineEnds(fresh[:n])
	i := bytes.LastIndexByte(fresh, '<')
	if i >= 0 {
		in.lastOpener = len(in.buf) + i
	}
	in.buf = in.buf[:len(in.buf)+len(fresh)]
	in.end = err
	if err != nil && !errors.Is(err, io.EOF) && !errors.As(err, new(*textenc.Error)) { // That has its place.
		in.end = fmt.Errorf("%s:%d: %w", in.source, in.Line(), err)
	}
	return n > 0
}

// moved takes note that the buffer has lost its bytes before the current token, whose lines have been counted.
func (in *input) moved(gone int) {
	in.base += int64(gone)
	in.start, in.counted, in.pos, in.lastOpener = 0, 0, in.pos-gone, in.lastOpener-gone
}

func (in *input) normaliseLineEnds(data []byte) []byte {
	if !in.afterCR && bytes.IndexByte(data, '\r') < 0 {
		return data
	}
	out := data[:0]
	for _, c := range data {
		if c == '\r' {
			out = append(out, '\n')
		} else if c != '\n' || !in.afterCR {
			out = append(out, c)
		}
		in.afterCR = c == '\r'
	}
	return out
}

// have reports whether n more bytes are there.
func (in *input) have(n int) bool {
	for in.pos+n > len(in.buf) {
		if !in.fill() {
			return false
		}
	}
	return true
}

func (in *input) follows(text string) bool {
	for i := range len(text) {
		if !in.have(i+1) || in.buf[in.pos+i] != text[i] {
			return false
		}
	}
	return true
}

// find returns how far ahead the text is, looking from n bytes ahead, or -1.
func (in *input) find(n int, text string) int {
	for {
		rest := in.buf[in.pos+n:]
		i := bytes.Index(rest, []byte(text))
		if i >= 0 {
			return n + i
		}
		n += max(len(rest)-len(text)+1, 0)
		if !in.fill() {
			return -1
		}
	}
}

// findUnquoted returns how far ahead the first of the stops is that lies outside quotes, or -1.
func (in *input) findUnquoted(stops string) int {
	for n := 1; in.have(n + 1); n++ {
		c := in.buf[in.pos+n]
		switch {
		case c == '"' || c == '\'':
			n = in.find(n+1, string(c))
			if n < 0 {
				return -1
			}
		case strings.IndexByte(stops, c) >= 0:
			return n
		}
	}
	return -1
}

func (in *input) tooLarge() error {
	return fmt.Errorf("%s:%d: %w", in.source, in.Line(), limit.RecordSizeError(in.options.Limits))
}
