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
	}
	b.index.close()
	r := &builtGraph{plan: p}
	for _, need := range p.Needs() {
		r.ready = append(r.ready, need.Rule())
	}
	var err error
	r.nodes, err = newGroups(b.nodes)
	if err != nil {
		return nil, err
	}
	r.relationships, err = newGroups(b.relationships)
	return r, err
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
	if step.Node != nil || number == 0 || b.plan.Steps[number-1].Node != nil {
		if err := b.reindex(number); err != nil {
			return err
		}
	}
	inRowOrder := step.NeedsRowOrder() || step.Node != nil && len(step.Tokens) > 1 || len(step.StartLabels) > 1 || len(step.EndLabels) > 1
	return step.Each(inRowOrder, func(c *Change) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if step.Node != nil {
			return b.applyNode(step, c)
		}
		return b.applyRelationship(step, c)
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
			filled = filled || slices.ContainsFunc(b.plan.Steps[:number], func(s *Step) bool { return s.Gives(need.Label) })
		}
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

func propertiesOf(c *Change) (key, others map[string]any) {
	key, others = map[string]any{}, make(map[string]any, len(c.Shape.Names))
	for i, name := range c.Shape.Own.Key {
		key[name] = c.Key()[i]
	}
	for i, name := range c.Shape.Names {
		others[name] = c.Properties()[i]
	}
	return key, others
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
	key, others := propertiesOf(c)
	labels := append([]string{c.Shape.Own.Label}, c.Shape.Extra...)
	for _, number := range numbers {
		if err := b.logNode(number, labels, key, others); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) logNode(number int64, labels []string, key, others map[string]any) error {
	b.key = appendInteger(b.key[:0], number)
	b.record = codec.AppendMap(codec.AppendMap(codec.AppendStrings(codec.AppendInt(b.record[:0], number), labels), key), others)
	if err := b.nodes.Add(b.key, b.record); err != nil {
		return err
	}
	return b.index.add(number, labels, key)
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
	key, others := propertiesOf(c)
	for _, start := range numbers[0] {
		for _, end := range numbers[1] {
			b.key = codec.AppendString(appendInteger(appendInteger(b.key[:0], start), end), c.Shape.Own.Label)
			b.record = codec.AppendString(codec.AppendInt(codec.AppendInt(b.record[:0], start), end), c.Shape.Own.Label)
			b.record = codec.AppendMap(codec.AppendMap(codec.AppendValue(b.record, step.Merges()), key), others)
			if err := b.relationships.Add(b.key, b.record); err != nil {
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
	key := map[string]any{}
	for i, name := range end.Naming.Key {
		key[name] = end.Key[i]
	}
	b.count++
	return []int64{b.count - 1}, b.logNode(b.count-1, []string{end.Naming.Label}, key, nil)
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
