package xmltoken

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/graphferry/graphferry/internal/files/limit"
)

// The classes of a byte.
const (
	inName = 1 << iota
	// suspect may start a character that XML forbids.
	suspect
	specialInText
	specialInValue
)

var classes = func() (classes [256]uint8) {
	for i := range classes {
		c := byte(i)
		if c >= utf8.RuneSelf || c|0x20 >= 'a' && c|0x20 <= 'z' || strings.IndexByte("0123456789_:.-", c) >= 0 {
			classes[c] |= inName
		}
		if c < ' ' && !isSpace(c) || c == 0xEF {
			classes[c] |= suspect | specialInText | specialInValue
		}
	}
	classes[']'] |= specialInText
	classes['&'] |= specialInText | specialInValue
	classes['<'] |= specialInText | specialInValue
	for _, c := range "\t\n\r" {
		classes[c] |= specialInValue
	}
	return classes
}()

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

// plain reports whether the text has no byte of the class.
func plain(text []byte, class uint8) bool {
	var seen uint8
	for _, c := range text {
		seen |= classes[c]
	}
	return seen&class == 0
}

func nameLength(text []byte) int {
	for i, c := range text {
		if classes[c]&inName == 0 {
			return i
		}
	}
	return len(text)
}

func spaceEnd(text []byte, i int) int {
	for i < len(text) && isSpace(text[i]) {
		i++
	}
	return i
}

// The characters that may start a name, and those that may only follow, by section 2.3 of XML 1.0.
var (
	nameStart = &unicode.RangeTable{
		R16: []unicode.Range16{
			span(':', ':'), span('A', 'Z'), span('_', '_'), span('a', 'z'), span(0xC0, 0xD6), span(0xD8, 0xF6),
			span(0xF8, 0x2FF), span(0x370, 0x37D), span(0x37F, 0x1FFF), span(0x200C, 0x200D), span(0x2070, 0x218F),
			span(0x2C00, 0x2FEF), span(0x3001, 0xD7FF), span(0xF900, 0xFDCF), span(0xFDF0, 0xFFFD),
		},
		R32: []unicode.Range32{{Lo: 0x10000, Hi: 0xEFFFF, Stride: 1}},
	}
	nameRest = &unicode.RangeTable{R16: []unicode.Range16{
		span('-', '.'), span('0', '9'), span(0xB7, 0xB7), span(0x300, 0x36F), span(0x203F, 0x2040),
	}}
)

func span(first, last uint16) unicode.Range16 { return unicode.Range16{Lo: first, Hi: last, Stride: 1} }

func validName(text []byte) bool {
	for i, r := range string(text) {
		if !unicode.Is(nameStart, r) && (i == 0 || !unicode.Is(nameRest, r)) {
			return false
		}
	}
	return len(text) > 0
}

// name reads the name at the start of the text. Names repeat, so the recent ones are neither checked nor copied again.
func (d *Decoder) name(text []byte) (found name, ok bool) {
	var hash uint32
	for i, c := range text {
		if classes[c]&inName == 0 {
			text = text[:i]
			break
		}
		hash = hash*31 + uint32(c)
	}
	known := &d.names[hash%uint32(len(d.names))]
	if known.qualified == string(text) {
		return *known, len(text) > 0
	}
	if !validName(text) {
		return name{}, false
	}
	found.qualified = string(text)
	_, found.local, _ = strings.Cut(found.qualified, ":")
	if found.local == "" {
		found.local = found.qualified
	}
	if len(text) <= 256 {
		*known = found
	}
	return found, true
}

func (d *Decoder) startTag() error {
	if d.pos >= d.lastOpener && d.findUnquoted("<>") < 0 {
		return d.cutOff("the end of a tag")
	}
	tag := d.buf[d.pos:]
	element, ok := d.name(tag[1:])
	if !ok {
		return d.malformed(0, "< is not followed by a name; in text, write it as &lt;")
	}
	d.token = Token{Kind: Start, Name: element.qualified, Local: element.local, Attrs: d.token.Attrs[:0]}
	d.scratch = d.scratch[:0]
	for end := 1 + len(element.qualified); ; {
		i := spaceEnd(tag, end)
		d.empty = i+1 < len(tag) && tag[i] == '/' && tag[i+1] == '>'
		if d.empty {
			i++
		}
		if i < len(tag) && tag[i] == '>' {
			repeated := repeatedName(d.token.Attrs)
			if repeated != "" {
				return d.malformed(0, "<%s> has the attribute %s twice", element.qualified, repeated)
			}
			if int64(i) > d.maxSize {
				return d.tooLarge()
			}
			d.pos += i + 1
			return d.push(element)
		}
		attribute, ok := d.name(tag[i:])
		if !ok || i == end {
			return d.malformed(i, "the tag <%s> must go on with a space and an attribute, or end with >", element.qualified)
		}
		if len(d.token.Attrs) == limit.Columns(d.options.Limits) {
			return d.Errorf("%w", limit.ColumnsError(d.options.Limits))
		}
		var err error
		end, err = d.attribute(attribute, tag, i+len(attribute.qualified))
		if err != nil {
			return err
		}
	}
}

// attribute reads what follows an attribute's name at tag[i], and returns where it ends.
func (d *Decoder) attribute(attribute name, tag []byte, i int) (end int, err error) {
	equals := spaceEnd(tag, i)
	i = spaceEnd(tag, equals+1)
	if i >= len(tag) || tag[equals] != '=' || tag[i] != '"' && tag[i] != '\'' {
		return 0, d.malformed(equals, "the attribute %s needs = and a value in quotes", attribute.qualified)
	}
	var seen uint8
	for end = i + 1; end < len(tag) && tag[end] != tag[i] && tag[end] != '<'; end++ {
		seen |= classes[tag[end]]
	}
	if end == len(tag) || tag[end] == '<' {
		return 0, d.malformed(i, "the value of %s lacks its closing quote, or holds a < that should be &lt;", attribute.qualified)
	}
	value := tag[i+1 : end : end]
	if seen&specialInValue != 0 {
		first := len(d.scratch)
		d.scratch, err = d.resolve(d.scratch, value, specialInValue, 0)
		if err != nil {
			return 0, err
		}
		value = d.scratch[first:len(d.scratch):len(d.scratch)]
	}
	d.token.Attrs = append(d.token.Attrs, Attr{attribute.qualified, attribute.local, value})
	return end + 1, nil
}

func repeatedName(attrs []Attr) string {
	if len(attrs) > 16 {
		seen := make(map[string]bool, len(attrs))
		for _, attr := range attrs {
			if seen[attr.Name] {
				return attr.Name
			}
			seen[attr.Name] = true
		}
		return ""
	}
	for i := range attrs {
		for j := range i {
			if attrs[i].Name == attrs[j].Name {
				return attrs[i].Name
			}
		}
	}
	return ""
}
