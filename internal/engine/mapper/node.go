package mapper

import (
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline/job"
)

// NodeMapper turns rows into nodes. It is for one goroutine, and never changes a row.
type NodeMapper struct {
	*mapper
	label       *value
	extraLabels []*value
	tree        *job.TimeTree
	time        *value

	nodes  []Node
	labels []string
}

// NewNodeMapper returns a mapper that tells warn, once each, of values that had to take another form.
func NewNodeMapper(spec *job.Node, warn func(string)) *NodeMapper {
	m := &NodeMapper{mapper: newMapper(&spec.Mapping, warn), tree: spec.TimeTree}
	m.label = m.compile(spec.Label.Value)
	for _, label := range spec.ExtraLabels {
		m.extraLabels = append(m.extraLabels, m.compile(label.Value))
	}
	if m.tree != nil {
		m.time = m.compile(m.tree.Field)
	}
	return m
}

// Map returns all of a row's nodes, or why the row is bad. The nodes and their slices are valid until the next call.
func (m *NodeMapper) Map(row graph.Row) ([]Node, error) {
	m.nodes, m.labels = m.nodes[:0], m.labels[:0]
	if err := m.run(row, false, m.add); err != nil {
		return nil, err
	}
	return m.nodes, nil
}

// Keys is Map with only labels and keys, for a bad row. A node counts if where fails for it. An error says that some
// node could not be named; those that could are returned with it.
func (m *NodeMapper) Keys(row graph.Row) ([]Node, error) {
	m.nodes = m.nodes[:0]
	err := m.run(row, true, m.add)
	return m.nodes, err
}

func (m *NodeMapper) add(keysOnly bool) (err error) {
	var node Node
	node.Label, err = m.label.name(&m.scope, "label", cypher.CheckLabel)
	if err != nil {
		return err
	}
	node.Key, err = m.ownKey()
	if err != nil {
		return err
	}
	if !keysOnly {
		node.Properties, err = m.evalProperties(node.Key)
		if err != nil {
			return err
		}
		node.ExtraLabels, err = m.evalExtraLabels(node.Label)
		if err != nil {
			return err
		}
		node.Time, err = m.evalTime()
		if err != nil {
			return fmt.Errorf("time_tree: %w", err)
		}
	}
	m.nodes = append(m.nodes, node)
	return nil
}

// evalExtraLabels returns each label once. A value may give null for none, or a list for several.
func (m *NodeMapper) evalExtraLabels(main string) ([]string, error) {
	start := len(m.labels)
	for _, v := range m.extraLabels {
		result, err := v.eval(&m.scope)
		if err != nil {
			return nil, fmt.Errorf("extra_labels: %w", err)
		}
		items, isList := result.([]any)
		if !isList {
			items = []any{result}
		}
		for _, item := range items {
			if item == nil {
				continue
			}
			label, err := v.asName(item, "extra label", cypher.CheckLabel)
			if err != nil {
				return nil, err
			}
			if label != main && !slices.Contains(m.labels[start:], label) {
				m.labels = append(m.labels, label)
			}
		}
	}
	if start == len(m.labels) {
		return nil, nil
	}
	return slices.Clip(m.labels[start:]), nil
}

func (m *NodeMapper) evalTime() (any, error) {
	if m.time == nil {
		return nil, nil
	}
	result, err := m.time.eval(&m.scope)
	if result == nil || err != nil {
		return nil, err
	}
	return m.tree.Clock(result)
}
