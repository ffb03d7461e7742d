package simulation

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
)

// loseState removes, cuts or changes a file in the state folder.
func (w *world) loseState(_ context.Context, d dice) error {
	files, err := filepath.Glob(filepath.Join(w.StateDir, "*", "*"))
	if len(files) == 0 {
		return err
	}
	slices.SortFunc(files, func(a, b string) int { return cmp.Compare(filepath.Ext(a), filepath.Ext(b)) })
	file := pick(d, files...)
	w.damaged = true
	w.tell("damage the %s file", filepath.Ext(file))
	data, err := os.ReadFile(file)
	if err != nil || len(data) == 0 || d.oneIn(3) {
		return os.Remove(file)
	}
	at := int(d.Float64() * float64(len(data)))
	if d.oneIn(2) {
		return os.WriteFile(file, data[:at], 0o600)
	}
	data[at]++
	return os.WriteFile(file, data, 0o600)
}

func (w *world) backUpOrRestore(context.Context, dice) error {
	if w.restore == nil {
		w.tell("back the database up")
		restore := w.Database.BackUp()
		hasStranger, lost, gained := w.hasStranger, w.lost, w.gained
		w.restore = func() {
			restore()
			w.hasStranger, w.lost, w.gained = hasStranger, lost, gained
		}
		return nil
	}
	w.tell("restore the database")
	w.restore()
	clear(w.marked)
	return nil
}

// nameOf returns the label and the key that a node is named by.
func nameOf(n *graph.Node) (plan.Naming, []any) {
	label := n.Labels[0]
	for _, main := range []string{"A", "B", "C", "D"} {
		if slices.Contains(n.Labels, main) {
			label = main
		}
	}
	names := slices.DeleteFunc([]string{"k", "part", "tenant"}, func(name string) bool { return n.Properties[name] == nil })
	return plan.NewNaming(label, names), plan.ValuesOf(names, n.Properties)
}

func identityOf(n *graph.Node) string {
	naming, key := nameOf(n)
	return naming.Describe(key)
}

func isOthers(n *graph.Node) bool {
	return n.Properties["k"] == nil || n.Properties["tenant"] == otherTenant
}

// pickOwned returns one of the job's nodes or a place, and one of its relationships, or nil. It picks by what they are, so
// that it does not depend on the target's order.
func (w *world) pickOwned(d dice) (node *graph.Node, relationship *plan.Change) {
	byID := map[string]*graph.Node{}
	nodes := map[string]*graph.Node{}
	relationships := map[string]*plan.Change{}
	for _, element := range w.Database.Elements() {
		switch e := element.(type) {
		case *graph.Node:
			byID[e.ID] = e
			if !isOthers(e) {
				nodes[identityOf(e)] = e
			}
		case *graph.Relationship:
			start, startKey := nameOf(byID[e.Start])
			end, endKey := nameOf(byID[e.End])
			scope := plan.Scope{Own: plan.NewNaming(e.Type, nil), Start: start, End: end}
			change := (&plan.Change{Shape: scope.Shape(), Values: slices.Concat(startKey, endKey)})
			if e.Type != theirs {
				relationships[change.String()] = change
			}
		}
	}
	if len(nodes) > 0 {
		node = nodes[pick(d, slices.Sorted(maps.Keys(nodes))...)]
	}
	if len(relationships) > 0 {
		relationship = relationships[pick(d, slices.Sorted(maps.Keys(relationships))...)]
	}
	return node, relationship
}

// deleteFromOutside deletes a node or a relationship. Counts can't show that beside an addition, so where the mirror
// goes by counts alone, only one of the two happens between its successes.
func (w *world) deleteFromOutside(ctx context.Context, d dice) error {
	node, change := w.pickOwned(d)
	if node == nil || w.gained && w.freeKeys < 0 {
		return nil
	}
	if change == nil || d.oneIn(2) {
		naming, key := nameOf(node)
		change = &plan.Change{Shape: plan.Scope{Own: naming}.Shape(), Values: key}
		delete(w.marked, identityOf(node))
	}
	w.lost = true
	w.tell("someone deletes %s", change)
	return targettest.Delete(ctx, w.Database, target.Deletion{Shape: change.Shape, Keys: [][]any{change.Values}})
}

// addFromOutside makes a place, adds to one of the job's nodes, or makes an element that is or is not the job's.
func (w *world) addFromOutside(ctx context.Context, d dice) error {
	node, relationship := w.pickOwned(d)
	choice := d.IntN(6)
	if node == nil || choice <= 1 || hasLabel(node, place) || hasLabel(node, tag) {
		k := int64(d.IntN(mostRows))
		w.tell("someone makes place %d", k)
		return targettest.Write(ctx, w.Database, "nodes: [{source: rows, label: Place, key: [k]}]", row{"k": k})
	}
	naming, key := nameOf(node)
	if choice <= 3 {
		w.tell("someone adds to %s", identityOf(node))
		w.marked[identityOf(node)] = true
		return targettest.Write(ctx, w.Database, fmt.Sprintf(`
nodes: [{source: rows, %s, extra_labels: [theirs], properties: [theirs]}]
relationships: [{source: rows, type: theirs, start: {%[1]s}, end: {label: Stranger, key: {own: theirs}, missing: create}}]`,
			patternOf(naming, key)), row{theirs: true})
	}
	if w.lost && w.freeKeys < 0 {
		return nil
	}
	w.gained = true
	return w.addUnderTheJobsLabels(ctx, naming, key, relationship, choice == 4)
}

func (w *world) addUnderTheJobsLabels(ctx context.Context, naming plan.Naming, key []any, relationship *plan.Change, twin bool) error {
	if twin && relationship != nil && relationship.Shape.Own.Label != "S" {
		w.tell("someone doubles %s", relationship)
		s := relationship.Shape
		return targettest.Write(ctx, w.Database, fmt.Sprintf("relationships: [{source: rows, mode: create, type: %s, start: {%s}, end: {%s}}]",
			s.Own.Label, patternOf(s.Start, relationship.StartKey()), patternOf(s.End, relationship.EndKey())), row{})
	}
	if w.tenanted {
		key[len(key)-1], w.hasStranger = otherTenant, true
	} else {
		key[0] = int64(mostRows) // No row gives that.
	}
	w.tell("someone makes %s", naming.Describe(key))
	return targettest.Write(ctx, w.Database, fmt.Sprintf("nodes: [{source: rows, %s}]", patternOf(naming, key)), row{})
}

// patternOf returns the keys label and key of a mapping that names one node.
func patternOf(naming plan.Naming, key []any) string {
	constants := row{}
	for i, name := range naming.Key {
		constants[name] = row{"value": key[i]}
	}
	encoded, _ := json.Marshal(constants) // They are plain values.
	return fmt.Sprintf("label: %s, key: %s", naming.Label, encoded)
}
