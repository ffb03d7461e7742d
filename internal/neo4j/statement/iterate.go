package statement

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/pipeline"
)

// QueryResult is a reader of a Cypher result: see package sources/neo4j.
type QueryResult interface {
	Variables(ctx context.Context, target *bolt.DB) (shapes map[string]any, err error)
	Guard(ctx context.Context, tx neo4j.ManagedTransaction, rows []graph.Row, write func() error) error
}

// PrepareFor prepares a statement for a reader's rows, and has the server check it.
func PrepareFor(ctx context.Context, db *bolt.DB, rows graph.RowReader, s ForRows, tally *pipeline.Tally) (*Prepared, error) {
	var columns map[string]any
	result, ok := graph.As[QueryResult](rows)
	if ok {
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
	result, _ := graph.As[QueryResult](rows) // Once rows are read, only the reader's goroutine may look inside it.
	var changed, deleted atomic.Bool
	sink := journal.Sink(j, step, func(ctx context.Context, tx *transaction.Tx, batch pipeline.Batch[graph.Row]) error {
		write := func() error { return tx.Exec(ctx, p.text, p.paramsFor(batch.Values, batch.Mark.Span.From)) }
		if err := guarded(ctx, tx, result, batch.Values, write); err != nil {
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
	err := pipeline.RunRows(ctx, rows, forgivingDeletions(sink), options)
	if errors.Is(err, pipeline.ErrInputChanged) {
		err = state.ErrChangedInput
	}
	return target.Effect{Changed: changed.Load(), Deleted: deleted.Load()}, err
}

// guarded calls write. If the batch names elements by their ids, it fails unless those are the elements that were read.
func guarded(ctx context.Context, tx *transaction.Tx, result QueryResult, batch []graph.Row, write func() error) error {
	if result == nil {
		return write()
	}
	err := result.Guard(ctx, tx, batch, write)
	switch {
	case errors.Is(err, idguard.ErrLost):
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	case errors.Is(err, idguard.ErrOther):
		return &pipeline.Fault{Cause: pipeline.BadRow, Err: err}
	}
	return err
}

// forgivingDeletions tries a single row again if it met a deleted element. That is the row's fault only if it happens
// twice, since an element that another writer deleted under it is not found again.
func forgivingDeletions(sink pipeline.Sink[graph.Row]) pipeline.SinkFunc[graph.Row] {
	return func(ctx context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
		result, err := sink.Write(ctx, batch)
		if len(batch.Values) == 1 && boltfault.Code(err) == boltfault.EntityNotFound {
			return sink.Write(ctx, batch)
		}
		return result, err
	}
}
