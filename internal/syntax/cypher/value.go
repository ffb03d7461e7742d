package cypher

import (
	"math"
	"strconv"
	"strings"
)

// maxNesting keeps a hostile script from exhausting the stack.
const maxNesting = 200

// ParseConstant reads the null, boolean, number, string, list or map at the start of a text, and returns the text
// after it. It fails on anything that only a server can evaluate, such as a function. It is the inverse of [Literal]
// for those kinds, and for bytes.
func ParseConstant(text string) (value any, rest string, ok bool) {
	p := constantParser{text: text}
	value, ok = p.value(p.next(), 0)
	return value, text[p.at:], ok
}

type constantParser struct {
	text string
	at   int
	// marked says that the last token followed the mark of a byte array.
	marked bool
}

func (p *constantParser) next() Token {
	for p.marked = false; ; {
		token := tokenAt(p.text, p.at)
		p.at = token.Offset + len(token.Text)
		if token.Kind != Comment {
			return token
		}
		p.marked = token.Text == bytesMark
	}
}

func (p *constantParser) value(token Token, depth int) (any, bool) {
	switch {
	case depth > maxNesting:
		return nil, false
	case token.Kind == String:
		return unquote(token.Text)
	case token.Is("[") && p.marked:
		return p.bytes(depth)
	case token.Is("["):
		return p.list(depth)
	case token.Is("{"):
		return p.fields(depth)
	case token.Is("-"):
		return number("-", p.next())
	case token.Is("null"):
		return nil, true
	case token.Is("true") || token.Is("false"):
		return token.Is("true"), true
	}
	return number("", token)
}

// items calls item with the first token of each item, up to the closing bracket.
func (p *constantParser) items(closing string, item func(first Token) bool) bool {
	token := p.next()
	if token.Is(closing) {
		return true
	}
	for ; item(token); token = p.next() {
		token = p.next()
		if !token.Is(",") {
			return token.Is(closing)
		}
	}
	return false
}

func (p *constantParser) list(depth int) ([]any, bool) {
	list := []any{}
	ok := p.items("]", func(first Token) bool {
		item, ok := p.value(first, depth+1)
		list = append(list, item)
		return ok
	})
	return list, ok
}

func (p *constantParser) bytes(depth int) ([]byte, bool) {
	data := []byte{}
	ok := p.items("]", func(first Token) bool {
		item, ok := p.value(first, depth+1)
		n, isInteger := item.(int64)
		data = append(data, byte(n))
		return ok && isInteger && n == int64(int8(n))
	})
	return data, ok
}

func (p *constantParser) fields(depth int) (map[string]any, bool) {
	fields := map[string]any{}
	ok := p.items("}", func(name Token) (ok bool) {
		if name.Kind != Word && name.Kind != QuotedName || !p.next().Is(":") {
			return false
		}
		fields[name.Name()], ok = p.value(p.next(), depth+1)
		return ok
	})
	return fields, ok
}

// number reads the decimal forms, and leaves the others to the server.
func number(sign string, token Token) (any, bool) {
	text := token.Text
	switch {
	case token.Is("NaN"):
		return math.NaN(), true
	case token.Is("Infinity"):
		return parseFloat(sign + "Inf")
	case token.Kind != Number || strings.ContainsAny(text, "xXoO_") || len(text) > 1 && text[0] == '0' && isDigit(rune(text[1])):
		return nil, false
	case strings.ContainsAny(text, ".eE"):
		return parseFloat(sign + text)
	}
	n, err := strconv.ParseInt(sign+token.Text, 10, 64)
	return n, err == nil
}

func parseFloat(text string) (float64, bool) {
	f, err := strconv.ParseFloat(text, 64)
	return f, err == nil
}

// unquote leaves unusual escapes to the server.
func unquote(quoted string) (string, bool) {
	if !strings.Contains(quoted, `\`) {
		return strings.Clone(quoted[1 : len(quoted)-1]), true
	}
	var text strings.Builder
	_, at := characterAt(quoted, 0)
	for {
		r, next := characterAt(quoted, at)
		if next >= len(quoted) {
			return text.String(), true
		}
		if r == '\\' {
			if next > at+1 && strings.HasPrefix(quoted[next:], `\\`) {
				return "", false // The server pairs these two bare backslashes first.
			}
			r, next = escapedAt(quoted, at, next)
			escape := strings.IndexRune(escapeLetters, r)
			if escape < 0 {
				return "", false
			}
			r = rune(escaped[escape])
		}
		if 0xD800 <= r && r <= 0xDFFF {
			return "", false
		}
		text.WriteRune(r)
		at = next
	}
}

// CutUnwind splits a statement that begins with UNWIND and a constant list into the list and what follows it, from AS.
func CutUnwind(statement string) (list []any, rest string, ok bool) {
	first := tokenAt(statement, 0)
	if !first.Is("UNWIND") {
		return nil, "", false
	}
	value, rest, ok := ParseConstant(statement[first.Offset+len(first.Text):])
	list, isList := value.([]any)
	return list, rest, ok && isList && tokenAt(rest, 0).Is("AS")
}
