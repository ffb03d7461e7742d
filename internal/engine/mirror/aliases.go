package mirror

import (
	"encoding/binary"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
)

// aliases are the other names by which the job finds its own nodes: an extra label, or other properties than their key.
type aliases struct {
	*wanted
	// namings are those that can find a node of another naming. For each, onlyAlias says that it finds no other nodes.
	namings   []plan.Naming
	onlyAlias map[int]bool
	// table has, under an alias and a count from 0, the place of a node's id in nodeIDs.
	table   *spill.Table
	nodeIDs *spill.Spool
}

// findAliases needs all the parts that mappings of nodes give.
func findAliases(w *wanted) (*aliases, error) {
	a := &aliases{wanted: w, onlyAlias: map[int]bool{}}
	for _, need := range w.plan.Needs() {
		answered := slices.ContainsFunc(w.claims.answering(need.Naming), func(one *claim) bool { return !one.isRetired() })
		if answered {
			a.namings = append(a.namings, need.Naming)
			a.onlyAlias[w.registry.number(need.Naming)] = w.isOnlyAlias(need.Naming)
		}
	}
	if !a.areUsed() {
		return a, nil
	}
	a.table, a.nodeIDs = w.plan.Lookups.NewTable(), w.plan.Lookups.NewSpool()
	nodes, err := newFolder(w, w.nodes, nil)
	if err != nil {
		return nil, err
	}
	for {
		node, err := nodes.next()
		if node == nil || err != nil {
			return a, err
		}
		if err := a.learn(node); err != nil {
			return nil, err
		}
	}
}

func (a *aliases) areUsed() bool { return len(a.namings) > 0 }

func (a *aliases) isOnlyAlias(end id) bool { return a.onlyAlias[end.namings()[0]] }

func (a *aliases) learn(node *element) error {
	change := a.decode(node.staged)
	for _, naming := range a.namings {
		key, named := plan.KeyUnder(naming, change)
		if !named || naming.ID() == change.Shape.Own.ID() {
			continue
		}
		alias := appendNodeID(nil, a.registry.number(naming), key)
		_, taken, err := a.present.Get(alias)
		if err != nil {
			return err
		}
		if taken {
			return graph.Usagef("%s: %s is also %s, which another row gives under that label, so a mirror can't tell which row it belongs to; give both rows one label, and the other as an extra one",
				a.plan.Steps[node.step].At, change, naming.Describe(key))
		}
		if err := a.put(alias, node.id); err != nil {
			return err
		}
	}
	return nil
}

func (a *aliases) put(alias, node id) error {
	earlier, err := a.find(nil, alias)
	if err != nil {
		return err
	}
	place, err := a.nodeIDs.Append(node)
	if err != nil {
		return err
	}
	_, err = a.table.Put(binary.AppendUvarint(alias, uint64(len(earlier))), place)
	return err
}

// find appends the nodes that have an alias.
func (a *aliases) find(dst []endNode, alias id) ([]endNode, error) {
	if !a.areUsed() {
		return dst, nil
	}
	for count := uint64(0); ; count++ {
		place, found, err := a.table.Get(binary.AppendUvarint(slices.Clip(alias), count))
		if !found || err != nil {
			return dst, err
		}
		node, err := a.nodeIDs.At(place)
		if err != nil {
			return dst, err
		}
		dst = append(dst, endNode{id: node, aliased: a.claims.of(node)})
	}
}
