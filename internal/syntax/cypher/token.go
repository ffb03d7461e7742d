package cypher

import (
	"iter"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// TokenKind is a kind of token.
type TokenKind uint8

// The kinds of token.
const (
	Word       TokenKind = iota + 1 // a keyword or a bare name
	QuotedName                      // a name in backticks
	String                          // a text in single or double quotes
	Number                          // without its sign
	Parameter                       // $name, $`name` or $0
	Symbol                          // any other one character
	Comment                         // of either form
	Unclosed                        // a string, name or comment that lacks its end
)

// Token is a piece of Cypher text.
type Token struct {
	Kind   TokenKind
	Text   string // as it is written
	Offset int    // in bytes
}

// Is reports whether the token is the given symbol, or the given word in any case.
func (t Token) Is(text string) bool {
	return (t.Kind == Symbol || t.Kind == Word) && strings.EqualFold(t.Text, text)
}

// Name returns the name that a Word, QuotedName or Parameter stands for, and nothing for other tokens.
func (t Token) Name() string {
	if t.Kind != Word && t.Kind != QuotedName && t.Kind != Parameter {
		return ""
	}
	name := replaceUnicodeEscapes(t.Text)
	if t.Kind == Parameter {
		name = name[1:]
	}
	if len(name) < 2 || name[0] != '`' {
		return name
	}
	return strings.ReplaceAll(name[1:len(name)-1], "``", "`")
}

// Tokens returns all the tokens of a text, comments included and white space not. It accepts any text.
func Tokens(text string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for token := tokenAt(text, 0); token.Kind != 0 && yield(token); {
			token = tokenAt(text, token.Offset+len(token.Text))
		}
	}
}

// Code returns the tokens of a text that are not comments.
func Code(text string) []Token {
	var tokens []Token
	for token := range Tokens(text) {
		if token.Kind != Comment {
			tokens = append(tokens, token)
		}
	}
	return tokens
}

// tokenAt returns the first token at or after an offset. At the end of the text its Kind is 0.
func tokenAt(text string, start int) Token {
	start = skip(text, start, isSpace)
	if start == len(text) {
		return Token{Offset: start}
	}
	first, end := characterAt(text, start)
	second, afterSecond := characterAt(text, end)
	kind, closed := Symbol, true
	switch {
	case first == '\'' || first == '"':
		kind = String
		end, closed = endOfQuoted(text, end, first)
	case first == '`':
		kind = QuotedName
		end, closed = endOfQuoted(text, end, first)
	case first == '$' && second == '`':
		kind = Parameter
		end, closed = endOfQuoted(text, afterSecond, second)
	case first == '$' && isWordPart(second):
		kind, end = Parameter, skip(text, end, isWordPart)
	case first == '/' && second == '/':
		kind, end = Comment, skip(text, end, func(r rune) bool { return r != '\n' && r != '\r' })
	case first == '/' && second == '*':
		length := strings.Index(text[afterSecond:], "*/")
		kind, end, closed = Comment, afterSecond+length+len("*/"), length >= 0
	case isDigit(first):
		kind, end = Number, endOfNumber(text, start)
	case first != '$' && isWordPart(first):
		kind, end = Word, skip(text, end, isWordPart)
	}
	if !closed {
		kind, end = Unclosed, len(text)
	}
	return Token{kind, text[start:end], start}
}

// characterAt returns a character and the offset after it, or -1 at the end. Like Neo4j, it takes \uXXXX for the
// character itself, wherever it stands.
func characterAt(text string, at int) (r rune, next int) {
	if at >= len(text) {
		return -1, at
	}
	c := text[at]
	if c < utf8.RuneSelf && c != '\\' {
		return rune(c), at + 1
	}
	unit, isEscape := unicodeEscapeAt(text, at)
	if !isEscape {
		r, size := utf8.DecodeRuneInString(text[at:])
		return r, at + size
	}
	low, ok := unicodeEscapeAt(text, at+escapeSize)
	if ok && utf16.DecodeRune(unit, low) != utf8.RuneError {
		return utf16.DecodeRune(unit, low), at + 2*escapeSize
	}
	return unit, at + escapeSize
}

// escapedAt returns the character after the backslash that lies between two offsets. Of two bare backslashes, the
// second begins no \uXXXX.
func escapedAt(text string, start, end int) (r rune, next int) {
	if strings.HasPrefix(text[start:], `\\`) {
		return '\\', end + 1
	}
	return characterAt(text, end)
}

const escapeSize = len(`\u0000`)

func unicodeEscapeAt(text string, at int) (rune, bool) {
	if len(text)-at < escapeSize || text[at] != '\\' || text[at+1] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(text[at+2:at+escapeSize], 16, 16)
	return rune(unit), err == nil
}

func replaceUnicodeEscapes(text string) string {
	if !strings.Contains(text, `\u`) {
		return text
	}
	var plain strings.Builder
	for r, at := characterAt(text, 0); r >= 0; r, at = characterAt(text, at) {
		plain.WriteRune(r)
	}
	return plain.String()
}

func skip(text string, at int, belongs func(rune) bool) int {
	for {
		r, next := characterAt(text, at)
		if r < 0 || !belongs(r) {
			return at
		}
		at = next
	}
}

// endOfQuoted finds the end of a string or name whose opening quote ends at the offset.
func endOfQuoted(text string, at int, quote rune) (end int, closed bool) {
	for {
		r, start := rune(0), at
		r, at = characterAt(text, at)
		switch {
		case r < 0:
			return at, false
		case r == '\\' && quote != '`':
			_, at = escapedAt(text, start, at)
		case r == quote:
			following, next := characterAt(text, at)
			if quote != '`' || following != '`' {
				return at, true
			}
			at = next
		}
	}
}

func endOfNumber(text string, start int) int {
	end := skip(text, start, isWordPart)
	digitFollows := func() bool { return end+1 < len(text) && isDigit(rune(text[end+1])) }
	if digitFollows() && text[end] == '.' {
		end = skip(text, end+1, isWordPart)
	}
	if digitFollows() && (text[end] == '-' || text[end] == '+') && text[end-1]|0x20 == 'e' && !strings.Contains(text[start:end], "x") {
		end = skip(text, end+1, isWordPart)
	}
	return end
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isSpace(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f }

func isWordPart(r rune) bool {
	if r < utf8.RuneSelf {
		return isDigit(r) || r == '_' || r == '$' || 'a' <= r|0x20 && r|0x20 <= 'z'
	}
	return unicode.In(r, unicode.L, unicode.Nd, unicode.Nl, unicode.Mn, unicode.Mc, unicode.Pc, unicode.Sc)
}
