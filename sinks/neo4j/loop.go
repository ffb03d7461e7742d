package neo4j

import (
	"context"
	"maps"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/neo4j/statement"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/pipeline"
)

// Loop runs a statement again and again, each time in a transaction of its own, until it returns 0 or no row.
// It must return one integer column, which is summed over its rows and counted as rows. It can use $_count, the last
// sum, and $_total. Of the options it takes Tally, Retries and Timeout.
func Loop(ctx context.Context, db *bolt.DB, text string, params map[string]any, options Options) error {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return err
	}
	all := map[string]any{"_count": int64(0), "_total": int64(0)}
	maps.Copy(all, params)
	prepared := statement.Plain(text, all)
	if err := statement.ExplainBatched(ctx, db, prepared, options.Tally); err != nil {
		return err
	}
	options.Tally.Begin("loop", nil)
	// A round that has begun may finish, so that what was committed is known.
	writing, done := grace.After(ctx)
	defer done()
	for total := int64(0); ctx.Err() == nil; {
		var count int64
		retries := int64(-1)
		err := fault.Retry(ctx, options.Retries, func() error {
			retries++
			counts, err := transaction.Run(writing, db, transaction.Settings{Timeout: options.Timeout}, func(t *transaction.Tx) (err error) {
				count, err = loopRound(writing, t, prepared)
				return err
			})
			if err == nil {
				counts.Add(pipeline.Counts{Rows: count, Committed: count, Batches: 1})
				options.Tally.Add(counts)
			}
			return err
		})
		options.Tally.Add(pipeline.Counts{Retries: retries})
		if err != nil || count == 0 {
			return err
		}
		total += count
		prepared.Params()["_count"], prepared.Params()["_total"] = count, total
	}
	return ctx.Err()
}

func loopRound(ctx context.Context, t *transaction.Tx, p *statement.Prepared) (sum int64, err error) {
	const cure = "end the statement with something like RETURN count(*)"
	result, err := t.Run(ctx, p.Text(), p.Params())
	if err != nil {
		return 0, err
	}
	keys, err := result.Keys()
	if err != nil {
		return 0, err
	}
	if len(keys) != 1 {
		return 0, graph.Usagef("a loop needs one integer column, not %d columns: %s", len(keys), cure)
	}
	for result.Next(ctx) {
		value := result.Record().Values[0]
		n, ok := value.(int64)
		if value != nil && (!ok || n < 0) {
			return 0, graph.Usagef("a loop needs a count, not %v: %s", value, cure)
		}
		sum += n
	}
	if err := result.Err(); err != nil {
		return 0, err
	}
	return sum, t.Consume(ctx, result)
}
