package jsonvalue

import (
	"bytes"
	"hash/maphash"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/typing/alike"
)

// value reads a value that lies within depth containers.
func (d *Decoder) value(depth int) (any, error) {
	if err := d.spend(limit.ValueCost); err != nil {
		return nil, err
	}
	c, _ := d.peek()
	switch {
	case c == '"':
		text, err := d.checkedText()
		return string(text), err
	case c == '{':
		d.room -= limit.MapCost
		return d.object(depth+1, false)
	case c == '[':
		return d.array(depth + 1)
	case c == '-' || isDigit(c):
		return d.number()
	}
	return d.word()
}

// smallMap is how many fields limit.MapCost pays for. Each further one takes a place in a table that is partly empty.
const smallMap = 8

// object gathers the fields on the decoder's stacks first, so that the map is made at its final size.
func (d *Decoder) object(depth int, ordered bool) (any, error) {
	if depth > d.maxDepth {
		return nil, d.tooDeep()
	}
	d.pos++
	firstName, firstItem := len(d.names), len(d.items)
	for {
		more, err := d.separator('}', len(d.names) > firstName)
		if err != nil {
			return nil, err
		}
		if !more {
			break
		}
		name, err := d.key()
		if err == nil && len(d.names)-firstName >= smallMap {
			err = d.spend(limit.ValueCost)
		}
		if err != nil {
			return nil, err
		}
		var item any
		if ordered && !d.wants(name) {
			err = d.Skip()
		} else {
			item, err = d.value(depth)
		}
		if err != nil {
			return nil, err
		}
		d.names, d.items = push(d.names, name), push(d.items, item)
	}
	names, items := d.names[firstName:], d.items[firstItem:]
	d.names, d.items = d.names[:firstName], d.items[:firstItem]
	fields := make(map[string]any, len(names))
	distinct := names[:0]
	for i, name := range names {
		fields[name] = items[i]
		if len(fields) > len(distinct) {
			distinct = append(distinct, name)
		} else {
			d.changed("of a key that an object repeats, only the last value is kept", name)
		}
	}
	if ordered && !slices.Equal(d.columns, distinct) {
		d.columns = slices.Clone(distinct)
	}
	return fields, nil
}

// wants reports whether a record's field is to be built. One such as $date may say what the whole record is.
func (d *Decoder) wants(name string) bool {
	return d.wanted == nil || slices.Contains(d.wanted, name) || strings.HasPrefix(name, "$") || alike.Contains(d.wanted, name)
}

func (d *Decoder) array(depth int) (any, error) {
	if depth > d.maxDepth {
		return nil, d.tooDeep()
	}
	d.pos++
	first := len(d.items)
	for {
		more, err := d.separator(']', len(d.items) > first)
		if err != nil {
			return nil, err
		}
		if !more {
			list := append(make([]any, 0, len(d.items)-first), d.items[first:]...)
			d.items = d.items[:first]
			return list, nil
		}
		item, err := d.value(depth)
		if err != nil {
			return nil, err
		}
		d.items = push(d.items, item)
	}
}

// push is append, but doubles a long stack, where append would leave four times its size as garbage.
func push[T any](stack []T, item T) []T {
	if len(stack) == cap(stack) {
		stack = append(make([]T, 0, 2*len(stack)+8), stack...)
	}
	return append(stack, item)
}

var seed = maphash.MakeSeed()

// keyOf returns a key as a string. Keys repeat, so a stream remembers the recent ones.
func (d *Decoder) keyOf(text []byte) string {
	if d.keys == nil || len(text) > 64 {
		return string(text)
	}
	known := &d.keys[maphash.Bytes(seed, text)%uint64(len(d.keys))]
	if *known != string(text) {
		*known = string(text)
	}
	return *known
}

// key reads a key and its colon.
func (d *Decoder) key() (name string, err error) {
	c, _ := d.peek()
	if c != '"' {
		return "", d.unexpected(0, "a key in double quotes")
	}
	text, err := d.checkedText()
	if err != nil {
		return "", err
	}
	name = d.keyOf(text)
	d.sawDollar = d.sawDollar || name != "" && name[0] == '$'
	c, _ = d.peek()
	if c != ':' {
		return "", d.unexpected(0, "a colon")
	}
	d.pos++
	return name, nil
}

func (d *Decoder) checkedText() ([]byte, error) {
	text, exact, err := d.text()
	if err == nil && !exact {
		d.changed("an escape that is half of a surrogate pair becomes U+FFFD", string(text))
	}
	return text, err
}

