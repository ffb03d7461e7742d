package expression_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/engine/expression"
)

func TestCypherIsAnsweredWithOurSpelling(t *testing.T) {
	for text, want := range map[string]string{
		`toInteger(x)`:                  "write int(x)",
		`coalesce(a, b)`:                "write x ?? y",
		`a = 1`:                         "write ==",
		`a <> 1`:                        "write !=",
		`a IS NOT NULL`:                 "write != null",
		`a is null`:                     "write == null",
		`a > 1 AND b > 1`:               "in lower case",
		`a STARTS WITH 'x'`:             "write startsWith",
		`CASE WHEN a = 1 THEN 2 END`:    "write condition ? x : y",
		`[x IN split(a, ',') | x + 1]`:  "filter(list, # > 0)",
		`frobnicate(a)`:                 "language-definition",
		`let b = 'a = 1 AND'; uper(b) `: `did you mean "upper"?`,
	} {
		if _, err := expression.Compile(text); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: got %v, want it to end in %s", text, err, want)
		}
	}
}
