package plan

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline"
)

// Graph returns the graph that the plan gives in an empty database, with no server. Closing it closes the plan.
func (p *Plan) Graph(ctx context.Context, options pipeline.Options) (graph.ElementReader, error) {
	b := &builder{plan: p, options: options, nodes: p.space.NewSorter(), relationships: p.space.NewSorter()}
	for i, step := range p.Steps {
		if err := b.apply(ctx, i, step); err != nil {
			return nil, err
		}
		if err := step.ReportFolds(options.Tally); err != nil {
			return nil, err
		}
		step.sorter.Close()
	}
	b.index.close()
	return newBuiltGraph(p, b.nodes, b.relationships)
}

// builder numbers the nodes, and logs the changes to each element under its number or those of its ends.
type builder struct {
	plan                 *Plan
	options              pipeline.Options
	nodes, relationships *spill.Sorter
	count                int64
	index                *nodeIndex
	key, record          []byte
}

func (b *builder) apply(ctx context.Context, number int, step *Step) error {
	inRowOrder := step.NeedsRowOrder() || step.Node != nil && len(step.Tokens) > 1 || len(step.StartLabels) > 1 || len(step.EndLabels) > 1
	apply := b.applyRelationship
	if step.Node != nil {
		apply = b.applyNode
	}
	switch {
	case step.Node != nil && !inRowOrder && !b.hasNodesFor(number, step):
		apply = b.applyNewNode // Each key comes once, so none needs looking up.
	case step.Node != nil || number == 0 || b.plan.Steps[number-1].Node != nil:
		if err := b.reindex(number); err != nil {
			return err
		}
	}
	stream, err := step.Open(inRowOrder)
	if err != nil {
		return err
	}
	defer stream.Close()
	next := func(context.Context) (*Change, error) {
		if err := stream.Next(); err != nil {
			return nil, err
		}
		return stream.Change(), nil
	}
	return readAhead(ctx, next, func(c *Change) error { return apply(step, c) })
}

// hasNodesFor reports whether the steps before a number can have made a node that a step looks for.
func (b *builder) hasNodesFor(number int, step *Step) bool {
	return slices.ContainsFunc(step.Needs(), func(need Need) bool {
		return slices.ContainsFunc(b.plan.Steps[:number], func(earlier *Step) bool { return earlier.Gives(need.Label) })
	})
}

// reindex makes the index for a node step, or for all relationship steps from this one on.
func (b *builder) reindex(number int) error {
	b.index.close()
	b.index = &nodeIndex{table: b.plan.Lookups.NewTable(), namings: map[string][]Naming{}}
	steps, filled := b.plan.Steps[number:], false
	if steps[0].Node != nil {
		steps = steps[:1]
	}
	for _, step := range steps {
		for _, need := range step.Needs() {
			if !slices.ContainsFunc(b.index.namings[need.Label], func(s Naming) bool { return s.id == need.id }) {
				b.index.namings[need.Label] = append(b.index.namings[need.Label], need.Naming)
			}
		}
		filled = filled || b.hasNodesFor(number, step)
	}
	if !filled {
		return nil
	}
	nodes, err := newGroups(b.nodes)
	if err != nil {
		return err
	}
	for {
		node, err := nodes.nextNode()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		number, _ := strconv.ParseInt(node.ID, 10, 64)
		if err := b.index.add(number, node.Labels, node.Properties); err != nil {
			return err
		}
	}
}

func (b *builder) applyNewNode(_ *Step, c *Change) error {
	b.count++
	return b.logNode(b.count-1, c)
}

func (b *builder) applyNode(step *Step, c *Change) (err error) {
	var numbers []int64
	if step.Merges() {
		numbers, err = b.index.find(c.Shape.Own, c.Key())
		if err != nil {
			return err
		}
	}
	if numbers == nil {
		numbers = []int64{b.count}
		b.count++
	}
	for _, number := range numbers {
		if err := b.logIndexedNode(number, c); err != nil {
			return err
		}
	}
	return nil
}

func labelsOf(c *Change) []string { return append([]string{c.Shape.Own.Label}, c.Shape.Extra...) }

func (b *builder) logNode(number int64, c *Change) error {
	b.key = appendInteger(b.key[:0], number)
	b.record = codec.AppendInt(b.record[:0], number)
	b.record = codec.AppendStrings(b.record, labelsOf(c))
	b.record = appendProperties(b.record, c)
	return b.nodes.Add(b.key, b.record)
}

func (b *builder) logIndexedNode(number int64, c *Change) error {
	if err := b.logNode(number, c); err != nil {
		return err
	}
	key := map[string]any{}
	for i, name := range c.Shape.Own.Key {
		key[name] = c.Key()[i]
	}
	return b.index.add(number, labelsOf(c), key)
}

func (b *builder) logRelationship(step *Step, start, end int64, c *Change) error {
	b.key = appendInteger(appendInteger(b.key[:0], start), end)
	b.key = codec.AppendString(b.key, c.Shape.Own.Label)
	b.record = codec.AppendInt(codec.AppendInt(b.record[:0], start), end)
	b.record = codec.AppendString(b.record, c.Shape.Own.Label)
	b.record = codec.AppendValue(b.record, step.Merges())
	b.record = appendProperties(b.record, c)
	return b.relationships.Add(b.key, b.record)
}

// appendProperties appends two maps for [setProperties]: the element's own key, and its other properties.
func appendProperties(dst []byte, c *Change) []byte {
	dst = codec.AppendFields(dst, c.Shape.Own.Key, c.Key())
	return codec.AppendFields(dst, c.Shape.Names, c.Properties())
}

func (b *builder) applyRelationship(step *Step, c *Change) error {
	ends := EndsOf(step, c)
	var numbers [2][]int64
	var missing [2]bool
	for i, end := range ends {
		found, err := b.index.find(end.Naming, end.Key)
		if err != nil {
			return err
		}
		numbers[i], missing[i] = found, found == nil
	}
	skip, failure := Verdict(ends, missing)
	if failure != nil {
		return b.reject(c, failure)
	}
	if skip {
		b.options.Tally.Add(pipeline.Counts{Skipped: 1})
		return nil
	}
	for i, end := range ends {
		if !missing[i] {
			continue
		}
		created, err := b.findOrCreate(end)
		if err != nil {
			return err
		}
		numbers[i] = created
	}
	for _, start := range numbers[0] {
		for _, end := range numbers[1] {
			if err := b.logRelationship(step, start, end, c); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *builder) findOrCreate(end End) ([]int64, error) {
	numbers, err := b.index.find(end.Naming, end.Key)
	if numbers != nil || err != nil {
		return numbers, err // A loop's end has just been made as its start.
	}
	b.count++
	node := &Change{Shape: &Shape{Own: end.Naming}, Values: end.Key}
	return []int64{b.count - 1}, b.logIndexedNode(b.count-1, node)
}

func (b *builder) reject(c *Change, failure error) error {
	rows, err := b.plan.RowsToReject(c)
	if err != nil {
		return err
	}
	var rejects []pipeline.Reject
	for _, row := range rows {
		rejects = append(rejects, pipeline.Reject{RowError: graph.RowError{Row: row, Err: failure}, Position: -1})
	}
	return b.options.Reject(rejects...)
}

// ValuesOf returns the named properties, or nil if one is absent.
func ValuesOf(names []string, properties map[string]any) []any {
	values := make([]any, len(names))
	for i, name := range names {
		values[i] = properties[name]
		if values[i] == nil {
			return nil
		}
	}
	return values
}
