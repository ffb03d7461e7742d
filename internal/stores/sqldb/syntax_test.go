package sqldb

import (
	"slices"
	"strings"
	"testing"
)

// enclose returns the tokens of a syntax that can hold any text, each with this one in it.
func enclose(s Syntax, text string) []string {
	tokens := []string{"-- " + strings.ReplaceAll(text, "\n", " ") + "\n", "/* " + strings.ReplaceAll(text, "*", "* ") + " */"}
	escaped := strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(text)
	if s == PostgreSQL || s == SQLServer {
		tokens[1] = "/*/* " + strings.ReplaceAll(text, "*", " * ") + " */*/"
	}
	switch s {
	case MySQL:
		return append(tokens, "'"+escaped+"'", Quote("`", text, "`"), "#"+tokens[0])
	case PostgreSQL:
		tokens = append(tokens, "E'"+escaped+"'", "$q$"+strings.ReplaceAll(text, "$q", "$ q")+"$q$")
	default:
		tokens = append(tokens, Quote("[", text, "]"))
	}
	return append(tokens, Quote(`'`, text, `'`), Quote(`"`, text, `"`))
}

func FuzzTokens(f *testing.F) {
	for _, seed := range []string{"", `it's \`, "SELECT a$1, [b?] FROM t WHERE c = ?; -- end", "$a$ $$ /* */ e'\\'", "1--1 # `\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, s := range []Syntax{PostgreSQL, MySQL, SQLite, SQLServer} {
			if joined := strings.Join(s.Tokens(text), ""); joined != text {
				t.Errorf("syntax %d: the tokens of %q make %q", s, text, joined)
			}
			for _, token := range enclose(s, text) {
				if got := s.Tokens("?" + token + "?"); !slices.Equal(got, []string{"?", token, "?"}) {
					t.Errorf("syntax %d: %q between placeholders gives %q", s, token, got)
				}
				if got, want := s.Subquery("SELECT "+token+" ;"), "(SELECT "+token+" \n)"; got != want {
					t.Errorf("syntax %d: got %q, want %q", s, got, want)
				}
			}
		}
	})
}