// text reads a string. The result is valid until the next read.
func (d *Decoder) text() (text []byte, exact bool, err error) {
	var seen byte // has its high bit set unless all is ASCII
	escaped := false
	for n := 1; ; {
		for rest := d.buf[d.pos:]; n < len(rest) && rest[n] >= ' ' && rest[n] != '"' && rest[n] != '\\'; n++ {
			seen |= rest[n]
		}
		c, _ := d.at(n)
		switch {
		case c == '"':
			text = d.buf[d.pos+1 : d.pos+n]
			if seen >= utf8.RuneSelf && !utf8.Valid(text) {
				return nil, false, d.malformed(0, "the string is not valid UTF-8")
			}
			exact = true
			if escaped {
				text, exact, err = d.unescape(text)
			}
			d.pos += n + 1
			return text, exact, err
		case c == '\\':
			c, _ = d.at(n + 1)
			if c < ' ' || c >= utf8.RuneSelf {
				return nil, false, d.unexpected(n+1, "an escape")
			}
			escaped, n = true, n+2
		case c < ' ':
			return nil, false, d.unexpected(n, "the end of the string")
		}
	}
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

func (d *Decoder) unescape(raw []byte) (text []byte, exact bool, err error) {
	text, exact = d.scratch[:0], true
	for rest := raw; ; {
		plain := bytes.IndexByte(rest, '\\')
		if plain < 0 {
			d.scratch = append(text, rest...)
			return d.scratch, exact, nil
		}
		text, rest = append(text, rest[:plain]...), rest[plain:]
		c := escapes[rest[1]]
		if c != 0 {
			text, rest = append(text, c), rest[2:]
			continue
		}
		r, ok := codeUnit(rest)
		if !ok {
			return nil, false, d.malformed(1+len(raw)-len(rest), `the escape is not valid; a backslash is written \\`)
		}
		rest = rest[6:]
		if utf16.IsSurrogate(r) {
			low, _ := codeUnit(rest)
			r = utf16.DecodeRune(r, low)
			if r == utf8.RuneError {
				exact = false
			} else {
				rest = rest[6:]
			}
		}
		text = utf8.AppendRune(text, r)
	}
}

// codeUnit reads an escape such as \u00e9.
func codeUnit(text []byte) (rune, bool) {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(unit), err == nil
}

func isDigit(c byte) bool { return c-'0' < 10 }

// digits returns how far ahead the digits end that start n ahead.
func (d *Decoder) digits(n int) (int, error) {
	start := n
	for c, _ := d.at(n); isDigit(c); c, _ = d.at(n) {
		for rest := d.buf[d.pos:]; n < len(rest) && isDigit(rest[n]); {
			n++
		}
	}
	if n == start {
		return 0, d.unexpected(n, "a digit")
	}
	return n, nil
}

// scanNumber passes a number and returns its text, which is valid until the next read.
func (d *Decoder) scanNumber() (text []byte, whole bool, err error) {
	sign := 0
	if d.buf[d.pos] == '-' {
		sign++
		if !d.strict && d.follows("-Infinity") {
			return []byte("-Infinity"), false, nil
		}
	}
	n, err := d.digits(sign)
	if err != nil {
		return nil, false, err
	}
	if n > sign+1 && d.buf[d.pos+sign] == '0' {
		return nil, false, d.malformed(0, "a number can't start with 0; put it in quotes")
	}
	wholeEnd := n
	c, _ := d.at(n)
	if c == '.' {
		n, err = d.digits(n + 1)
		if err != nil {
			return nil, false, err
		}
	}
	c, _ = d.at(n)
	if c == 'e' || c == 'E' {
		c, _ = d.at(n + 1)
		if c == '+' || c == '-' {
			n++
		}
		n, err = d.digits(n + 1)
		if err != nil {
			return nil, false, err
		}
	}
	c, _ = d.at(n)
	if c == '-' || c == '.' || c >= 'a' && c <= 'z' {
		return nil, false, d.unexpected(n, "the end of the number")
	}
	d.pos += n
	return d.buf[d.pos-n : d.pos], n == wholeEnd, nil
}

func (d *Decoder) number() (any, error) {
	text, whole, err := d.scanNumber()
	if err != nil {
		return nil, err
	}
	if whole {
		n, err := strconv.ParseInt(string(text), 10, 64)
		if err == nil {
			return n, nil
		}
		d.changed("an integer beyond 64 bits is kept as text", string(text))
		return string(text), nil
	}
	f, err := strconv.ParseFloat(string(text), 64)
	if err != nil || f == 0 && !isZero(text) {
		d.changed("a number beyond the range of floats is kept as text", string(text))
		return string(text), nil
	}
	return f, nil
}

func isZero(number []byte) bool {
	rest := bytes.TrimLeft(number, "-0.")
	return len(rest) == 0 || !isDigit(rest[0])
}

var words = []struct {
	text     string
	value    any
	standard bool
}{{"null", nil, true}, {"true", true, true}, {"false", false, true}, {"NaN", math.NaN(), false}, {"Infinity", math.Inf(1), false}}

func (d *Decoder) word() (any, error) {
	for _, word := range words {
		if (word.standard || !d.strict) && d.follows(word.text) {
			return word.value, nil
		}
		rest := d.buf[d.pos:]
		if len(rest) > 0 && len(rest) < len(word.text) && d.end != nil && word.text[:len(rest)] == string(rest) {
			return nil, d.unexpected(len(rest), "the end of "+word.text)
		}
	}
	return nil, d.unexpected(0, "a value")
}

// follows passes the text if it comes next.
func (d *Decoder) follows(text string) bool {
	for n := range len(text) {
		c, _ := d.at(n)
		if c != text[n] {
			return false
		}
	}
	d.pos += len(text)
	return true
}
