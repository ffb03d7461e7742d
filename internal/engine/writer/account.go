package writer

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// changesTo returns an empty account of the label or type that a shape's elements count for.
func changesTo(shape *plan.Shape) pipeline.Changes {
	switch {
	case !shape.IsNode():
		return pipeline.Changes{What: pipeline.OfRelationships, Name: shape.Own.Label}
	case shape.Own.Label == "":
		return pipeline.Changes{What: pipeline.OfNodes, Name: strings.Join(slices.Sorted(slices.Values(shape.Extra)), ":")}
	}
	return pipeline.Changes{What: pipeline.OfNodes, Name: shape.Own.Label}
}

// written is what the edits of one label or type did in a batch.
type written struct {
	// reached counts the elements that they found or created.
	reached, created int64
	// sets says that one of them gives more than a key.
	sets bool
}

// countWritten counts a committed batch.
func (w *stepWriter) countWritten(edits []*target.Edit) error {
	bySubject := map[pipeline.Changes]*written{}
	var shape *plan.Shape
	var current *written
	for _, e := range edits {
		if e.Shape != shape {
			shape = e.Shape
			subject := changesTo(shape)
			if bySubject[subject] == nil {
				bySubject[subject] = &written{}
			}
			current = bySubject[subject]
			current.sets = current.sets || len(shape.Names)+len(shape.Extra)+len(shape.Removed) > 0 || w.Step.IsTimed()
		}
		reached, err := w.reachedBy(e)
		if err != nil {
			return err
		}
		current.reached += reached
		current.created += e.Created
	}
	for changes, all := range bySubject {
		changes.Created = all.created
		found := max(all.reached-all.created, 0)
		if all.sets {
			changes.Updated = found
		} else {
			changes.Unchanged = found
		}
		w.Options.Tally.AddChanges(changes)
	}
	return nil
}

// reachedBy returns how many elements an edit has found or created, that no earlier one of the step had.
func (w *stepWriter) reachedBy(e *target.Edit) (int64, error) {
	reached := int64(1)
	if !e.IsNode() {
		reached = int64(len(e.Ends[0]) * len(e.Ends[1]))
	}
	if w.seen == nil || reached == 0 {
		return reached, nil
	}
	repeated, err := w.isRepeated(e.Change)
	if repeated {
		return 0, err
	}
	return reached, err
}

// isRepeated reports whether a change with the same keys has been counted before.
func (w *stepWriter) isRepeated(c *plan.Change) (bool, error) {
	key := plan.AppendKey(nil, []any{c.Shape.Own.Label, c.Shape.Start.Label, c.Shape.End.Label})
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.seen.Put(plan.AppendKey(key, c.Keys()), 0)
}

// leftAlone is a run of changes with one shape that need not be written. It spares the tally a call for each.
type leftAlone struct {
	shape             *plan.Shape
	changes, elements int64
}

// leaveAlone counts the stream's current change as unchanged.
func (w *stepWriter) leaveAlone() error {
	w.advance(int64(w.stream.Changes))
	if w.stream.Shape() != w.alone.shape {
		w.countLeftAlone()
		w.alone.shape = w.stream.Shape()
	}
	w.alone.changes++
	if w.seen != nil {
		repeated, err := w.isRepeated(w.stream.Change())
		if repeated || err != nil {
			return err
		}
	}
	w.alone.elements++
	return nil
}

func (w *stepWriter) countLeftAlone() {
	if w.alone.changes == 0 {
		return
	}
	changes := changesTo(w.alone.shape)
	changes.Unchanged = w.alone.elements
	w.Options.Tally.AddChanges(changes)
	w.Options.Tally.Add(pipeline.Counts{Unchanged: w.alone.changes})
	w.alone = leftAlone{}
}

// countAllUnchanged counts the elements of a step that was left out without a look at them.
func (w *stepWriter) countAllUnchanged(count int64) {
	w.Options.Tally.Add(pipeline.Counts{Unchanged: count})
	w.Options.Tally.AddChanges(pipeline.Changes{What: w.Step.What(), Name: strings.Join(w.Step.Tokens.Sorted(), "|"), Unchanged: count})
}

// advance moves the progress by changes of the step that are dealt with.
func (w *stepWriter) advance(count int64) {
	w.advanced.Add(count)
	w.Options.Tally.Advance(count)
}
