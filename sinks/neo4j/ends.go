package neo4j

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
)

// nodeIDs holds the server's id of each node that is known to be the only one with its key.
type nodeIDs struct {
	mu    sync.Mutex
	table *spill.Table
	key   []byte
}

func (n *nodeIDs) put(space plan.Space, key []any, id int64) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.key = space.Identity(n.key[:0], key)
	_, err := n.table.Put(n.key, id)
	return err
}

// gone is the id of a node that was known and has been deleted.
const gone = -1

func (n *nodeIDs) get(space plan.Space, key []any) (id int64, found bool, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.key = space.Identity(n.key[:0], key)
	id, found, err = n.table.Get(n.key)
	return id, found && id != gone, err
}

// errSkipped stands for the fate of a relationship with an end that is missing under missing: skip.
var errSkipped = errors.New("skipped")

// sought is a node that the kept ids don't have.
type sought struct {
	plan.End
	ids []int64
	// wanted says that it is to be created, and failure why that went wrong.
	wanted  bool
	failure error
}

// findEnds gives relationships the ids of their ends: from those kept, unless afresh is set, and else from the server.
// It creates the ends that are missing under missing: create. For each relationship that can't be written it returns
// why, which may be errSkipped.
func (w *stepWriter) findEnds(ctx context.Context, worker int, edits []*edit, afresh bool) (failures []error, err error) {
	var unknown []*sought
	byIdentity := map[string]*sought{}
	pending := make([][2]*sought, len(edits))
	for i, e := range edits {
		for side, end := range plan.EndsOf(w.step, e.Change) {
			if afresh && end.Space.ID() == plan.ByID.ID() {
				return nil, errors.New("another writer has deleted nodes that this import made; remove the rest and give --restart")
			}
			known := false
			if e.ids[side], known, err = w.ids.get(end.Space, end.Key); err != nil {
				return nil, err
			}
			if e.ends[side] = e.ids[side : side+1]; known && !afresh {
				continue
			}
			identity := string(end.Space.Identity(nil, end.Key))
			if byIdentity[identity] == nil {
				byIdentity[identity] = &sought{End: end}
				unknown = append(unknown, byIdentity[identity])
			}
			pending[i][side] = byIdentity[identity]
		}
	}
	failures = make([]error, len(edits))
	if len(unknown) == 0 {
		return failures, nil
	}
	if err := w.seek(ctx, worker, "MATCH", unknown); err != nil {
		return nil, err
	}
	if err := w.createEnds(ctx, worker, w.judge(edits, pending, failures)); err != nil {
		return nil, err
	}
	for i, e := range edits {
		for side, s := range pending[i] {
			if s != nil {
				e.ends[side] = s.ids
				failures[i] = cmp.Or(failures[i], s.failure)
			}
		}
		if failures[i] != nil {
			e.ends = [2][]int64{}
		}
	}
	return failures, nil
}

// judge decides each relationship's fate in turn, so that an end made for one is there for the next, and returns the
// ends to create.
func (w *stepWriter) judge(edits []*edit, pending [][2]*sought, failures []error) (wanted []*sought) {
	for i, e := range edits {
		ends := plan.EndsOf(w.step, e.Change)
		var missing [2]bool
		for side, s := range pending[i] {
			missing[side] = s != nil && s.ids == nil && !s.wanted
		}
		skip, failure := plan.Verdict(ends, missing)
		if failures[i] = failure; skip {
			failures[i] = errSkipped
		}
		for side, s := range pending[i] {
			if failures[i] == nil && missing[side] && !s.wanted {
				s.End, s.wanted = ends[side], true
				wanted = append(wanted, s)
			}
		}
	}
	return wanted
}

// createEnds merges the nodes, and halves the list around those that the server refuses.
func (w *stepWriter) createEnds(ctx context.Context, worker int, nodes []*sought) error {
	err := w.seek(ctx, worker, "MERGE", nodes)
	if cause := causeOf(err); cause != pipeline.BadRow && cause != pipeline.TooLarge {
		return err
	}
	if len(nodes) == 1 {
		nodes[0].failure = errors.Unwrap(err)
		return nil
	}
	if err := w.createEnds(ctx, worker, nodes[:len(nodes)/2]); err != nil {
		return err
	}
	return w.createEnds(ctx, worker, nodes[len(nodes)/2:])
}

// seek gets the nodes' ids with MATCH or MERGE, and keeps those that are unique.
func (w *stepWriter) seek(ctx context.Context, worker int, verb string, nodes []*sought) error {
	if len(nodes) == 0 {
		return nil
	}
	var spaces []plan.Space
	rows := map[string][]any{}
	for i, node := range nodes {
		if rows[node.Space.ID()] == nil {
			spaces = append(spaces, node.Space)
		}
		rows[node.Space.ID()] = append(rows[node.Space.ID()], appendValues([]any{i}, node.Key))
	}
	var found []any // pairs of a node's index and an id
	work := func(t *txn) error {
		found = nil
		for _, space := range spaces {
			pairs, err := t.value(ctx, "UNWIND $rows AS r "+verb+" "+nodePattern("n", space, "r", 1)+" RETURN collect([r[0], id(n)])",
				map[string]any{"rows": rows[space.ID()]})
			if err != nil {
				return err
			}
			found = append(found, pairs.([]any)...)
		}
		return nil
	}
	var err error
	if verb == "MERGE" {
		err = w.journal.doAs(ctx, worker, nil, work)
	} else {
		err = w.journal.look(ctx, work)
	}
	if err != nil {
		return err
	}
	for _, pair := range found {
		node := nodes[integer(pair.([]any)[0])]
		node.ids = append(node.ids, integer(pair.([]any)[1]))
	}
	for _, node := range nodes {
		id := int64(gone)
		if len(node.ids) == 1 {
			id = node.ids[0]
		}
		if err := w.ids.put(node.Space, node.Key, id); err != nil {
			return err
		}
	}
	return nil
}
