package writer

import (
	"slices"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
)

// nodeIDs holds the target's id of each node that is known to be the only one with its key.
type nodeIDs struct {
	mu    sync.Mutex
	table *spill.Table
	key   []byte
}

// noID stands for the id of a node that is missing, or not the only one with its key.
const noID = -1

func (n *nodeIDs) put(naming plan.Naming, key []any, id int64) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.key = naming.Identity(n.key[:0], key)
	_, err := n.table.Put(n.key, id)
	return err
}

func (n *nodeIDs) get(naming plan.Naming, key []any) (id int64, found bool, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.key = naming.Identity(n.key[:0], key)
	id, found, err = n.table.Get(n.key)
	return id, found && id != noID, err
}

// KeepID tells the writer the id of a node that an interrupted run has written.
func (w *Writer) KeepID(node *plan.Change, id int64) error {
	return w.ids.put(node.Shape.Own, node.Key(), id)
}

// KeptID returns the id of a node that has been written, if the writer has kept it.
func (w *Writer) KeptID(node *plan.Change) (id int64, found bool, err error) {
	return w.ids.get(node.Shape.Own, node.Key())
}

// keepIDs remembers the ids of committed nodes, where relationships will ask for them.
func (w *stepWriter) keepIDs(edits []*target.Edit) error {
	var naming string
	wanted := false
	for _, e := range edits {
		if naming != e.Shape.Own.ID() {
			naming = e.Shape.Own.ID()
			wanted = w.wantsIDs(e.Shape.Own)
		}
		if !wanted || !e.HasNodeID {
			continue
		}
		if err := w.KeepID(e.Change, e.NodeID); err != nil {
			return err
		}
	}
	return nil
}

// wantsIDs reports whether relationships find their ends by a naming, and no second node can come to have a key under it.
func (w *stepWriter) wantsIDs(naming plan.Naming) bool {
	if naming.ID() == plan.ByID.ID() {
		return true
	}
	asked := false
	alone := w.Step.Merges() && !w.Step.Extras[naming.Label] && !w.sharded
	for _, step := range w.plan.Steps {
		r := step.Relationship
		if r != nil {
			byStart := step.StartLabels[naming.Label] && slices.Equal(r.Start.KeyNames(), naming.Key)
			byEnd := step.EndLabels[naming.Label] && slices.Equal(r.End.KeyNames(), naming.Key)
			asked = asked || byStart || byEnd
		} else if step != w.Step {
			setsKey := slices.ContainsFunc(naming.Key, func(name string) bool { return step.PropertyNames[name] })
			alone = alone && !step.Gives(naming.Label) && !setsKey
		}
	}
	return asked && (alone || w.store.Rules().IsUnique(naming))
}
