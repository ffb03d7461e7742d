package memtarget

import (
	"context"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

func (s *session) Prepare(_ context.Context, p *plan.Plan, mayCreate bool) error {
	_, err := s.transact(target.Lead, unmarked, func(g *Graph) error {
		for _, need := range p.Needs() {
			if !mayCreate || !need.Unique || g.rules.IsUnique(need.Naming) {
				continue
			}
			rule := need.Rule()
			if slices.ContainsFunc(g.nodes, func(n *node) bool { return g.violates(n, rule) }) {
				return fmt.Errorf("the job's keys need %s, but nodes share a key", rule.Name)
			}
			g.rules = append(g.rules, rule)
		}
		return nil
	})
	return err
}

// PruneTimeTrees has nothing to do, since this target keeps no time trees.
func (*session) PruneTimeTrees(context.Context) error { return nil }

func (s *session) Sink(step target.Step) pipeline.Sink[*target.Edit] {
	write := (*Graph).writeRelationship
	if step.Node != nil {
		write = (*Graph).writeNode
	}
	return pipeline.SinkFunc[*target.Edit](func(_ context.Context, batch pipeline.Batch[*target.Edit]) (pipeline.Result, error) {
		counts, err := s.transact(batch.Worker, state.Mark{Mark: batch.Mark, Step: step.Number}, func(g *Graph) error {
			for _, e := range batch.Values {
				before := g.counts.NodesCreated + g.counts.RelationshipsCreated
				if err := write(g, e, step.Merges()); err != nil {
					return err
				}
				e.Created = g.counts.NodesCreated + g.counts.RelationshipsCreated - before
			}
			return nil
		})
		return pipeline.Result{Counts: counts}, err
	})
}

func (g *Graph) mergeNode(naming plan.Naming, key []any, merges bool) ([]int64, error) {
	ids := g.findNodes(naming, key)
	if merges && len(ids) > 0 {
		return ids, nil
	}
	id, err := g.createNode(naming, key)
	return []int64{id}, err
}

func (g *Graph) writeNode(e *target.Edit, merges bool) error {
	ids, err := g.mergeNode(e.Shape.Own, e.Key(), merges)
	if err != nil {
		return err
	}
	e.NodeID, e.HasNodeID = ids[0], len(ids) == 1
	for _, id := range ids {
		labels := slices.Compact(slices.Sorted(slices.Values(slices.Concat(g.nodes[id].labels, e.Shape.Extra))))
		labels = slices.DeleteFunc(labels, func(label string) bool { return slices.Contains(e.Shape.Removed, label) })
		if err := g.setNode(id, &node{labels: labels, properties: with(g.nodes[id].properties, e.Shape.Names, e.Properties())}); err != nil {
			return err
		}
	}
	return nil
}

func (g *Graph) writeRelationship(e *target.Edit, merges bool) error {
	for _, start := range e.Ends[0] {
		for _, end := range e.Ends[1] {
			if !g.nodes[start].is(e.Shape.Start, e.StartKey()) || !g.nodes[end].is(e.Shape.End, e.EndKey()) {
				return &pipeline.Fault{Cause: pipeline.Transient, Err: target.ErrStaleEnd}
			}
			g.writeBetween(start, end, e.Change, merges)
		}
	}
	return nil
}

func (g *Graph) writeBetween(start, end int64, c *plan.Change, merges bool) {
	s := c.Shape
	updated := func(properties map[string]any) *relationship {
		return &relationship{kind: s.Own.Label, start: start, end: end, properties: with(properties, s.Names, c.Properties())}
	}
	matched := false
	for place, r := range g.relationships {
		if merges && r.start == start && r.end == end && r.is(s.Own, c.Key()) {
			matched = true
			g.relationships[place] = updated(r.properties)
		}
	}
	if !matched {
		g.relationships = append(g.relationships, updated(with(nil, s.Own.Key, c.Key())))
		g.counts.RelationshipsCreated++
	}
}

func (s *session) CreateNodes(_ context.Context, worker int, ends []plan.End) (ids [][]int64, created int64, err error) {
	counts, err := s.transact(worker, unmarked, func(g *Graph) error {
		for _, end := range ends {
			found, err := g.mergeNode(end.Naming, end.Key, true)
			if err != nil {
				return err
			}
			ids = append(ids, found)
		}
		return nil
	})
	s.options.Tally.Add(counts)
	return ids, counts.NodesCreated, err
}

func (s *session) Delete(_ context.Context, deletion target.Deletion) (counts pipeline.Counts, done bool, err error) {
	counts, err = s.transact(target.Lead, unmarked, func(g *Graph) error {
		before := slices.Clone(g.relationships)
		for _, keys := range deletion.Keys {
			g.delete(&plan.Change{Shape: deletion.Shape, Values: keys}, deletion.Which)
		}
		for _, r := range before {
			if deletion.Detached != nil && (g.nodes[r.start] == nil || g.nodes[r.end] == nil) {
				deletion.Detached[r.kind]++
			}
		}
		return nil
	})
	return counts, true, err
}

func (g *Graph) delete(c *plan.Change, which target.Which) {
	if c.IsNode() {
		for _, id := range g.findNodes(c.Shape.Own, c.Key()) {
			if which == target.All || g.isUnused(id, len(c.Key())) {
				g.deleteNode(id)
			}
		}
		return
	}
	var doomed []*relationship
	for _, place := range g.findRelationships(c) {
		doomed = append(doomed, g.relationships[place])
	}
	if which == target.Twins && len(doomed) > 0 {
		doomed = doomed[1:]
	}
	g.deleteRelationships(func(r *relationship) bool { return slices.Contains(doomed, r) })
}

func (g *Graph) isUnused(id int64, keyLen int) bool {
	linked := slices.ContainsFunc(g.relationships, func(r *relationship) bool { return r.start == id || r.end == id })
	return !linked && len(g.nodes[id].labels) == 1 && len(g.nodes[id].properties) == keyLen
}
