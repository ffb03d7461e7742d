package simulation

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/engine/mapper"
)

// owned leaves out all that others have added, and the places and tags that no relationship leads to.
func owned(elements []graph.Element) (kept []graph.Element) {
	linked := map[string]bool{}
	for _, r := range graphtest.Only[*graph.Relationship](elements) {
		if r.Type != theirs {
			kept = append(kept, r)
			linked[r.Start], linked[r.End] = true, true
		}
	}
	for _, n := range graphtest.Only[*graph.Node](elements) {
		isShared := hasLabel(n, place) || hasLabel(n, tag)
		if isOthers(n) || isShared && !linked[n.ID] {
			continue
		}
		bare := &graph.Node{ID: n.ID, Properties: maps.Clone(n.Properties)}
		bare.Labels = slices.DeleteFunc(slices.Clone(n.Labels), func(label string) bool { return label == theirs })
		delete(bare.Properties, theirs)
		kept = append(kept, bare)
	}
	return kept
}

func byIdentity(elements []graph.Element) map[string]*graph.Node {
	nodes := map[string]*graph.Node{}
	for _, n := range graphtest.Only[*graph.Node](elements) {
		nodes[identityOf(n)] = n
	}
	return nodes
}

func (w *world) unmarkUnwanted() {
	if len(w.marked) == 0 {
		return
	}
	want, _ := w.firstLoad(w.Database.Elements())
	wanted := byIdentity(want.elements())
	maps.DeleteFunc(w.marked, func(identity string, _ bool) bool { return wanted[identity] == nil })
}

// check holds the graph against a first load, and looks for what others have added.
func (w *world) check(want *oracle) error {
	elements := w.Database.Elements()
	if err := compare(owned(elements), owned(want.elements())); err != nil {
		return err
	}
	nodes := byIdentity(elements)
	for identity := range w.marked {
		n := nodes[identity]
		linked := slices.ContainsFunc(graphtest.Only[*graph.Relationship](elements), func(r *graph.Relationship) bool { return r.Type == theirs && r.Start == n.ID })
		if !linked || !hasLabel(n, theirs) || n.Properties[theirs] == nil {
			return fmt.Errorf("%s has lost what others added", identity)
		}
	}
	isStranger := func(n *graph.Node) bool { return n.Properties["tenant"] == otherTenant }
	if w.hasStranger && !slices.ContainsFunc(graphtest.Only[*graph.Node](elements), isStranger) {
		return errors.New("the other tenant's node is gone")
	}
	return nil
}

// checkSpared is for a run with rejects. It must have made every node that the good rows give, and deleted none that a
// rejected row names.
func (w *world) checkSpared(before []graph.Element, want *oracle, rejected []graph.Row) error {
	nodes := byIdentity(w.Database.Elements())
	for identity := range byIdentity(want.elements()) {
		if nodes[identity] == nil {
			return fmt.Errorf("the graph lacks %s", identity)
		}
	}
	had := byIdentity(before)
	for _, mapping := range w.spec.Nodes {
		for _, r := range rejected {
			if tableOf(r.Origin) != mapping.Source {
				continue
			}
			named, _ := mapper.NewNodeMapper(mapping, nil).Keys(r)
			for _, n := range named {
				identity := identityOf(&graph.Node{Labels: []string{n.Label}, Properties: updated(nil, n.Key)})
				if had[identity] != nil && nodes[identity] == nil {
					return fmt.Errorf("%s is gone, although its row was only rejected", identity)
				}
			}
		}
	}
	return nil
}
