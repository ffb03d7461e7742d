// Package xmltoken reads XML as a stream of start tags, text and end tags, and checks that it is well formed.
//
// A DOCTYPE is accepted and its internal entities are expanded, up to a limit. Nothing that it points to is opened.
// Comments and processing instructions are checked and left out. A prefix need not be declared.
package xmltoken

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// Kind is the kind of a token.
type Kind uint8

// The kinds of token. An empty element gives a Start and an End.
const (
	Start Kind = iota + 1
	End
	// Text is all the character data between two tags, with CDATA sections and references resolved.
	Text
)

// Token is a piece of a document. It and its byte slices are valid until the decoder reads on; its strings stay valid.
type Token struct {
	Kind Kind
	// Name is a tag's name as written, and Local is that name without its prefix.
	Name, Local string
	// Attrs are a start tag's attributes in order, namespace declarations included.
	Attrs []Attr
	Text  []byte
}

// Attr is an attribute, whose value has been normalised as XML demands.
type Attr struct {
	Name, Local string
	Value       []byte
}

// Attr returns the value of the attribute with this name, as written.
func (t *Token) Attr(name string) (value []byte, ok bool) {
	for i := range t.Attrs {
		if t.Attrs[i].Name == name {
			return t.Attrs[i].Value, true
		}
	}
	return nil, false
}

// Decoder reads one document.
type Decoder struct {
	input
	maxDepth int
	token    Token
	err      error

	open []name
	// empty is true between the two tokens of an empty element.
	empty, sawRoot, sawDoctype bool
	// names are recent names, by their hash.
	names            [512]name
	scratch, content []byte

	entities map[string]entity
	// declared is the memory that the entities take, and expanded what the references to them have cost so far.
	declared int
	expanded int64
}

type name struct{ qualified, local string }

// NewDecoder reads raw bytes, in the encoding that the options, a byte-order mark or the document declares.
// It obeys the options' Limits and Entities. Its errors start with the source and the line.
func NewDecoder(r io.Reader, source string, options sources.Options) (*Decoder, error) {
	text, err := decoded(r, source, options)
	if err != nil {
		return nil, err
	}
	return &Decoder{input: newInput(text, source, options), maxDepth: limit.Depth(options.Limits)}, nil
}

// Depth returns the number of open elements, which includes one whose Start was just read.
func (d *Decoder) Depth() int { return len(d.open) }

// Next returns the next token, or io.EOF after a complete document. Any other error is final.
func (d *Decoder) Next() (*Token, error) {
	if limit.IsLarge(d.buf) || limit.IsLarge(d.scratch) {
		d.shrink()
	}
	if d.err == nil {
		d.err = d.next()
	}
	if d.err != nil {
		return nil, d.err
	}
	return &d.token, nil
}

// shrink frees the memory that a large token has taken.
func (d *Decoder) shrink() {
	d.token.Text = nil
	clear(d.token.Attrs)
	limit.Release(&d.scratch)
	d.start = d.pos
	d.Line()
	if limit.Shrink(&d.buf, d.pos) {
		d.moved(d.pos)
	}
}

// Skip reads up to and including the End of the innermost open element.
func (d *Decoder) Skip() error {
	for depth := len(d.open); len(d.open) >= depth; {
		if _, err := d.Next(); err != nil {
			return err
		}
	}
	return nil
}

// Content is Skip, and returns the text that lies directly in the element, valid until the decoder reads on.
// It reports whether it passed over child elements.
func (d *Decoder) Content() (text []byte, children bool, err error) {
	limit.Release(&d.content)
	d.content = d.content[:0]
	for {
		token, err := d.Next()
		switch {
		case err != nil:
			return nil, false, err
		case token.Kind == End:
			return d.content, children, nil
		case token.Kind == Start:
			children, err = true, d.Skip()
		case int64(len(d.content)+len(token.Text)) > d.maxSize:
			err = d.tooLarge()
		default:
			d.content = append(d.content, token.Text...)
		}
		if err != nil {
			return nil, false, err
		}
	}
}

func (d *Decoder) next() error {
	if d.empty {
		d.empty = false
		d.pop()
		return nil
	}
	if len(d.open) == 0 {
		if err := d.outside(); err != nil {
			return err
		}
		return d.startTag()
	}
	found, err := d.text()
	if found || err != nil {
		return err
	}
	d.start = d.pos
	if d.buf[d.pos+1] == '/' {
		return d.endTag()
	}
	return d.startTag()
}

