// Package textenc turns text as people save it into UTF-8.
package textenc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/graphferry/graphferry/sources"
)

// Waiter is an input that may be slow, such as a pipe.
type Waiter interface {
	// Ready waits until a Read would return at once, or until the deadline. A slow input is never ready after the
	// deadline, unless it has ended.
	Ready(deadline time.Time) bool
}

// Ready calls r's method of that name. An input without one is always ready.
func Ready(r io.Reader, deadline time.Time) bool {
	waiter, ok := r.(Waiter)
	return !ok || waiter.Ready(deadline)
}

// Error reports bytes that are not text in the input's encoding.
type Error struct {
	Name    string
	Line    int64
	Problem string
	// Unsure says that no encoding was given, and that the text is not plausible in the one that was tried.
	Unsure bool
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %s", e.Name, e.Line, e.Problem) }

// NewReader returns r's text as UTF-8 with no byte-order mark. A mark decides the encoding, then o.Encoding, then
// the content: the first byte past ASCII, however late it comes, tells UTF-8 from Windows-1252. Bytes that are not
// valid in the encoding are an [*Error], and so is a text that reads better in another code page than in Windows-1252.
// Apart from a moment's wait for more words to judge that by, the reader hands on what has arrived.
func NewReader(r io.Reader, name string, o sources.Options) (io.Reader, error) {
	t := &reader{in: r, name: name, notef: o.Notef, buffer: make([]byte, 64<<10)}
	if o.Encoding != "" {
		var err error
		t.decode, err = decoderNamed(o.Encoding)
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

// ReadFile returns the text of a job, a statement or the like, with each line ending in LF. note may be nil.
func ReadFile(path string, note func(string)) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return ReadAll(file, path, note)
}

// ReadAll is [ReadFile] for a file that is open.
func ReadAll(file io.Reader, path string, note func(string)) (string, error) {
	noFlag := strings.NewReplacer(cure, "save the file as UTF-8", override, "") // --encoding is only for data.
	r, err := NewReader(file, path, sources.Options{Note: func(message string) {
		if note != nil {
			note(noFlag.Replace(message))
		}
	}})
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	fault, ok := errors.AsType[*Error](err)
	if ok {
		fault.Problem = noFlag.Replace(fault.Problem)
	}
	if err != nil {
		return "", err
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), nil
}

// A decoder turns the start of raw into text, which may be a part of raw or of scratch. It leaves a character that
// is incomplete for the next call, unless last is set. It stops before a problem.
type decoder func(scratch, raw []byte, last bool) (text []byte, used int, problem string)

type reader struct {
	in    io.Reader
	name  string
	notef func(format string, args ...any)

	buffer, scratch []byte
	raw             []byte // read and not yet decoded
	text            []byte // decoded and not yet handed on
	inErr, err      error

	started bool
	decode  decoder // nil while all has been ASCII
	// lastWord is the word in which the ASCII ends.
	lastWord []byte
	// guessed is set once the text is taken for Windows-1252, and accepted once some of it has been plausible so.
	guessed, accepted bool
	lines             int64
}

func (r *reader) Ready(deadline time.Time) bool {
	return len(r.text) > 0 || r.inErr != nil || r.err != nil || Ready(r.in, deadline)
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.text) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		if !r.step() {
			r.fill()
		}
	}
	n := copy(p, r.text)
	r.text = r.text[n:]
	return n, nil
}

func (r *reader) fill() {
	r.err = r.inErr
	if r.err != nil {
		return
	}
	kept := copy(r.buffer, r.raw)
	n, err := r.in.Read(r.buffer[kept:])
	r.raw, r.inErr = r.buffer[:kept+n], err
}

// step decodes some of what has been read, and reports whether it got anywhere.
func (r *reader) step() bool {
	if len(r.raw) == 0 || !r.started && !r.start(r.ended()) {
		return false
	}
	used, problem := 0, ""
	if r.decode == nil {
		used = r.passASCII()
	}
	if r.decode == nil && used == 0 && len(r.raw) > 0 {
		r.guess()
	}
	if r.decode != nil {
		if r.scratch == nil {
			r.scratch = make([]byte, 0, len(r.buffer))
		}
		r.text, used, problem = r.decode(r.scratch, r.raw, r.ended())
	}
	passed := r.text
	if r.guessed {
		passed = r.raw[:used]
	}
	r.lines += int64(cmp.Or(bytes.Count(passed, []byte("\n")), loneReturns(passed)))
	r.raw = r.raw[used:]
	if problem != "" {
		r.err = &Error{Name: r.name, Line: r.lines + 1, Problem: problem, Unsure: r.guessed}
	}
	if r.guessed && !r.accepted && len(r.text) > 0 {
		r.accepted = true
		r.notef("%s: Windows-1252%s", r.name, override)
	}
	return used > 0 || problem != ""
}

