package statement

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// Explain has the server plan a statement without running it. A statement that it refuses is a usage error.
func Explain(ctx context.Context, db *bolt.DB, p *Prepared) (summary neo4j.ResultSummary, err error) {
	params := p.paramsFor(nil, 0)
	for _, token := range cypher.Code(p.user) {
		_, given := params[token.Name()]
		if token.Kind == cypher.Parameter && token.Name() != "" && !given {
			return nil, graph.Usagef("the statement uses %s, which has no value: give it one with --param %s=VALUE", token.Text, token.Name())
		}
	}
	err = fault.Retry(ctx, 0, func() error {
		session := db.Session(ctx, neo4j.AccessModeWrite)
		defer session.Close(ctx)
		result, err := session.Run(ctx, "EXPLAIN\n"+p.text, params)
		if err == nil {
			summary, err = result.Consume(ctx)
		}
		return boltfault.Classify(ctx, err)
	})
	code := boltfault.Code(err)
	if strings.HasPrefix(code, "Neo.ClientError.Statement.") || strings.HasPrefix(code, "Neo.ClientError.Procedure.") {
		refusal, _ := errors.AsType[*neo4j.Neo4jError](err)
		return nil, graph.Usagef("the statement is not valid: %s%s", p.locate(refusal.Msg), p.rowHint(refusal.Msg))
	}
	return summary, err
}

var placePattern = regexp.MustCompile(`(?s)^(.*?)\s*\(line (\d+), column (\d+) \(offset: \d+\)\)`)

// locate rewrites the place in the server's message to that in the user's own text, and shows it.
func (p *Prepared) locate(message string) string {
	match := placePattern.FindStringSubmatch(message)
	if match == nil {
		return message
	}
	line, _ := strconv.Atoi(match[2])
	column, _ := strconv.Atoi(match[3])
	line -= 1 + p.added // EXPLAIN has a line too.
	lines := strings.Split(p.user, "\n")
	if line < 1 || line > len(lines) {
		return match[1]
	}
	before := strings.Split(p.user[:p.options], "\n")
	if line == len(before) {
		column += len([]rune(before[line-1]))
	}
	text := strings.ReplaceAll(strings.TrimRight(lines[line-1], "\r"), "\t", " ")
	return fmt.Sprintf("%s (line %d, column %d)\n  %s\n  %*s", match[1], line, column, text, column, "^")
}

// NeedsOwnTransactions reports whether a statement can't run inside a transaction that also writes a mark.
func NeedsOwnTransactions(text string, plan neo4j.ResultSummary) bool {
	return plan.StatementType() == neo4j.StatementTypeSchemaWrite || hasOperator(plan.Plan(), "Transaction") ||
		slices.ContainsFunc(cypher.Code(text), func(t cypher.Token) bool { return t.Is("SHOW") })
}

func hasOperator(plan neo4j.Plan, prefix string) bool {
	return plan != nil && (strings.HasPrefix(plan.Operator(), prefix) ||
		slices.ContainsFunc(inputsOf(plan), func(child neo4j.Plan) bool { return hasOperator(child, prefix) }))
}

// ExplainBatched is [Explain] for a statement that graphferry runs in transactions of its own making.
func ExplainBatched(ctx context.Context, db *bolt.DB, p *Prepared, tally *pipeline.Tally) error {
	summary, err := Explain(ctx, db, p)
	if err != nil {
		return err
	}
	if hasOperator(summary.Plan(), "Transaction") {
		return graph.Usagef("take IN TRANSACTIONS out of the statement: graphferry makes the batches itself")
	}
	if len(p.batchNames) > 0 {
		for _, warning := range scanWarnings(summary.Plan()) {
			tally.Warn(warning)
		}
	}
	for _, notice := range summary.Notifications() {
		if !slices.Contains(noise, strings.TrimPrefix(notice.Code(), "Neo.ClientNotification.Statement.")) {
			tally.Warn("the server says of the statement: " + notice.Description())
		}
	}
	return nil
}

// noise lists the notifications that a sound statement gets on an empty database, or for matching two nodes by key.
var noise = []string{"UnknownPropertyKeyWarning", "CartesianProduct", "CartesianProductWarning"}
