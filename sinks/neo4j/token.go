package neo4j

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// token is a label as "(Label)" or a relationship type as "[TYPE]".
type token string

func labelToken(label string) token { return token("(" + label + ")") }

// tokenOf returns the label of a node step, or the type of a relationship step, that has this name.
func tokenOf(step *plan.Step, name string) token {
	if step.Node != nil {
		return labelToken(name)
	}
	return token("[" + name + "]")
}

// counting returns a query that the server answers from its counters, without a scan.
func (t token) counting(column string) string {
	pattern := "(e" + cypher.Labels(string(t[1:len(t)-1])) + ")"
	if t[0] == '[' {
		pattern = "()-[" + pattern[1:len(pattern)-1] + "]->()"
	}
	return "MATCH " + pattern + " RETURN count(e) AS " + column
}

// countTokens returns how many elements have each token.
func countTokens(ctx context.Context, db *bolt.DB, tokens []token) ([]any, error) {
	counts := []any{}
	for chunk := range slices.Chunk(tokens, 20) {
		var calls, columns []string
		for i, t := range chunk {
			columns = append(columns, fmt.Sprint("c", i))
			calls = append(calls, "CALL () { "+t.counting(columns[i])+" }")
		}
		rows, err := ask(ctx, db, strings.Join(calls, "\n")+" RETURN ["+strings.Join(columns, ", ")+"] AS counts", nil)
		if err != nil {
			return nil, err
		}
		counts = append(counts, rows[0]["counts"].([]any)...)
	}
	return counts, nil
}
