package statement

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/pipeline"
)

// QueryResult is a reader of a Cypher result: see package sources/neo4j.
type QueryResult interface {
	Variables(ctx context.Context, target *bolt.DB) (shapes map[string]any, err error)
}

// PrepareFor prepares a statement for a reader's rows, and has the server check it.
func PrepareFor(ctx context.Context, db *bolt.DB, rows graph.RowReader, s ForRows, tally *pipeline.Tally) (*Prepared, error) {
	var columns map[string]any
	if result, ok := graph.As[QueryResult](rows); ok {
		tally.Begin("reading the query's result", nil)
		var err error
		columns, err = result.Variables(ctx, db)
		if err != nil {
			return nil, err
		}
	}
	prepared, err := Prepare(s, columns)
	if err != nil {
		return nil, err
	}
	return prepared, ExplainBatched(ctx, db, prepared, tally)
}

// Iterate runs the statement for each of a reader's rows, as one step of a run.
func (p *Prepared) Iterate(ctx context.Context, j *journal.Journal, step int, rows graph.RowReader, options pipeline.Options) (target.Effect, error) {
	// A statement that sees no field at all still counts the rows, so it is resumed only over the same ones.
	if p.Fields() != nil {
		options.Fields = p.Fields()
	}
	var changed, deleted atomic.Bool
	sink := journal.Sink(j, step, func(ctx context.Context, tx *transaction.Tx, batch pipeline.Batch[graph.Row]) error {
		if err := tx.Exec(ctx, p.text, p.paramsFor(batch.Values, batch.Mark.Span.From)); err != nil {
			return err
		}
		if tx.Changed() {
			changed.Store(true)
		}
		if tx.Counts().NodesDeleted+tx.Counts().RelationshipsDeleted > 0 {
			deleted.Store(true)
		}
		return nil
	})
	err := pipeline.RunRows(ctx, rows, sink, options)
	if errors.Is(err, pipeline.ErrInputChanged) {
		err = state.ErrChangedInput
	}
	return target.Effect{Changed: changed.Load(), Deleted: deleted.Load()}, err
}
