package memtarget

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
)

// Graph is a small graph. Its elements never change, so a copy of the slices is a copy of the graph.
type Graph struct {
	// nodes has nil in the place of a deleted one, and the next new node takes its id, as in Neo4j.
	nodes         []*node
	relationships []*relationship
	rules         plan.Rules
	// counts has the changes of the transaction under way.
	counts pipeline.Counts
}

type node struct {
	labels     []string
	properties map[string]any
}

type relationship struct {
	kind       string
	start, end int64
	properties map[string]any
}

func (g *Graph) clone() *Graph {
	return &Graph{nodes: slices.Clone(g.nodes), relationships: slices.Clone(g.relationships), rules: slices.Clone(g.rules)}
}

func hasKey(properties map[string]any, names []string, key []any) bool {
	for i, name := range names {
		if properties[name] == nil || !plan.SameKey(properties[name], key[i]) {
			return false
		}
	}
	return true
}

func (n *node) is(naming plan.Naming, key []any) bool {
	return n != nil && slices.Contains(n.labels, naming.Label) && hasKey(n.properties, naming.Key, key)
}

func (g *Graph) findNodes(naming plan.Naming, key []any) (ids []int64) {
	for id, n := range g.nodes {
		if n.is(naming, key) {
			ids = append(ids, int64(id))
		}
	}
	return ids
}

// findRelationships returns the places of the relationships that have a change's keys.
func (g *Graph) findRelationships(c *plan.Change) (places []int) {
	s := c.Shape
	for place, r := range g.relationships {
		if r.is(s.Own, c.Key()) && g.nodes[r.start].is(s.Start, c.StartKey()) && g.nodes[r.end].is(s.End, c.EndKey()) {
			places = append(places, place)
		}
	}
	return places
}

func (r *relationship) is(naming plan.Naming, key []any) bool {
	return r.kind == naming.Label && hasKey(r.properties, naming.Key, key)
}

// with returns properties with some set, or removed by a null.
func with(properties map[string]any, names []string, values []any) map[string]any {
	changed := make(map[string]any, len(properties)+len(names))
	maps.Copy(changed, properties)
	for i, name := range names {
		if values[i] == nil {
			delete(changed, name)
		} else {
			changed[name] = values[i]
		}
	}
	return changed
}

func (g *Graph) createNode(naming plan.Naming, key []any) (id int64, err error) {
	free := slices.Index(g.nodes, nil)
	if free < 0 {
		free = len(g.nodes)
		g.nodes = append(g.nodes, nil)
	}
	g.counts.NodesCreated++
	return int64(free), g.setNode(int64(free), &node{labels: []string{naming.Label}, properties: with(nil, naming.Key, key)})
}

// setNode fails if a uniqueness constraint forbids the node.
func (g *Graph) setNode(id int64, n *node) error {
	g.nodes[id] = n
	for _, rule := range g.rules {
		if rule.Kind == graph.UniqueConstraint && g.violates(n, rule) {
			return &pipeline.Fault{Cause: pipeline.BadRow, Err: fmt.Errorf("another %s node has the same %v", rule.Tokens[0], rule.Properties)}
		}
	}
	return nil
}

func (g *Graph) violates(n *node, rule *graph.SchemaRule) bool {
	if n == nil || !slices.Contains(n.labels, rule.Tokens[0]) {
		return false
	}
	key := plan.ValuesOf(rule.Properties, n.properties)
	return key != nil && len(g.findNodes(plan.Naming{Label: rule.Tokens[0], Key: rule.Properties}, key)) > 1
}

func (g *Graph) deleteNode(id int64) {
	g.deleteRelationships(func(r *relationship) bool { return r.start == id || r.end == id })
	g.nodes[id] = nil
	g.counts.NodesDeleted++
}

func (g *Graph) deleteRelationships(doomed func(*relationship) bool) {
	before := len(g.relationships)
	g.relationships = slices.DeleteFunc(g.relationships, doomed)
	g.counts.RelationshipsDeleted += int64(before - len(g.relationships))
}

// DeleteAll deletes the nodes with a label, and their relationships.
func (g *Graph) DeleteAll(label string) {
	for _, id := range g.findNodes(plan.Naming{Label: label}, nil) {
		g.deleteNode(id)
	}
}

// Create adds a node with no properties.
func (g *Graph) Create(label string) error {
	_, err := g.createNode(plan.Naming{Label: label}, nil)
	return err
}

func (g *Graph) elements() (all []graph.Element) {
	for id, n := range g.nodes {
		if n != nil {
			all = append(all, &graph.Node{ID: strconv.Itoa(id), Labels: n.labels, Properties: n.properties})
		}
	}
	for _, r := range g.relationships {
		all = append(all, &graph.Relationship{Type: r.kind, Start: strconv.FormatInt(r.start, 10), End: strconv.FormatInt(r.end, 10), Properties: r.properties})
	}
	return all
}
