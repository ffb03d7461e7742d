package writer

import (
	"context"
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

type item = pipeline.Item[*target.Edit]

// open begins the stream of the step's changes, sorted or in row order.
func (w *stepWriter) open(inRowOrder, aliased, constrained bool) (err error) {
	createsNodes := w.Step.Node != nil && !w.Step.Merges() // Those are kept in row order anyway.
	needsReordering := inRowOrder && !createsNodes
	if needsReordering {
		if err := w.Filter.prepareRowOrder(w.Step, w.plan.Lookups, aliased, constrained); err != nil {
			return err
		}
	}
	w.stream, err = w.Step.Open(needsReordering)
	if err != nil {
		return err
	}
	return w.checkOrder()
}

// checkOrder refuses to resume a step that creates, if its changes now come in another order than before.
func (w *stepWriter) checkOrder() error {
	if w.Options.Ledger == nil || w.Step.Merges() {
		return nil
	}
	end := w.Options.Ledger.Progress().End()
	wasInRowOrder := end > plan.RowOrderBase
	isInRowOrder := w.stream.Position+1 >= plan.RowOrderBase
	if end > 0 && wasInRowOrder != isInRowOrder {
		return errors.New("a constraint has changed since the run was interrupted, so it can't be resumed: put the constraints back as they were, or remove what the run wrote and give --restart")
	}
	return nil
}

// Next returns the next change that must be written. Relationships come with the ids of their ends.
func (w *stepWriter) Next(ctx context.Context) (item, error) {
	if w.Step.Node != nil {
		return w.nextChange()
	}
	for len(w.ready) == 0 {
		var err error
		w.ready, err = w.nextRelationships(ctx)
		if err != nil {
			return item{}, err
		}
	}
	next := w.ready[0]
	w.ready = w.ready[1:]
	return next, nil
}

func (w *stepWriter) nextChange() (item, error) {
	defer func() {
		w.read.Store(w.stream.Read)
		w.countLeftAlone()
	}()
	for {
		if err := w.stream.Next(); err != nil {
			return item{}, err
		}
		e, err := w.Filter.pass(w.Step, w.stream)
		if err != nil {
			return item{}, err
		}
		if e != nil {
			if w.stream.Changes > 1 {
				w.advance(int64(w.stream.Changes - 1)) // The last counts when it has committed.
			}
			e.Position = w.stream.Position
			return item{Value: e, Position: e.Position, Size: w.stream.Size()}, nil
		}
		if err := w.leaveAlone(); err != nil {
			return item{}, err
		}
	}
}

// nextRelationships returns a chunk of relationships with their ends, and without those that are skipped.
func (w *stepWriter) nextRelationships(ctx context.Context) ([]item, error) {
	items, err := w.nextChunk()
	if err != nil {
		return nil, err
	}
	edits := make([]*target.Edit, len(items))
	for i := range items {
		edits[i] = items[i].Value
	}
	failures, err := w.findEnds(ctx, target.Lead, edits, false)
	if err != nil {
		return nil, err
	}
	kept := items[:0]
	for i, next := range items {
		next.Err = failures[i]
		if !errors.Is(next.Err, errSkipped) {
			kept = append(kept, next)
			continue
		}
		w.advance(1)
		if err := w.skip(next.Value); err != nil {
			return nil, err
		}
	}
	return kept, nil
}

// nextChunk reads ahead far enough that looking up unknown ends takes few round trips. It leaves out what is done.
func (w *stepWriter) nextChunk() ([]item, error) {
	const chunkSize, chunkBytes = 5000, 4 << 20
	var done pipeline.Progress
	if w.Options.Ledger != nil {
		done = w.Options.Ledger.Progress()
	}
	var items []item
	for bytes := 0; len(items) < chunkSize && bytes < chunkBytes; {
		next, err := w.nextChange()
		if errors.Is(err, io.EOF) && len(items) > 0 {
			break
		}
		if err != nil {
			return nil, err
		}
		if done.Has(next.Position) {
			w.Options.Tally.Add(pipeline.Counts{Resumed: 1})
			continue
		}
		items = append(items, next)
		bytes += next.Size
	}
	return items, nil
}
