package expression

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/expr-lang/expr/builtin"

	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// cypherFunctions holds our spelling of Cypher's functions, by their names in lower case.
var cypherFunctions = map[string]string{
	"tointeger": "int(x)", "toint": "int(x)", "tointegerornull": "int(x)", "tofloat": "float(x)", "tofloatornull": "float(x)",
	"tostring": "string(x)", "toboolean": "{field: x, type: boolean} in place of the expression",
	"tolower": "lower(x)", "toupper": "upper(x)", "size": "len(x)", "length": "len(x)", "char_length": "len(x)",
	"coalesce": "x ?? y", "head": "first(x)", "tail": "x[1:]", "substring": "x[from:to]", "left": "x[:n]", "right": "x[-n:]",
	"ltrim": "trim(x)", "rtrim": "trim(x)", "btrim": "trim(x)", "exists": "x != null", "isempty": "len(x) == 0",
	"range": "from..to", "nullif": "x == y ? null : x", "not": "not (x)", "sqrt": "x ** 0.5",
}

// cypherSyntax holds our spelling of what Cypher writes otherwise. The first that fits is told.
var cypherSyntax = []struct {
	pattern *regexp.Regexp
	cure    string
}{
	{regexp.MustCompile(`(?i)\bcase\b.*\bwhen\b`), "for CASE, write condition ? x : y"},
	{regexp.MustCompile(`(?i)\bis\s+not\s+null\b`), "for IS NOT NULL, write != null"},
	{regexp.MustCompile(`(?i)\bis\s+null\b`), "for IS NULL, write == null"},
	{regexp.MustCompile(`(?i)\bstarts\s+with\b`), "for STARTS WITH, write startsWith"},
	{regexp.MustCompile(`(?i)\bends\s+with\b`), "for ENDS WITH, write endsWith"},
	{regexp.MustCompile(`=~`), "for =~, write matches"},
	{regexp.MustCompile(`<>`), "for <>, write !="},
	{regexp.MustCompile(`\[\s*\w+\s+(?i:in)\s.*(\||\s(?i:where)\s)`), "for a list comprehension, write map(list, # * 2) or filter(list, # > 0)"},
	{regexp.MustCompile(`\b(AND|OR|NOT|IN|CONTAINS)\b`), "write and, or, not, in and contains in lower case"},
	{regexp.MustCompile(`\bapoc\.`), "APOC's functions are not available; text has split, join, replace, trim, lower and upper"},
}

var (
	quoted      = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`)
	declaration = regexp.MustCompile(`\blet\s+\w+\s*=`)
	loneEquals  = regexp.MustCompile(`[^=!<>]=[^=]`)
)

// withCypherHint adds the cure to the error of an expression that was written as Cypher.
func withCypherHint(err error, text string) error {
	code := declaration.ReplaceAllString(quoted.ReplaceAllString(text, `""`), "")
	for _, syntax := range cypherSyntax {
		if syntax.pattern.MatchString(code) {
			return fmt.Errorf("%w; %s", err, syntax.cure)
		}
	}
	if loneEquals.MatchString(code) {
		return fmt.Errorf("%w; to compare, write ==", err)
	}
	return err
}

// functionCure names the function that an unknown one is a slip for, or else where to find them all.
func functionCure(name string) string {
	known := slices.AppendSeq(slices.Clone(builtin.Names), maps.Keys(functions))
	_, near := suggest.Nearest(name, known)
	if near {
		return suggest.Cure(name, known)
	}
	return "the functions are those of https://expr-lang.org/docs/language-definition"
}

// cypherFunction returns our spelling of one of Cypher's functions.
func cypherFunction(name string) (spelling string, known bool) {
	spelling, known = cypherFunctions[strings.ToLower(name)]
	return spelling, known
}
