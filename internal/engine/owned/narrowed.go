package owned

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// mostPassedOver keeps the list of others' names short enough to read.
const mostPassedOver = 20

// These start the ids that narrowed gives, and keep those of the two sorts apart.
const (
	ownedNode = "o"
	standIn   = "s"
)

// narrowed reads the part of a graph that a job owns. It gives the nodes as they come. The relationships wait until
// the end, since it depends on their ends whether they are owned.
//
// An end that the job does not own is replaced by a stand-in: a node with just the label and key that the job names it by.
type narrowed struct {
	source graph.ElementReader
	claims *claims
	// other, in the job's own graph, is the graph that it is compared with.
	other *narrowed

	// roles has, by a node's id, its index in roleList. Few nodes differ in their role.
	roles     *spill.Table
	roleList  []role
	roleIndex map[string]int64
	// standIns holds the stand-ins that may be needed, and standInAt their offsets by end and node.
	standIns  *spill.Spool
	standInAt *spill.Table
	// present has the ids of the stand-ins for optional ends, and given those of the stand-ins that have been read.
	present, given *spill.Table
	// nodesRead is closed once present is complete.
	nodesRead chan struct{}

	waiting       *spill.Spool
	relationships *spill.SpoolReader
	ready         []graph.Element
	passedOver    map[string]bool
}

// role says whether a node is owned, and which ends it matches.
type role struct {
	owned bool
	ends  []int
}

func newNarrowed(source graph.ElementReader, claims *claims, space *spill.Space) *narrowed {
	return &narrowed{
		source:     source,
		claims:     claims,
		roles:      space.NewTable(),
		roleIndex:  map[string]int64{},
		standIns:   space.NewSpool(),
		standInAt:  space.NewTable(),
		present:    space.NewTable(),
		given:      space.NewTable(),
		nodesRead:  make(chan struct{}),
		waiting:    space.NewSpool(),
		passedOver: map[string]bool{},
	}
}

func (*narrowed) Close() error { return nil }

func (n *narrowed) Next(ctx context.Context) (graph.Element, error) {
	for len(n.ready) == 0 {
		if err := n.advance(ctx); err != nil {
			return nil, err
		}
	}
	element := n.ready[0]
	n.ready = n.ready[1:]
	return element, nil
}

// advance takes one element from the source, or after its end one of the relationships that wait.
func (n *narrowed) advance(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if n.relationships != nil {
		record, err := n.relationships.Next()
		if err != nil {
			return err
		}
		decoder := codec.Decoder(record)
		return n.addRelationship(ctx, decoder.Element().(*graph.Relationship))
	}
	element, err := n.source.Next(ctx)
	if errors.Is(err, io.EOF) {
		close(n.nodesRead)
		n.relationships = n.waiting.Reader()
		return nil
	}
	if err != nil {
		return err
	}
	switch e := element.(type) {
	case *graph.Node:
		return n.addNode(e)
	case *graph.Relationship:
		if len(n.claims.relationships[e.Type]) > 0 {
			_, err = n.waiting.Append(codec.AppendElement(nil, e))
		}
	}
	return err
}

func (n *narrowed) addNode(node *graph.Node) error {
	var owners []*claim
	for _, label := range node.Labels {
		for _, c := range n.claims.nodes[label] {
			if c.matches(node.Labels, node.Properties) {
				owners = append(owners, c)
			}
		}
	}
	r := role{owned: len(owners) > 0}
	for _, e := range n.claims.ends {
		if !e.matches(node.Labels, node.Properties) {
			continue
		}
		r.ends = append(r.ends, e.number)
		if r.needsStandIn(e) {
			if err := n.keepStandIn(node, e); err != nil {
				return err
			}
		}
	}
	if len(r.ends) > 0 {
		if _, err := n.roles.Put([]byte(node.ID), n.indexOf(r)); err != nil {
			return err
		}
	}
	if r.owned {
		node.ID = ownedNode + node.ID
		node.Labels = n.ownedLabels(node.Labels, owners)
		n.keepOwned(node.Properties, owners)
		n.ready = append(n.ready, node)
	}
	return nil
}

func (r role) needsStandIn(e *end) bool { return e.foreign || !r.owned }

func (n *narrowed) indexOf(r role) int64 {
	key := codec.AppendValue(nil, r.owned)
	for _, number := range r.ends {
		key = codec.AppendInt(key, int64(number))
	}
	index, known := n.roleIndex[string(key)]
	if !known {
		index = int64(len(n.roleList))
		n.roleIndex[string(key)] = index
		n.roleList = append(n.roleList, r)
	}
	return index
}

