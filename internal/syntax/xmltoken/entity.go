package xmltoken

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/graphferry/graphferry/internal/files/limit"
)

// Entities may expand to freeExpansion bytes, and beyond that to expansionRatio times the input read so far.
// Each reference also costs referenceCost, so that empty entities are bounded too.
const (
	freeExpansion    = 8 << 20
	expansionRatio   = 20
	referenceCost    = 8
	maxEntityNesting = 40
)

// maxDeclared bounds the memory of a DOCTYPE's entities.
const maxDeclared = 64_000_000

type entity struct {
	text     []byte
	external bool
}

// forbidden reports whether the text starts with a character that XML does not allow.
func forbidden(text []byte) bool {
	r, _ := utf8.DecodeRune(text)
	return !allowed(r)
}

func allowed(r rune) bool {
	return r >= ' ' && r != 0xFFFE && r != 0xFFFF && utf8.ValidRune(r) || r == '\t' || r == '\n' || r == '\r'
}

func (d *Decoder) forbiddenAt(n int, text []byte) error {
	r, _ := utf8.DecodeRune(text)
	return d.malformed(n, "the character %U is not allowed", r)
}

// resolve appends text or an attribute's value, which is special in the given class, with its references replaced.
// At nesting 0 the text starts at or just after the reading position.
func (d *Decoder) resolve(dst, text []byte, class uint8, nesting int) ([]byte, error) {
	for i := 0; i < len(text); {
		start := i
		for i < len(text) && classes[text[i]]&class == 0 {
			i++
		}
		dst = d.appendText(dst, text[start:i])
		if i == len(text) {
			break
		}
		var err error
		size := 1
		c := text[i]
		switch {
		case c == '&':
			dst, size, err = d.reference(dst, text[i:], class, nesting)
		case c == '<':
			err = errors.New("an entity holds markup, and only text is supported there")
		case c == ']' && bytes.HasPrefix(text[i:], []byte("]]>")):
			err = errors.New("text can't hold ]]>; write ]]&gt;")
		case isSpace(c):
			dst = append(dst, ' ')
		case forbidden(text[i:]):
			r, _ := utf8.DecodeRune(text[i:])
			err = fmt.Errorf("the character %U is not allowed", r)
		default:
			dst = append(dst, c)
		}
		switch {
		case err == nil:
			i += size
		case nesting > 0:
			return nil, err
		case errors.Is(err, limit.ErrExceeded):
			return nil, d.Errorf("%w", err)
		case class == specialInText:
			return nil, d.malformed(i, "%w", err)
		default:
			return nil, d.malformed(0, "%w", err)
		}
	}
	return dst, nil
}

// appendText is append, but doubles a long text's room, where append would leave four times its size as garbage.
func (d *Decoder) appendText(dst, text []byte) []byte {
	size := len(dst) + len(text)
	if size >= cap(dst) {
		dst = append(make([]byte, 0, limit.Room(d.options.Limits, size)), dst...)
	}
	return append(dst, text...)
}

// reference appends what the reference at the start of the text stands for, and returns the reference's size.
func (d *Decoder) reference(dst, text []byte, class uint8, nesting int) (out []byte, size int, err error) {
	if bytes.HasPrefix(text, []byte("&#")) {
		return character(dst, text)
	}
	size = nameLength(text[1:]) + len("&;")
	if size == len("&;") || size > len(text) || text[size-1] != ';' {
		return nil, 0, errors.New("& starts no reference; write it as &amp;")
	}
	name := text[1 : size-1]
	c := predefined(name)
	if c != 0 {
		return append(dst, c), size, nil
	}
	declared, ok := d.entities[string(name)]
	d.expanded += int64(len(declared.text)) + referenceCost
	switch {
	case !ok:
		return d.htmlEntity(dst, string(text[:size]))
	case declared.external:
		return nil, 0, fmt.Errorf("the entity &%s; is in another file, and those are never opened", name)
	case nesting == maxEntityNesting:
		return nil, 0, fmt.Errorf("the entity &%s; refers to itself, or entities nest more than %d deep", name, maxEntityNesting)
	case d.expanded > freeExpansion+expansionRatio*(d.base+int64(len(d.buf))):
		return nil, 0, fmt.Errorf("what entities expand to is %w of %d times the document's size", limit.ErrExceeded, expansionRatio)
	case int64(len(dst)+len(declared.text)) > d.maxSize:
		return nil, 0, limit.RecordSizeError(d.options.Limits)
	}
	dst, err = d.resolve(dst, declared.text, class, nesting+1)
	return dst, size, err
}

