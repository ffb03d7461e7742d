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
	// current is a copy of the key that is being visited.
	current []byte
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
	g.current = append(g.current[:0], g.key...)
	for g.record != nil && bytes.Equal(g.key, g.current) {
		visit(g.record)
		if err := g.advance(); err != nil {
			return err
		}
	}
	return nil
}

// setProperties reads a list of named values, and applies it to an element's properties. A nil removes one.
func setProperties(properties map[string]any, d *codec.Decoder) {
	for range d.Int() {
		name, value := d.Text(), d.Value()
		if value == nil {
			delete(properties, name)
		} else {
			properties[name] = value
		}
	}
}

func (g *groups) nextNode() (node *graph.Node, err error) {
	err = g.next(func(d codec.Decoder) {
		number, labels := d.Int(), d.Texts()
		key := d.Map()
		if node == nil {
			node = &graph.Node{ID: strconv.FormatInt(number, 10), Properties: key}
		}
		for _, label := range labels {
			if !slices.Contains(node.Labels, label) {
				node.Labels = append(node.Labels, label)
			}
		}
		setProperties(node.Properties, &d)
	})
	return node, err
}

// nextRelationships returns all relationships of one type between one pair of nodes.
func (g *groups) nextRelationships() (parallel []graph.Element, err error) {
	err = g.next(func(d codec.Decoder) {
		start, end, kind, merges := d.Int(), d.Int(), d.Text(), d.Value() == true
		key := d.Map()
		matched := false
		for i := 0; merges && i < len(parallel); i++ {
			properties := parallel[i].(*graph.Relationship).Properties
			if hasKey(properties, key) {
				matched = true
				others := d
				setProperties(properties, &others)
			}
		}
		if !matched {
			setProperties(key, &d)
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

// builtGraph reads a builder's logs as elements, ahead of its caller.
type builtGraph struct {
	plan                 *Plan
	ready                []graph.Element
	nodes, relationships *groups
	ahead                *prefetcher[graph.Element]
}

func newBuiltGraph(p *Plan, nodes, relationships *spill.Sorter) (_ graph.ElementReader, err error) {
	r := &builtGraph{plan: p}
	for _, need := range p.Needs() {
		r.ready = append(r.ready, need.Rule())
	}
	r.nodes, err = newGroups(nodes)
	if err != nil {
		return nil, err
	}
	r.relationships, err = newGroups(relationships)
	if err != nil {
		return nil, err
	}
	r.ahead = prefetch(context.Background(), r.decodeNext)
	return r, nil
}

func (r *builtGraph) Next(ctx context.Context) (graph.Element, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return r.ahead.next()
}

func (r *builtGraph) decodeNext(context.Context) (element graph.Element, err error) {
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

// NodesComeFirst promises that both ends of each relationship have come before it, and that no node comes twice.
func (*builtGraph) NodesComeFirst() {}

func (r *builtGraph) Close() error {
	r.ahead.close()
	return r.plan.Close()
}
