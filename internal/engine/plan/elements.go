package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// FromElements reads a whole graph into a plan of two steps, which create nodes and relationships under the naming ByID.
// Every relationship in it has both its ends in it. The caller must close the plan.
func FromElements(ctx context.Context, elements graph.ElementReader, config Config) (*Plan, []*graph.SchemaRule, error) {
	p := newPlan(config)
	create := job.Mapping{Mode: job.ModeCreate}
	p.AddStep(&job.Node{Mapping: create}, nil)
	p.AddStep(nil, &job.Relationship{Mapping: create})
	s := &elementStager{Plan: p, numbers: p.Lookups.NewTable(), early: p.space.NewSpool(), checked: Names{}}
	defer s.numbers.Close()
	defer s.early.Close()
	if err := s.read(ctx, elements); err != nil {
		return nil, nil, errors.Join(err, p.Close())
	}
	return p, s.rules, nil
}

type elementStager struct {
	*Plan
	rules []*graph.SchemaRule
	// numbers has each node's place in the stream, by its ID.
	numbers *spill.Table
	// early holds the relationships that came before an end.
	early   *spill.Spool
	checked Names

	shape  Shape
	change Change
	key    []byte
}

func (s *elementStager) read(ctx context.Context, elements graph.ElementReader) error {
	err := readAhead(ctx, elements.Next, func(element graph.Element) error {
		switch e := element.(type) {
		case *graph.Node:
			s.config.Tally.Add(pipeline.Counts{Nodes: 1, Properties: int64(len(e.Properties))})
			return s.addNode(e)
		case *graph.Relationship:
			s.config.Tally.Add(pipeline.Counts{Relationships: 1, Properties: int64(len(e.Properties))})
			return s.addRelationship(e, false)
		case *graph.SchemaRule:
			s.rules = append(s.rules, e)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.early.Each(func(record []byte) error {
		d := codec.Decoder(record)
		return s.addRelationship(d.Element().(*graph.Relationship), true)
	})
}

func (s *elementStager) addNode(n *graph.Node) error {
	s.shape = Shape{Own: ByID, Extra: n.Labels, Names: s.shape.Names}
	s.change.Values = append(s.change.Values[:0], n.ID)
	failure := errors.Join(s.setProperties(n.Properties), s.check(n.Labels...))
	if slices.Contains(n.Labels, cypher.BookkeepingLabel) {
		failure = fmt.Errorf("the label %s is kept for graphferry's own nodes", cypher.BookkeepingLabel)
	}
	s.key = append(s.key[:0], n.ID...)
	_, known, err := s.numbers.Get(s.key)
	if err != nil {
		return err
	}
	if known {
		failure = fmt.Errorf("an earlier node has the id %q too", n.ID)
	}
	if failure != nil {
		return s.refuse(graph.Row{Values: elementValues(&s.change), Origin: n.Origin}, failure)
	}
	if _, err := s.numbers.Put(s.key, s.Steps[0].Len); err != nil {
		return err
	}
	return s.stage(s.Steps[0], nil, n.Origin)
}

func (s *elementStager) addRelationship(r *graph.Relationship, allNodesRead bool) error {
	s.shape = Shape{Own: Naming{Label: r.Type}, Start: ByID, End: ByID, Names: s.shape.Names}
	s.change.Values = append(s.change.Values[:0], r.Start, r.End)
	failure := errors.Join(s.setProperties(r.Properties), s.check(r.Type))
	var buffer [18]byte
	sortKey := buffer[:0]
	for _, id := range [...]string{r.Start, r.End} {
		s.key = append(s.key[:0], id...)
		number, known, err := s.numbers.Get(s.key)
		switch {
		case err != nil:
			return err
		case !known && !allNodesRead && failure == nil:
			_, err := s.early.Append(codec.AppendElement(nil, r))
			return err
		case !known && failure == nil:
			failure = fmt.Errorf("the relationship's end %q is not a node of this graph", id)
		}
		sortKey = appendInteger(sortKey, number)
	}
	if failure != nil {
		return s.refuse(graph.Row{Values: elementValues(&s.change), Origin: r.Origin}, failure)
	}
	return s.stage(s.Steps[1], sortKey, r.Origin)
}

// setProperties completes the change, and says what Neo4j could not store.
func (s *elementStager) setProperties(properties map[string]any) (failure error) {
	names := s.shape.Names[:0]
	for name := range properties {
		names = append(names, name)
	}
	slices.Sort(names)
	for _, name := range names {
		value := properties[name]
		if value != nil && !graph.Storable(value) {
			failure = fmt.Errorf("property %s holds a %s that Neo4j can't store", name, graph.KindOf(value))
		}
		if graph.KindOf(value) == graph.KindInvalid {
			value = fmt.Sprint(value)
		}
		s.change.Values = append(s.change.Values, value)
	}
	s.shape.Names, s.change.Shape = names, &s.shape
	return errors.Join(failure, s.check(names...))
}

func (s *elementStager) check(names ...string) error {
	for _, name := range names {
		if s.checked[name] {
			continue
		}
		if err := cypher.CheckName(name); err != nil {
			return fmt.Errorf("%.80q: %w", name, err)
		}
		s.checked.Add(name)
	}
	return nil
}

func (s *elementStager) stage(step *Step, sortKey []byte, origin graph.Origin) error {
	row, err := s.keep(graph.Row{Origin: origin}, false)
	if err != nil {
		return err
	}
	return step.add(&s.change, sortKey, row)
}

// elementValues shows an element of a graph as a row, for the rejects.
func elementValues(c *Change) map[string]any {
	properties := map[string]any{}
	for i, name := range c.Shape.Names {
		properties[name] = c.Properties()[i]
	}
	if !c.IsNode() {
		return map[string]any{"type": c.Shape.Own.Label, "start": c.Values[0], "end": c.Values[1], "properties": properties}
	}
	labels := []any{}
	for _, label := range c.Shape.Extra {
		labels = append(labels, label)
	}
	return map[string]any{"id": c.Values[0], "labels": labels, "properties": properties}
}