func (r *reader) ended() bool { return errors.Is(r.inErr, io.EOF) }

// passASCII hands on the bytes up to the first that is not ASCII, and returns their number.
func (r *reader) passASCII() int {
	r.text = r.raw[:asciiPrefix(r.raw)]
	r.lastWord = append(r.lastWord, r.text[max(len(r.text)-longestWord, 0):]...)
	r.lastWord = r.lastWord[wordStart(r.lastWord):]
	return len(r.text)
}

// loneReturns counts the line ends of a text that has no LF. A last CR may be the start of a CRLF.
func loneReturns(text []byte) int {
	if bytes.IndexByte(text, '\n') >= 0 {
		return 0
	}
	n := bytes.Count(text, []byte("\r"))
	if n == 1 && text[len(text)-1] == '\r' {
		return 0
	}
	return n
}

const utf8Mark = "\xef\xbb\xbf"

var marks = []struct{ bytes, encoding string }{
	{utf8Mark + utf8Mark, "UTF-8"}, // A second mark comes from a tool that took the first for text.
	{utf8Mark, "UTF-8"},
	{"\xff\xfe\x00\x00", "UTF-32LE"},
	{"\x00\x00\xfe\xff", "UTF-32BE"},
	{"\xff\xfe", "UTF-16LE"},
	{"\xfe\xff", "UTF-16BE"},
}

// start looks at the first bytes. It returns false if it needs more of them.
func (r *reader) start(last bool) bool {
	head := string(r.raw[:min(len(r.raw), 6)])
	for _, mark := range marks {
		if len(head) < len(mark.bytes) && strings.HasPrefix(mark.bytes, head) && !last {
			return false
		}
		if strings.HasPrefix(head, mark.bytes) {
			r.raw, r.started = r.raw[len(mark.bytes):], true
			r.decode, _ = decoderNamed(mark.encoding)
			r.notef("%s: %s with a byte-order mark", r.name, mark.encoding)
			return true
		}
	}
	if !last && (len(head) < 2 || len(head) < 4 && strings.Contains(head, "\x00")) {
		return false
	}
	wide := wideEncoding(r.raw)
	if wide != "" && r.decode == nil {
		r.decode, _ = decoderNamed(wide)
		r.notef("%s: %s", r.name, wide)
	}
	r.started = true
	return true
}

// wideEncoding recognises UTF-16 and UTF-32 with no mark by the zero bytes of their ASCII characters.
func wideEncoding(head []byte) string {
	head = head[:min(len(head), 1024)]
	var zeros [4]int
	for i, b := range head {
		if b == 0 {
			zeros[i%4]++
		}
	}
	quads, even, odd := len(head)/4, zeros[0]+zeros[2], zeros[1]+zeros[3]
	switch {
	case quads > 0 && zeros[3] >= quads && zeros[2] > quads/2 && zeros[0] <= quads/2:
		return "UTF-32LE"
	case quads > 0 && zeros[0] >= quads && zeros[1] > quads/2 && zeros[3] <= quads/2:
		return "UTF-32BE"
	case odd > max(len(head)/16, 1) && odd > 4*even:
		return "UTF-16LE"
	case even > max(len(head)/16, 1) && even > 4*odd:
		return "UTF-16BE"
	}
	return ""
}

// guess picks the decoder from the first run of bytes past ASCII, once enough of that has arrived.
func (r *reader) guess() {
	const enough = 8
	run := r.raw[:min(len(r.raw), enough)]
	end := slices.IndexFunc(run, func(b byte) bool { return b < utf8.RuneSelf })
	if end >= 0 {
		run = run[:end+1]
	}
	_, _, problem := decodeUTF8(nil, run, false)
	endsInAccent := r.ended() && len(r.raw) == 1 && r.raw[0] != 0xc3 // UTF-8 that is cut off most often ends in this byte.
	switch {
	case problem != "" || endsInAccent:
		r.readAhead()
		r.decode, r.guessed = newWesternGuess(r.lastWord).decode, true
	case end >= 0 || len(run) == enough || r.inErr != nil:
		r.decode = decodeUTF8
	}
}

// readAhead fills the buffer, unless the input is slow.
func (r *reader) readAhead() {
	const patience = 200 * time.Millisecond
	deadline := time.Now().Add(patience)
	r.raw = r.buffer[:copy(r.buffer, r.raw)]
	for r.inErr == nil && len(r.raw) < len(r.buffer) && Ready(r.in, deadline) {
		var n int
		n, r.inErr = r.in.Read(r.buffer[len(r.raw):])
		r.raw = r.buffer[:len(r.raw)+n]
	}
}
