package sqldb

import (
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// Syntax is the way that a kind of database writes texts, names and comments.
type Syntax int

// The syntaxes, each with its server's default settings.
const (
	PostgreSQL Syntax = iota
	MySQL
	SQLite
	SQLServer
)

// Quote puts a name between marks, and doubles the closing mark within it.
func Quote(opening, name, closing string) string {
	return opening + strings.ReplaceAll(name, closing, closing+closing) + closing
}

// Tokens cuts a query up into texts, quoted names, comments, words and single characters, so that what stands in
// quotes and comments is not taken for a placeholder or an end. What is not closed runs to the end of the query.
func (s Syntax) Tokens(query string) (tokens []string) {
	for query != "" {
		n := s.tokenLength(query)
		tokens, query = append(tokens, query[:n]), query[n:]
	}
	return tokens
}

var (
	word      = regexp.MustCompile(`^[\w[:^ascii:]][\w$[:^ascii:]]*`)
	dollarTag = regexp.MustCompile(`^\$(?:[A-Za-z_[:^ascii:]][\w[:^ascii:]]*)?\$`)
)

func (s Syntax) tokenLength(rest string) int {
	first := rest[0]
	switch {
	case first == '\'' || first == '"':
		return quotedLength(rest, first, s == MySQL)
	case first == '`' && (s == MySQL || s == SQLite):
		return quotedLength(rest, first, false)
	case first == '[' && (s == SQLite || s == SQLServer):
		return quotedLength(rest, ']', false)
	case s == PostgreSQL && (strings.HasPrefix(rest, "E'") || strings.HasPrefix(rest, "e'")):
		return 1 + quotedLength(rest[1:], '\'', true)
	case s == PostgreSQL && dollarTag.MatchString(rest):
		tag := dollarTag.FindString(rest)
		return len(tag) + lengthThrough(rest[len(tag):], tag)
	case s.startsLineComment(rest):
		return lengthThrough(rest, "\n")
	case strings.HasPrefix(rest, "/*"):
		return commentLength(rest, s == PostgreSQL || s == SQLServer)
	}
	return max(len(word.FindString(rest)), 1)
}

func (s Syntax) startsLineComment(text string) bool {
	after, dashes := strings.CutPrefix(text, "--")
	if s == MySQL { // There, 1--1 is 2.
		return strings.HasPrefix(text, "#") || dashes && (after == "" || after[0] <= ' ')
	}
	return dashes
}

func lengthThrough(text, closing string) int {
	_, after, _ := strings.Cut(text, closing)
	return len(text) - len(after)
}

// quotedLength passes over a closing mark that is doubled, and if there are escapes, over one after a backslash.
func quotedLength(text string, closing byte, escapes bool) int {
	for i := 1; i < len(text); i++ {
		switch {
		case escapes && text[i] == '\\', text[i] == closing && i+1 < len(text) && text[i+1] == closing:
			i++
		case text[i] == closing:
			return i + 1
		}
	}
	return len(text)
}

func commentLength(text string, nests bool) int {
	for i, depth := 2, 1; i+1 < len(text); i++ {
		pair := text[i : i+2]
		switch {
		case pair == "*/" && depth == 1:
			return i + 2
		case pair == "*/":
			depth, i = depth-1, i+1
		case pair == "/*" && nests:
			depth, i = depth+1, i+1
		}
	}
	return len(text)
}

// IsBlank reports whether a token is white space or a comment.
func (s Syntax) IsBlank(token string) bool {
	return strings.TrimSpace(token) == "" || s.startsLineComment(token) || strings.HasPrefix(token, "/*")
}

// Subquery returns a query in parentheses, without the semicolon that may end it.
func (s Syntax) Subquery(query string) string {
	tokens := s.Tokens(query)
	for i := len(tokens) - 1; i >= 0 && (tokens[i] == ";" || s.IsBlank(tokens[i])); i-- {
		if tokens[i] == ";" {
			tokens[i] = ""
		}
	}
	return "(" + strings.Join(tokens, "") + "\n)"
}

// BindError is the error for a query whose placeholders and values differ in number.
func BindError(placeholders, values int) error {
	return graph.Usagef("the query has %d placeholders and %d values for them; give one --bind for each ?", placeholders, values)
}
