package neo4j

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
)

// open begins the stream of the step's changes, sorted or in row order.
func (w *stepWriter) open(aliased bool) (err error) {
	// Nodes that are created are kept in row order anyway.
	if !w.inRowOrder || w.step.Node != nil && !w.step.Merges() {
		w.stream, err = w.step.Sorted()
	} else if err = w.filter.prepareRowOrder(w.step, w.plan.Lookups, aliased); err == nil {
		w.stream, err = w.step.InRowOrder()
	}
	if err != nil {
		return err
	}
	return w.checkOrder()
}

// checkOrder refuses to resume a step that creates, if its changes now come in another order than before.
func (w *stepWriter) checkOrder() error {
	if w.options.Ledger == nil || w.step.Merges() {
		return nil
	}
	end := w.options.Ledger.Progress().End()
	wasInRowOrder, isInRowOrder := end > plan.RowOrderBase, w.stream.Position+1 >= plan.RowOrderBase
	if end > 0 && wasInRowOrder != isInRowOrder {
		return errors.New("a constraint has changed since the run was interrupted, so it can't be resumed: put the constraints back as they were, or remove what the run wrote and give --restart")
	}
	return nil
}

// Next returns the next change that must be written. Relationships come with the ids of their ends.
func (w *stepWriter) Next(ctx context.Context) (item pipeline.Item[*edit], err error) {
	if w.step.Node != nil {
		return w.nextChange()
	}
	for len(w.ready) == 0 {
		if w.ready, err = w.nextRelationships(ctx); err != nil {
			return item, err
		}
	}
	item, w.ready = w.ready[0], w.ready[1:]
	return item, nil
}

func (w *stepWriter) nextChange() (item pipeline.Item[*edit], err error) {
	var unchanged int64
	defer func() {
		w.read.Store(w.stream.Read)
		if unchanged > 0 {
			w.options.Tally.Add(pipeline.Counts{Unchanged: unchanged})
		}
	}()
	for ; ; unchanged++ {
		if err := w.stream.Next(); err != nil {
			return item, err
		}
		e, err := w.filter.pass(w.step, w.stream)
		if err != nil {
			return item, err
		}
		if e != nil {
			e.position = w.stream.Position
			return pipeline.Item[*edit]{Value: e, Position: e.position, Size: w.stream.Size()}, nil
		}
	}
}

// nextRelationships reads ahead far enough that looking up unknown ends takes few round trips.
func (w *stepWriter) nextRelationships(ctx context.Context) ([]pipeline.Item[*edit], error) {
	const chunkSize, chunkBytes = 5000, 4 << 20
	var items []pipeline.Item[*edit]
	var edits []*edit
	var done pipeline.Progress
	if w.options.Ledger != nil {
		done = w.options.Ledger.Progress()
	}
	for bytes := 0; len(items) < chunkSize && bytes < chunkBytes; {
		item, err := w.nextChange()
		if errors.Is(err, io.EOF) && len(items) > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		if done.Has(item.Position) {
			w.options.Tally.Add(pipeline.Counts{Resumed: 1})
			continue
		}
		items, edits, bytes = append(items, item), append(edits, item.Value), bytes+item.Size
	}
	failures, err := w.findEnds(ctx, w.journal.lead(), edits, false)
	if err != nil {
		return nil, err
	}
	for i, failure := range failures {
		if items[i].Err = failure; errors.Is(failure, errSkipped) {
			if err := w.skip(edits[i]); err != nil {
				return nil, err
			}
		}
	}
	return slices.DeleteFunc(items, func(item pipeline.Item[*edit]) bool { return item.Err != nil && errors.Is(item.Err, errSkipped) }), nil
}

func (w *stepWriter) skip(e *edit) error {
	w.options.Tally.Add(pipeline.Counts{Skipped: 1})
	return w.didNotLand(e, false)
}

func (w *stepWriter) didNotLand(e *edit, rejected bool) error {
	w.filter.forget(e)
	if w.hold == nil {
		return nil
	}
	rows, err := w.plan.Rows(e.Change)
	for _, row := range rows {
		err = errors.Join(err, w.hold(row, rejected))
	}
	return err
}

// Rows is called for a change that is being rejected.
func (w *stepWriter) Rows(e *edit) ([]graph.Row, error) {
	if w.options.Rejects != nil {
		if err := w.didNotLand(e, true); err != nil {
			return nil, err
		}
	}
	return w.plan.RowsToReject(e.Change)
}