// ownedLabels returns a new list, since a reader's nodes may share theirs.
func (n *narrowed) ownedLabels(labels []string, owners []*claim) (kept []string) {
	for _, label := range labels {
		if slices.ContainsFunc(owners, func(c *claim) bool { return c.labels[label] }) {
			kept = append(kept, label)
		} else {
			n.passOver(owners[0].token, ":", label)
		}
	}
	return kept
}

func (n *narrowed) keepOwned(properties map[string]any, owners []*claim) {
	maps.DeleteFunc(properties, func(name string, _ any) bool {
		owned := slices.ContainsFunc(owners, func(c *claim) bool { return c.properties[name] })
		if !owned {
			n.passOver(owners[0].token, ".", name)
		}
		return !owned
	})
}

func (n *narrowed) passOver(token, separator, name string) {
	if len(n.passedOver) <= mostPassedOver {
		n.passedOver[token+separator+name] = true
	}
}

func standInKey(e *end, nodeID string) []byte {
	return append(codec.AppendInt(nil, int64(e.number)), nodeID...)
}

// keepStandIn gives the stand-in an id that is the same in both graphs.
func (n *narrowed) keepStandIn(node *graph.Node, e *end) error {
	made := &graph.Node{Labels: []string{e.token}, Properties: map[string]any{}, Origin: node.Origin}
	identity := []any{e.token}
	for _, part := range e.key {
		made.Properties[part.Name] = node.Properties[part.Name]
		identity = append(identity, part.Name, node.Properties[part.Name])
	}
	made.ID = standIn + string(plan.AppendKey(nil, identity))
	if e.optional {
		if _, err := n.present.Put([]byte(made.ID), 0); err != nil {
			return err
		}
	}
	offset, err := n.standIns.Append(codec.AppendElement(nil, made))
	if err != nil {
		return err
	}
	_, err = n.standInAt.Put(standInKey(e, node.ID), offset)
	return err
}

func (n *narrowed) addRelationship(ctx context.Context, r *graph.Relationship) error {
	ids := [2]*string{&r.Start, &r.End}
	var roles [2]role
	for side, id := range ids {
		index, found, err := n.roles.Get([]byte(*id))
		if err != nil || !found {
			return err
		}
		roles[side] = n.roleList[index]
	}
	owners := n.ownersOf(r, roles)
	if len(owners) == 0 {
		return nil
	}
	var standIns []*graph.Node
	for side, e := range owners[0].ends {
		if !roles[side].needsStandIn(e) {
			*ids[side] = ownedNode + *ids[side]
			continue
		}
		node, err := n.standInFor(e, *ids[side])
		if err != nil {
			return err
		}
		skipped, err := n.isSkipped(ctx, e, node)
		if err != nil || skipped {
			return err
		}
		*ids[side] = node.ID
		standIns = append(standIns, node)
	}
	for _, node := range standIns {
		givenBefore, err := n.given.Put([]byte(node.ID), 0)
		if err != nil {
			return err
		}
		if !givenBefore {
			n.ready = append(n.ready, node)
		}
	}
	n.keepOwned(r.Properties, owners)
	n.ready = append(n.ready, r)
	return nil
}

func (n *narrowed) ownersOf(r *graph.Relationship, roles [2]role) (owners []*claim) {
	for _, c := range n.claims.relationships[r.Type] {
		endsMatch := slices.Contains(roles[0].ends, c.ends[0].number) && slices.Contains(roles[1].ends, c.ends[1].number)
		if endsMatch && c.matches([]string{r.Type}, r.Properties) {
			owners = append(owners, c)
		}
	}
	return owners
}

func (n *narrowed) standInFor(e *end, nodeID string) (*graph.Node, error) {
	offset, _, err := n.standInAt.Get(standInKey(e, nodeID))
	if err != nil {
		return nil, err
	}
	record, err := n.standIns.At(offset)
	if err != nil {
		return nil, err
	}
	decoder := codec.Decoder(record)
	return decoder.Element().(*graph.Node), nil
}

// isSkipped reports whether a run into the other graph would skip a relationship of the job, for the lack of this end.
func (n *narrowed) isSkipped(ctx context.Context, e *end, node *graph.Node) (bool, error) {
	if n.other == nil || !e.optional {
		return false, nil
	}
	select {
	case <-n.other.nodesRead:
	case <-ctx.Done():
		return false, ctx.Err()
	}
	_, found, err := n.other.present.Get([]byte(node.ID))
	return !found, err
}