func predefined(name []byte) byte {
	switch string(name) {
	case "lt":
		return '<'
	case "gt":
		return '>'
	case "amp":
		return '&'
	case "quot":
		return '"'
	case "apos":
		return '\''
	}
	return 0
}

func (d *Decoder) htmlEntity(dst []byte, reference string) (out []byte, size int, err error) {
	// An unknown name keeps its semicolon, also where its first letters are a known one.
	text := html.UnescapeString(reference)
	switch {
	case text != ";" && strings.HasSuffix(text, ";"):
		return nil, 0, fmt.Errorf("the entity %.80s is not declared in the document", reference)
	case !d.options.Entities:
		return nil, 0, fmt.Errorf("the entity %s is not declared in the document; --entities accepts those of HTML", reference)
	}
	return append(dst, text...), len(reference), nil
}

// character appends the character of a reference such as &#233; or &#xE9;.
func character(dst, text []byte) (out []byte, size int, err error) {
	end := len("&#") + nameLength(text[len("&#"):])
	digits, base := text[len("&#"):end], 10
	if len(digits) > 0 && digits[0] == 'x' {
		digits, base = digits[1:], 16
	}
	code, err := strconv.ParseUint(string(digits), base, 31)
	if err != nil || end == len(text) || text[end] != ';' || !allowed(rune(code)) {
		return nil, 0, fmt.Errorf("%.20s; is not a character that XML allows", text[:end])
	}
	return utf8.AppendRune(dst, rune(code)), end + 1, nil
}

// doctype passes a DOCTYPE and keeps the entities that it declares.
func (d *Decoder) doctype() error {
	n := d.findUnquoted("[>")
	if n < 0 {
		return d.cutOff("the end of the DOCTYPE")
	}
	subset := d.buf[d.pos+n] == '['
	for d.pos += n + 1; subset; {
		var err error
		switch {
		case !d.have(2):
			err = d.cutOff("the end of the DOCTYPE")
		case isSpace(d.buf[d.pos]):
			d.pos++
		case d.buf[d.pos] == ']':
			subset = false
			_, err = d.section("]", ">")
		case d.buf[d.pos] == '%':
			_, err = d.section("%", ";")
		case d.follows("<?") || d.follows("<!--"):
			err = d.remark()
		case d.follows("<!"):
			err = d.declaration()
		default:
			err = d.malformed(0, "the DOCTYPE holds something that is no declaration")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// entityDeclaration ends where the value starts, which may be long.
var entityDeclaration = regexp.MustCompile(`^<!ENTITY\s+(%\s+)?([^\s"']+)\s+(["']|SYSTEM|PUBLIC)`)

func (d *Decoder) declaration() error {
	n := d.findUnquoted(">")
	if n < 0 {
		return d.cutOff("the end of the DOCTYPE")
	}
	text := d.buf[d.pos : d.pos+n]
	if bytes.HasPrefix(text, []byte("<!ATTLIST")) && bytes.ContainsAny(text, `"'`) {
		d.options.Warnf("%s: the default values that the DOCTYPE gives to attributes are not filled in", d.source)
	}
	if bytes.HasPrefix(text, []byte("<!ENTITY")) {
		match := entityDeclaration.FindSubmatch(text)
		if match == nil {
			return d.malformed(0, "an entity's declaration needs a name and a value")
		}
		_, known := d.entities[string(match[2])]
		if !known && match[1] == nil {
			d.declared += len(text) + limit.ValueCost
			if d.declared > maxDeclared {
				return d.Errorf("the DOCTYPE's entities are %w of %d MB", limit.ErrExceeded, maxDeclared/1_000_000)
			}
			declared, err := newEntity(text[len(match[0])-len(match[3]):])
			if err != nil {
				return d.malformed(0, "%w", err)
			}
			if d.entities == nil {
				d.entities = map[string]entity{}
			}
			d.entities[string(match[2])] = declared
		}
	}
	d.pos += n + 1
	return nil
}

// newEntity reads what follows an entity's name. It replaces references to characters now; those to entities wait
// until the entity is used.
func newEntity(definition []byte) (declared entity, err error) {
	if definition[0] != '"' && definition[0] != '\'' {
		return entity{external: true}, nil
	}
	rest, _, _ := bytes.Cut(definition[1:], definition[:1])
	declared.text = make([]byte, 0, len(rest))
	for {
		plain, _, found := bytes.Cut(rest, []byte("&#"))
		declared.text = append(declared.text, plain...)
		if !found {
			return declared, nil
		}
		var size int
		declared.text, size, err = character(declared.text, rest[len(plain):])
		if err != nil {
			return entity{}, err
		}
		rest = rest[len(plain)+size:]
	}
}
