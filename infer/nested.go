package infer

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/expression"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// addNested offers a field's objects or list items as nodes. It reports whether they then hold all that the field does.
func (s *sample) addNested(f *field) bool {
	shadowed := slices.ContainsFunc(s.root.key, func(b binding) bool { return strings.HasPrefix(b.field+".", "item.") })
	if allAre(f.values, graph.KindMap) {
		condition := f.name + " != nil"
		if e, err := expression.Compile(condition); err != nil || !slices.Equal(e.Fields, []string{f.name}) {
			return false
		}
		return s.addObjects(f.name, f.values, mapping{where: condition}, f.name+".")
	}
	if !allAre(f.values, graph.KindList) || shadowed {
		return false
	}
	var items []any
	for _, list := range f.values {
		items = append(items, list.([]any)...)
	}
	if allAre(items, graph.KindMap) {
		return s.addObjects(f.name, items, mapping{each: f.name}, "item.")
	}
	if allAre(items, graph.KindString) {
		r := s.attach(f.name, mapping{each: f.name}, end{s.labels.Take(labelFor(f.name)), []binding{{property: "name", field: "item"}}, true})
		r.notes.add("Offered: each text in the list %s as a node. The list is also a property, so either can go.", f.name)
	}
	return false
}

func (s *sample) attach(field string, m mapping, to end) *relationship {
	m.source = s.source.name
	r := &relationship{mapping: m, kind: name{text: typeFor(words(labelFor(field)))}, start: s.root.end(), end: to}
	s.relationships = append(s.relationships, r)
	return r
}

// addObjects makes nodes of the objects in a field. m selects them, and prefix leads to their fields.
func (s *sample) addObjects(name string, objects []any, m mapping, prefix string) bool {
	records := make([]graph.Row, len(objects))
	for i, object := range objects {
		records[i].Values = object.(map[string]any)
	}
	n := &node{mapping: m, label: labelFor(name)}
	n.source = s.source.name
	fields := s.usable(fieldsOf(records), &n.notes)
	own, why := sharedKey(fields, objects, n.label), "Guessed: those with one key are the same, so rows share them."
	if own == nil {
		if why = "Each belongs to its row, whose key it takes."; m.each != "" {
			own = slices.DeleteFunc(slices.Clone(fields), func(f *field) bool { return !f.isFull(len(objects)) })
			why = "Each belongs to its row. Guessed: the fields that tell a row's items apart; items that agree in all of them become one node."
		}
		if len(fields) == 0 || m.each != "" && len(own) == 0 {
			return false
		}
		n.key = s.ownerKey(fields)
	}
	for _, f := range fields {
		if slices.Contains(own, f) {
			n.key = append(n.key, s.bind(f, prefix))
		} else {
			n.properties = append(n.properties, s.bind(f, prefix))
		}
	}
	n.label = s.labels.Take(n.label)
	n.notes.add("Offered: the objects in %s as nodes. %s To keep them on %s, list %[1]s among its properties instead.", name, why, s.root.label)
	s.nodes = append(s.nodes, n)
	s.attach(name, m, n.end())
	return true
}

// isFull reports whether each of so many records has a value here that a key can hold.
func (f *field) isFull(records int) bool {
	return len(f.values) == records && !slices.ContainsFunc(f.values, func(value any) bool {
		return !graph.Storable(value) || graph.KindOf(value) == graph.KindList
	})
}

// sharedKey returns a field that names an object wherever it appears: objects that agree in it agree in all.
func sharedKey(fields []*field, objects []any, label string) []*field {
	for _, f := range keyCandidates(fields, len(objects), label) {
		contents := map[string]string{}
		contradicts := false
		for i, object := range objects {
			key, content := graph.Text(f.values[i]), graph.Text(object)
			contradicts = contradicts || contents[key] != "" && contents[key] != content
			contents[key] = content
		}
		if repeats := len(contents) < len(objects); !contradicts && (repeats || keyRank(f.name, label) <= 2) {
			return []*field{f}
		}
	}
	return nil
}

// ownerKey returns the root's key under names that say whose it is, and that none of the fields has.
func (s *sample) ownerKey(fields []*field) []binding {
	taken := sqldb.Names{}
	for _, f := range fields {
		taken[f.name] = true
	}
	key := slices.Clone(s.root.key)
	for i, b := range key {
		if !isNamedAfter(b.property, s.root.label) {
			b.property = strings.Join(slices.Concat(words(s.root.label), words(b.property)), "_")
		}
		key[i].property = taken.Take(b.property)
	}
	return key
}
