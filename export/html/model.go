package html

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// noLabel stands for the label of nodes that have none.
const noLabel = ""

// model counts the labels, types and properties of the whole graph.
type model struct {
	nodes, relationships int64
	labels, types        tokens
	// A kind is a combination of labels. Kinds holds the labels of each, and kindNumbers its index by picture.LabelsKey.
	kinds       [][]string
	kindNumbers map[string]int64
	links       map[link]int64
	rules       []*graph.SchemaRule
}

// link is a type of relationship between two kinds of node.
type link struct {
	start    int64
	typeName string
	end      int64
}

// token is a label or a type.
type token struct {
	count      int64
	properties map[typedName]int64
	// index is the token's place in the page's list, once the model is described.
	index int
}

type typedName struct {
	name string
	of   render.Type
}

type tokens map[string]*token

func newModel() *model {
	return &model{labels: tokens{}, types: tokens{}, kindNumbers: map[string]int64{}, links: map[link]int64{}}
}

// addNode returns the number of the node's kind.
func (m *model) addNode(labels []string, properties []render.Property) int64 {
	m.nodes++
	key := picture.LabelsKey(labels)
	number, known := m.kindNumbers[key]
	if !known {
		number = int64(len(m.kinds))
		m.kindNumbers[strings.Clone(key)] = number
		m.kinds = append(m.kinds, ownLabels(labels))
	}
	for _, label := range m.kinds[number] {
		m.labels.add(label, properties)
	}
	return number
}

func ownLabels(labels []string) []string {
	if len(labels) == 0 {
		return []string{noLabel}
	}
	return slices.Compact(slices.Sorted(slices.Values(labels)))
}

func (m *model) addRelationship(typeName string, properties []render.Property) {
	m.relationships++
	m.types.add(typeName, properties)
}

func (all tokens) add(name string, properties []render.Property) {
	t := all[name]
	if t == nil {
		t = &token{properties: map[typedName]int64{}}
		all[strings.Clone(name)] = t
	}
	t.count++
	for _, p := range properties {
		t.properties[typedName{p.Name, p.Type}]++
	}
}

// describe gives the page its model.
func (m *model) describe(ctx context.Context, data *pageData) error {
	data.NodeCount, data.RelationshipCount = m.nodes, m.relationships
	data.Labels = m.labels.describe(m.rules, false)
	data.Types = m.types.describe(m.rules, true)
	for i, label := range data.Labels {
		color := picture.NthColor(i)
		if label.Name == noLabel {
			color = picture.Grey
		}
		data.Labels[i].Color = fmt.Sprintf("#%x", color[:])
	}
	data.Links = m.describeLinks()
	return m.placeLabels(ctx, data)
}

// describe lists the tokens, the most common first.
func (all tokens) describe(rules []*graph.SchemaRule, areTypes bool) []tokenData {
	names := slices.SortedFunc(maps.Keys(all), func(a, b string) int {
		return cmp.Or(cmp.Compare(all[b].count, all[a].count), strings.Compare(a, b))
	})
	list := make([]tokenData, len(names))
	for i, name := range names {
		t := all[name]
		t.index = i
		list[i] = tokenData{Name: name, Count: t.count}
		for property, count := range t.properties {
			list[i].Properties = append(list[i].Properties, propertyData{property.name, property.of.String(), count})
		}
		slices.SortFunc(list[i].Properties, func(a, b propertyData) int {
			return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Type, b.Type))
		})
		for _, rule := range rules {
			if rule.OnRelationships == areTypes && slices.Contains(rule.Tokens, name) {
				list[i].Rules = append(list[i].Rules, string(rule.Kind)+" on "+strings.Join(rule.Properties, ", "))
			}
		}
		slices.Sort(list[i].Rules)
	}
	return list
}

// labelIndexes returns the places of some labels in the page's list. The rarest comes first: it says most about a
// node, so it gives the node its colour and its place in the model's diagram.
func (m *model) labelIndexes(labels []string) []int {
	var indexes []int
	for _, label := range ownLabels(labels) {
		indexes = append(indexes, m.labels[label].index)
	}
	slices.Sort(indexes)
	slices.Reverse(indexes)
	return indexes
}

func (m *model) describeLinks() []linkData {
	counts := map[[3]int]int64{}
	for l, count := range m.links {
		start, end := m.labelIndexes(m.kinds[l.start])[0], m.labelIndexes(m.kinds[l.end])[0]
		counts[[3]int{start, end, m.types[l.typeName].index}] += count
	}
	links := []linkData{}
	for _, key := range slices.SortedFunc(maps.Keys(counts), func(a, b [3]int) int { return slices.Compare(a[:], b[:]) }) {
		links = append(links, linkData{Start: key[0], End: key[1], Type: key[2], Count: counts[key]})
	}
	return links
}

// placeLabels lays out the model's diagram.
func (m *model) placeLabels(ctx context.Context, data *pageData) error {
	placer := picture.Placer{Layout: export.ForceLayout}
	for _, label := range data.Labels {
		placer.AddNode(&graph.Node{ID: label.Name}, nil)
	}
	for _, l := range data.Links {
		placer.AddRelationship(data.Labels[l.Start].Name, data.Labels[l.End].Name)
	}
	spots, err := placer.Diagram(ctx)
	for i, spot := range spots {
		data.Labels[i].X, data.Labels[i].Y = spot.X, spot.Y
	}
	return err
}
