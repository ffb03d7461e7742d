package cypher

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// merging holds a graph until it is known which properties are keys, and which relationships are parallel.
type merging struct {
	nodes         *spill.Spool
	relationships *spill.Sorter
	record        []byte
}

func newMerging(space *spill.Space) *merging {
	return &merging{nodes: space.NewSpool(), relationships: space.NewSorter()}
}

func (m *merging) holdNode(n *graph.Node) error {
	m.record = codec.AppendElement(m.record[:0], n)
	_, err := m.nodes.Append(m.record)
	return err
}

func (m *merging) holdRelationship(r *graph.Relationship) error {
	m.record = codec.AppendMap(codec.AppendStrings(m.record[:0], []string{r.Type, r.Start, r.End}), r.Properties)
	return m.relationships.Add(m.record, nil)
}

// nodeKey is the properties that identify the nodes of a label.
type nodeKey struct {
	label      string
	properties []string
}

func (w *writer) keys() []nodeKey {
	var keys []nodeKey
	for _, label := range slices.Sorted(maps.Keys(w.options.Keys)) {
		keys = append(keys, nodeKey{label, w.options.Keys[label]})
	}
	for _, rule := range w.rules {
		if !rule.OnRelationships && (rule.Kind == graph.UniqueConstraint || rule.Kind == graph.KeyConstraint) {
			keys = append(keys, nodeKey{rule.Tokens[0], rule.Properties})
		}
	}
	return keys
}

// valuesIn returns a node's key, or nothing if MERGE could not find the node by it.
func (k nodeKey) valuesIn(n *graph.Node) []any {
	if !slices.Contains(n.Labels, k.label) {
		return nil
	}
	var values []any
	for _, name := range k.properties {
		value, has := n.Properties[name]
		f, isFloat := value.(float64)
		if !has || isFloat && math.IsNaN(f) {
			return nil
		}
		values = append(values, value)
	}
	return values
}

func (w *writer) writeMerges(ctx context.Context) error {
	if w.nodeCount == 0 {
		return nil
	}
	// An earlier replay may have stopped halfway.
	if err := w.statements(append(w.cleanup(), createHelperConstraint(true))...); err != nil {
		return err
	}
	if err := w.mergeNodes(ctx); err != nil {
		return err
	}
	return w.mergeRelationships(ctx)
}

func (w *writer) mergeNodes(ctx context.Context) error {
	keys, taken := w.keys(), w.space.NewTable()
	defer taken.Close()
	keyless, usedLabels := map[string]int64{}, map[string]bool{}
	err := replay(ctx, w.merging.nodes, func(record []byte) error {
		d := codec.Decoder(record)
		n := d.Element().(*graph.Node)
		for _, key := range keys {
			values := key.valuesIn(n)
			if values == nil {
				continue
			}
			usedLabels[key.label] = usedLabels[key.label] || slices.Equal(key.properties, w.options.Keys[key.label])
			twice, err := taken.Put(codec.AppendValue(codec.AppendStrings(codec.AppendString(nil, key.label), key.properties), asCompared(values)), 0)
			if twice {
				err = placed(n.Origin, fmt.Errorf("two %s nodes have the key %.200s, so a replay would make them one: choose a key that tells them apart",
					cypher.ReadableName(key.label), cypher.Literal(values)))
			}
			if err != nil {
				return err
			}
			others := slices.DeleteFunc(n.Labels, func(label string) bool { return label == key.label })
			return w.nodes.add(row{action: mergeNode, tokens: slices.Insert(others, 0, key.label), key: key.properties, start: n.ID, properties: n.Properties})
		}
		keyless[cmp.Or(cypher.Labels(n.Labels...), "no label")]++
		return w.nodes.add(row{action: createNode, tokens: n.Labels, start: n.ID, properties: n.Properties})
	})
	if err != nil || w.options.Warn == nil {
		return err
	}
	for _, label := range slices.Sorted(maps.Keys(w.options.Keys)) {
		if !usedLabels[label] {
			w.options.Warn(fmt.Sprintf("no node is merged by the key given for the label %s", cypher.ReadableName(label)))
		}
	}
	for _, labels := range slices.Sorted(maps.Keys(keyless)) {
		w.options.Warn(fmt.Sprintf("nodes with %s have no key (%d in all), so each replay creates them and their relationships again: "+
			"add a uniqueness constraint, or give --merge-key Label.property", labels, keyless[labels]))
	}
	return nil
}

// asCompared returns a value in one form for all that Cypher holds equal to it: there, 1 is 1.0.
func asCompared(value any) any {
	switch v := value.(type) {
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < math.MaxInt64 {
			return int64(v)
		}
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			items[i] = asCompared(item)
		}
		return items
	}
	return value
}

// mergeRelationships merges a relationship that is alone of its type between its ends. MERGE would make parallel ones
// into one, so each of those is added unless enough equal ones exist.
func (w *writer) mergeRelationships(ctx context.Context) error {
	sorted, err := w.merging.relationships.Sorted()
	if err != nil {
		return err
	}
	var (
		last       row
		lastRecord []byte
	)
	for {
		record, _, err := sorted.Next()
		finished := errors.Is(err, io.EOF)
		if !finished && cmp.Or(err, ctx.Err()) != nil {
			return cmp.Or(err, ctx.Err())
		}
		next := row{action: mergeRelationship, number: 1}
		if !finished {
			d := codec.Decoder(record)
			place := d.Texts()
			if bytes.HasPrefix(lastRecord, record[:len(record)-len(d)]) {
				last.action, next.action = addParallel, addParallel
			}
			if bytes.Equal(lastRecord, record) {
				next.number = last.number + 1
			}
			next.tokens, next.start, next.end, next.properties = place[:1], place[1], place[2], d.Map()
		}
		if lastRecord != nil {
			if err := w.relationships.add(last); err != nil {
				return err
			}
		}
		if finished {
			return nil
		}
		last, lastRecord = next, append(lastRecord[:0], record...)
	}
}
