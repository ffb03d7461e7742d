package neo4j

import (
	"context"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline"
)

// Iterate runs a statement for each of a reader's rows, in batches, and does not close the reader. The statement is
// checked before the first write. The options' Name should tell the source; the statement is added to it.
// A graph.Queue keeps its own account of what is done, so there is no bookkeeping for one.
func Iterate(ctx context.Context, db *bolt.DB, rows graph.RowReader, statement Statement, options Options) error {
	prepared, err := prepareFor(ctx, db, rows, statement, options.Tally)
	if err != nil {
		return err
	}
	if _, isQueue := graph.As[graph.Queue](rows); isQueue {
		options.Name = ""
	} else if options.Name != "" {
		identity := codec.AppendMap(codec.AppendStrings(nil, []string{statement.Cypher, statement.As}), statement.Params)
		options.Name += fmt.Sprintf(" #%08x", uint32(xxh3.Hash(identity)))
	}
	j, err := openJournal(ctx, db, options)
	if err != nil {
		return err
	}
	if err = j.carryOn(); err == nil {
		stepOptions, _ := j.stepOptions(0)
		err = iterateStep(ctx, j, 0, rows, prepared, stepOptions)
	}
	return j.end(ctx, err, nil)
}

// cypherResult is a reader of a Cypher result: see package sources/neo4j.
type cypherResult interface {
	Variables(ctx context.Context, target *bolt.DB) (shapes map[string]any, err error)
}

func prepareFor(ctx context.Context, db *bolt.DB, rows graph.RowReader, statement Statement, tally *pipeline.Tally) (*preparedStatement, error) {
	var columns map[string]any
	if result, ok := graph.As[cypherResult](rows); ok {
		tally.Begin("reading the query's result", nil)
		var err error
		if columns, err = result.Variables(ctx, db); err != nil {
			return nil, err
		}
	}
	prepared, err := prepareStatement(statement, columns)
	if err != nil {
		return nil, err
	}
	return prepared, explainBatched(ctx, db, prepared, tally)
}

func iterateStep(ctx context.Context, j *journal, step int, rows graph.RowReader, p *preparedStatement, options pipeline.Options) error {
	// A statement that sees no field at all still counts the rows, so it is resumed only over the same ones.
	if len(p.fields) > 0 {
		options.Fields = p.fields
	}
	err := pipeline.RunRows(ctx, rows, stepSink(j, step, func(ctx context.Context, t *txn, batch pipeline.Batch[graph.Row]) error {
		return t.exec(ctx, p.text, p.paramsFor(batch.Values, batch.Mark.Span.From))
	}), options)
	if errors.Is(err, pipeline.ErrInputChanged) {
		return errChangedInput()
	}
	return err
}

// unmarked is the step of work that is simply done again after an interruption.
const unmarked = -1

// stepSink returns a sink that writes each batch in one transaction, with its marker.
func stepSink[T any](j *journal, step int, write func(context.Context, *txn, pipeline.Batch[T]) error) pipeline.SinkFunc[T] {
	return func(ctx context.Context, batch pipeline.Batch[T]) (pipeline.Result, error) {
		var marker map[string]any
		if step != unmarked {
			marker = markerOf(step, batch.Mark)
		}
		counts, err := j.transact(ctx, batch.Worker, marker, func(t *txn) error { return write(ctx, t, batch) })
		return pipeline.Result{Counts: counts}, err
	}
}
