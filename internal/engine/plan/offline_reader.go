package plan

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// groups reads a sorter's records key by key.
type groups struct {
	records     *spill.Iterator
	key, record []byte
}

func newGroups(sorter *spill.Sorter) (*groups, error) {
	records, err := sorter.Sorted()
	if err != nil {
		return nil, err
	}
	g := &groups{records: records}
	return g, g.advance()
}

func (g *groups) advance() (err error) {
	g.key, g.record, err = g.records.Next()
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// next visits the records of the next key, or returns io.EOF.
func (g *groups) next(visit func(record codec.Decoder)) error {
	if g.record == nil {
		return io.EOF
	}
	for key := bytes.Clone(g.key); g.record != nil && bytes.Equal(g.key, key); {
		visit(g.record)
		if err := g.advance(); err != nil {
			return err
		}
	}
	return nil
}

func update(properties, changes map[string]any) {
	for name, value := range changes {
		properties[name] = value
		if value == nil {
			delete(properties, name)
		}
	}
}

func (g *groups) nextNode() (node *graph.Node, err error) {
	err = g.next(func(d codec.Decoder) {
		number, labels, key := d.Int(), d.Texts(), d.Map()
		if node == nil {
			node = &graph.Node{ID: strconv.FormatInt(number, 10), Properties: key}
		}
		for _, label := range labels {
			if !slices.Contains(node.Labels, label) {
				node.Labels = append(node.Labels, label)
			}
		}
		update(node.Properties, d.Map())
	})
	return node, err
}

// nextRelationships returns all relationships of one type between one pair of nodes.
func (g *groups) nextRelationships() (parallel []graph.Element, err error) {
	err = g.next(func(d codec.Decoder) {
		start, end, kind, merges, key, others := d.Int(), d.Int(), d.Text(), d.Value() == true, d.Map(), d.Map()
		matched := false
		for i := 0; merges && i < len(parallel); i++ {
			properties := parallel[i].(*graph.Relationship).Properties
			if hasKey(properties, key) {
				matched = true
				update(properties, others)
			}
		}
		if !matched {
			update(key, others)
			parallel = append(parallel, &graph.Relationship{Type: kind, Start: strconv.FormatInt(start, 10), End: strconv.FormatInt(end, 10), Properties: key})
		}
	})
	return parallel, err
}

func hasKey(properties, key map[string]any) bool {
	for name, value := range key {
		if !SameKey(value, properties[name]) {
			return false
		}
	}
	return true
}

type builtGraph struct {
	plan                 *Plan
	ready                []graph.Element
	nodes, relationships *groups
}

func (r *builtGraph) Next(ctx context.Context) (element graph.Element, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(r.ready) == 0 {
		element, err = r.nodes.nextNode()
		if !errors.Is(err, io.EOF) {
			return element, err
		}
		r.ready, err = r.relationships.nextRelationships()
		if err != nil {
			return nil, err
		}
	}
	element, r.ready = r.ready[0], r.ready[1:]
	return element, nil
}

func (r *builtGraph) Close() error { return r.plan.Close() }
