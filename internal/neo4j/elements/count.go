package elements

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// counting returns a query that the server answers from its counters, without a scan.
func counting(token state.Token, column string) string {
	pattern := "(e" + cypher.Labels(token.Name()) + ")"
	if token.IsType() {
		pattern = "()-[e" + cypher.Labels(token.Name()) + "]->()"
	}
	return "MATCH " + pattern + " RETURN count(e) AS " + column
}

// Count implements target.Reader.
func (s *Store) Count(ctx context.Context, tokens []state.Token) (state.Counts, error) {
	if !s.journal.IsTogether() {
		return Count(ctx, s.db, tokens)
	}
	return count(tokens, func(query string) (counts any, err error) {
		err = s.journal.Read(ctx, func(tx *transaction.Tx) (err error) {
			counts, err = tx.Value(ctx, query, nil)
			return err
		})
		return counts, err
	})
}

// Count returns how many elements have each token.
func Count(ctx context.Context, db *bolt.DB, tokens []state.Token) (state.Counts, error) {
	return count(tokens, func(query string) (any, error) {
		rows, err := transaction.Query(ctx, db, query, nil)
		if err != nil {
			return nil, err
		}
		return rows[0]["counts"], nil
	})
}

func count(tokens []state.Token, ask func(query string) (any, error)) (state.Counts, error) {
	const tokensAtOnce = 20
	counts := state.Counts{}
	for chunk := range slices.Chunk(tokens, tokensAtOnce) {
		var calls, columns []string
		for i, token := range chunk {
			columns = append(columns, fmt.Sprint("c", i))
			calls = append(calls, "CALL () { "+counting(token, columns[i])+" }")
		}
		numbers, err := ask(strings.Join(calls, "\n") + " RETURN [" + strings.Join(columns, ", ") + "] AS counts")
		if err != nil {
			return nil, err
		}
		for i, count := range numbers.([]any) {
			counts[chunk[i]] = transaction.Integer(count)
		}
	}
	return counts, nil
}