// outside passes what may lie around the root element. It stops at the root's start tag, or returns io.EOF.
func (d *Decoder) outside() error {
	for {
		var err error
		d.start = d.pos
		switch {
		case !d.have(1) && d.sawRoot:
			return d.end
		case !d.have(1):
			return d.cutOff("the root element")
		case isSpace(d.buf[d.pos]):
			d.pos++
		case d.buf[d.pos] != '<':
			return d.malformed(0, "there is text outside the root element")
		case d.follows("<?") || d.follows("<!--"):
			err = d.remark()
		case d.follows("<!DOCTYPE") && !d.sawRoot && !d.sawDoctype:
			d.sawDoctype, err = true, d.doctype()
		case d.sawRoot:
			return d.malformed(0, "there is markup after the end of the root element, and a document has only one")
		default:
			d.sawRoot = true
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// text reads up to the next tag, of which two bytes are then in the buffer. It reports whether it made a token.
func (d *Decoder) text() (found bool, err error) {
	d.start, d.scratch = d.pos, d.scratch[:0]
	for {
		n := 0
		if !d.have(1) || d.buf[d.pos] != '<' {
			n = d.find(0, "<")
		}
		if n < 0 || !d.have(n+2) {
			return false, d.cutOff("</" + d.open[len(d.open)-1].qualified + ">")
		}
		raw, kind := d.buf[d.pos:d.pos+n], d.buf[d.pos+n+1]
		atTag := kind != '!' && kind != '?'
		if !atTag || len(d.scratch) > 0 || !plain(raw, specialInText) {
			d.scratch, err = d.resolve(d.scratch, raw, specialInText, 0)
			if err != nil {
				return false, err
			}
			raw = d.scratch
		}
		d.pos += n
		if int64(len(raw)) > d.maxSize {
			return false, d.tooLarge()
		}
		if atTag {
			d.token = Token{Kind: Text, Attrs: d.token.Attrs[:0], Text: raw}
			return len(raw) > 0, nil
		}
		if d.follows("<![CDATA[") {
			raw, err = d.section("<![CDATA[", "]]>")
			d.scratch = d.appendText(d.scratch, raw)
		} else {
			err = d.remark()
		}
		if err != nil {
			return false, err
		}
	}
}

// remark passes a comment or a processing instruction.
func (d *Decoder) remark() error {
	if d.follows("<?") {
		content, err := d.section("<?", "?>")
		if err != nil {
			return err
		}
		target := content[:nameLength(content)]
		if !validName(target) || len(target) < len(content) && !isSpace(content[len(target)]) {
			return d.malformed(0, "a processing instruction must start with a name")
		}
		if bytes.EqualFold(target, []byte("xml")) && (d.sawRoot || d.sawDoctype) {
			return d.malformed(0, "the XML declaration must come first; were two documents joined?")
		}
		return nil
	}
	if !d.follows("<!--") {
		if !d.have(len("<![CDATA[")) {
			return d.cutOff("the end of the markup")
		}
		return d.malformed(0, "<! starts neither a comment nor a CDATA section")
	}
	content, err := d.section("<!--", "-->")
	if err == nil && (bytes.Contains(content, []byte("--")) || bytes.HasSuffix(content, []byte("-"))) {
		return d.malformed(0, "a comment can't hold --")
	}
	return err
}

// section passes the opener, which comes next, and all up to the closer. It returns what lies between them.
func (d *Decoder) section(opener, closer string) ([]byte, error) {
	n := d.find(len(opener), closer)
	if n < 0 {
		return nil, d.cutOff(closer)
	}
	content := d.buf[d.pos+len(opener) : d.pos+n]
	for i, c := range content {
		if classes[c]&suspect != 0 && forbidden(content[i:]) {
			return nil, d.forbiddenAt(len(opener)+i, content[i:])
		}
	}
	d.pos += n + len(closer)
	return content, nil
}

func (d *Decoder) endTag() error {
	want := d.open[len(d.open)-1].qualified
	n := len("</") + len(want)
	rest := d.buf[d.pos:]
	if n >= len(rest) || rest[n] != '>' || string(rest[2:n]) != want {
		n = d.find(2, ">")
		if n < 0 {
			return d.cutOff("</" + want + ">")
		}
		found := bytes.TrimRight(d.buf[d.pos+2:d.pos+n], " \t\n")
		if string(found) != want {
			return d.malformed(0, "found </%.80s>, want </%s>", found, want)
		}
	}
	d.pos += n + 1
	d.pop()
	return nil
}

func (d *Decoder) pop() {
	top := d.open[len(d.open)-1]
	d.open = d.open[:len(d.open)-1]
	d.token = Token{Kind: End, Name: top.qualified, Local: top.local, Attrs: d.token.Attrs[:0]}
}

func (d *Decoder) push(element name) error {
	if len(d.open) >= d.maxDepth {
		return d.Errorf("%w", limit.DepthError(d.options.Limits))
	}
	d.open = append(d.open, element)
	return nil
}

// Errorf returns an error that starts with the source and the line of the last token.
func (d *Decoder) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", d.source, d.Line(), fmt.Errorf(format, args...))
}

// malformed returns the error for a fault that is n bytes ahead.
func (d *Decoder) malformed(n int, format string, args ...any) error {
	d.start = min(d.pos+n, len(d.buf))
	return d.Errorf("invalid XML: "+format, args...)
}

// cutOff returns the error for an input that ended or failed.
func (d *Decoder) cutOff(before string) error {
	if !errors.Is(d.end, io.EOF) {
		return d.end
	}
	return d.malformed(len(d.buf), "the input is cut off before %s", before)
}
