package writer

import (
	"cmp"
	"context"
	"errors"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// errSkipped stands for the fate of a relationship with an end that is missing under missing: skip.
var errSkipped = errors.New("skipped")

// unknownEnd is a node that the kept ids don't have.
type unknownEnd struct {
	plan.End
	ids []int64
	// toCreate says that it is to be created, and failure why that went wrong.
	toCreate bool
	failure  error
}

// findEnds gives relationships the ids of their ends: from those kept, unless afresh is set, and else from the target.
// It creates the ends that are missing under missing: create. For each relationship that can't be written it returns
// why, which may be errSkipped.
func (w *stepWriter) findEnds(ctx context.Context, worker int, edits []*target.Edit, afresh bool) (failures []error, err error) {
	unknown, sides, err := w.useKeptIDs(edits, afresh)
	if err != nil {
		return nil, err
	}
	failures = make([]error, len(edits))
	if len(unknown) == 0 {
		return failures, nil
	}
	ids, err := w.store.FindNodes(ctx, endsOf(unknown))
	if err != nil {
		return nil, err
	}
	if err := w.learnIDs(unknown, ids); err != nil {
		return nil, err
	}
	toCreate := w.decideFates(edits, sides, failures)
	for _, ends := range byLabel(toCreate) {
		if err := w.createEnds(ctx, worker, ends); err != nil {
			return nil, err
		}
	}
	for i, e := range edits {
		for side, end := range sides[i] {
			if end != nil {
				e.Ends[side] = end.ids
				failures[i] = cmp.Or(failures[i], end.failure)
			}
		}
		if failures[i] != nil {
			e.Ends = [2][]int64{}
		}
	}
	return failures, nil
}

// useKeptIDs returns the ends that are left, each once, and for each edit which of them are its start and end.
func (w *stepWriter) useKeptIDs(edits []*target.Edit, afresh bool) (unknown []*unknownEnd, sides [][2]*unknownEnd, err error) {
	byIdentity := map[string]*unknownEnd{}
	sides = make([][2]*unknownEnd, len(edits))
	for i, e := range edits {
		for side, end := range plan.EndsOf(w.Step, e.Change) {
			if afresh && end.Naming.ID() == plan.ByID.ID() {
				return nil, nil, errors.New("another writer has deleted nodes that this import made; remove the rest and give --restart")
			}
			id, known, err := w.ids.get(end.Naming, end.Key)
			if err != nil {
				return nil, nil, err
			}
			if known && !afresh {
				e.SetEnd(side, id)
				continue
			}
			identity := string(end.Naming.Identity(nil, end.Key))
			if byIdentity[identity] == nil {
				byIdentity[identity] = &unknownEnd{End: end}
				unknown = append(unknown, byIdentity[identity])
			}
			sides[i][side] = byIdentity[identity]
		}
	}
	return unknown, sides, nil
}

func endsOf(unknown []*unknownEnd) []plan.End {
	ends := make([]plan.End, len(unknown))
	for i, end := range unknown {
		ends[i] = end.End
	}
	return ends
}

// learnIDs gives ends their ids, and keeps those that are unique.
func (w *stepWriter) learnIDs(ends []*unknownEnd, ids [][]int64) error {
	for i, end := range ends {
		end.ids = ids[i]
		id := int64(noID)
		if len(end.ids) == 1 {
			id = end.ids[0]
		}
		if err := w.ids.put(end.Naming, end.Key, id); err != nil {
			return err
		}
	}
	return nil
}

// decideFates takes the relationships in turn, so that an end made for one is there for the next, and returns the
// ends to create.
func (w *stepWriter) decideFates(edits []*target.Edit, sides [][2]*unknownEnd, failures []error) (toCreate []*unknownEnd) {
	for i, e := range edits {
		ends := plan.EndsOf(w.Step, e.Change)
		var missing [2]bool
		for side, end := range sides[i] {
			missing[side] = end != nil && end.ids == nil && !end.toCreate
		}
		skip, failure := plan.Verdict(ends, missing)
		if skip {
			failure = errSkipped
		}
		failures[i] = failure
		for side, end := range sides[i] {
			if failure == nil && missing[side] && !end.toCreate {
				end.End, end.toCreate = ends[side], true
				toCreate = append(toCreate, end)
			}
		}
	}
	return toCreate
}

// byLabel splits ends so that the target's count of the created ones is that of one label.
func byLabel(ends []*unknownEnd) (groups [][]*unknownEnd) {
	places := map[string]int{}
	for _, end := range ends {
		at, known := places[end.Naming.Label]
		if !known {
			at = len(groups)
			places[end.Naming.Label] = at
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], end)
	}
	return groups
}

// createEnds creates nodes of one label, and halves the list around those that the target refuses.
func (w *stepWriter) createEnds(ctx context.Context, worker int, ends []*unknownEnd) error {
	if len(ends) == 0 {
		return nil
	}
	ids, created, err := w.store.CreateNodes(ctx, worker, endsOf(ends))
	if err == nil {
		w.countAddedEnds(ends[0].Naming.Label, created)
		return w.learnIDs(ends, ids)
	}
	cause := fault.CauseOf(err)
	if cause != pipeline.BadRow && cause != pipeline.TooLarge {
		return err
	}
	if len(ends) == 1 {
		ends[0].failure = errors.Unwrap(err)
		return nil
	}
	half := len(ends) / 2
	if err := w.createEnds(ctx, worker, ends[:half]); err != nil {
		return err
	}
	return w.createEnds(ctx, worker, ends[half:])
}

func (w *stepWriter) countAddedEnds(label string, created int64) {
	w.Options.Tally.AddChanges(pipeline.Changes{What: pipeline.OfNodes, Name: label, Created: created})
	w.mu.Lock()
	defer w.mu.Unlock()
	w.outcome.EndLabels.Add(label)
	w.outcome.Added[state.Label(label)] += created
}

// writeWithFreshEnds finds the ends of a batch again by their keys, after an id has gone stale.
func (w *stepWriter) writeWithFreshEnds(ctx context.Context, batch pipeline.Batch[*target.Edit]) (pipeline.Result, error) {
	failures, err := w.findEnds(ctx, batch.Worker, batch.Values, true)
	if err != nil {
		return pipeline.Result{}, err
	}
	var skipped []*target.Edit
	for i, failure := range failures {
		if errors.Is(failure, errSkipped) {
			skipped = append(skipped, batch.Values[i])
		} else if failure != nil {
			return pipeline.Result{}, &pipeline.Fault{Cause: pipeline.BadRow, Err: failure}
		}
	}
	result, err := w.sink.Write(ctx, batch) // A skipped relationship has no ends, so it writes nothing.
	if err != nil {
		return result, err
	}
	for _, e := range skipped {
		if err := w.skip(e); err != nil {
			return result, err
		}
	}
	return result, nil
}
