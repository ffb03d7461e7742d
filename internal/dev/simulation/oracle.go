// Package simulation draws random jobs and histories, runs them through the engine, and holds the result against an
// oracle that merges one row at a time. It works with any target and any source.
package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/pipeline/job"
)

// oracle is a graph that a job is merged into in the plainest way. It shares only the mappers with the engine.
type oracle struct {
	nodes         []*graph.Node
	relationships []*graph.Relationship
	// unique has the uniqueness constraints.
	unique []*graph.SchemaRule
	// constrained says that one of them has refused a row.
	constrained bool
}

func newOracle(elements []graph.Element) *oracle {
	o := &oracle{}
	for _, element := range elements {
		switch e := element.(type) {
		case *graph.Node:
			o.nodes = append(o.nodes, &graph.Node{ID: "old " + e.ID, Labels: slices.Clone(e.Labels), Properties: updated(e.Properties, nil)})
		case *graph.Relationship:
			o.relationships = append(o.relationships, &graph.Relationship{Type: e.Type, Start: "old " + e.Start, End: "old " + e.End, Properties: updated(e.Properties, nil)})
		}
	}
	return o
}

func (o *oracle) elements() (all []graph.Element) {
	for _, n := range o.nodes {
		all = append(all, n)
	}
	for _, r := range o.relationships {
		all = append(all, r)
	}
	return all
}

// equal is Cypher's =, for the values that the simulation puts into keys.
func equal(a, b any) bool {
	asFloat := func(value any) any {
		n, isInteger := value.(int64)
		if isInteger {
			return float64(n)
		}
		return value
	}
	_, isList := a.([]any)
	return a != nil && !isList && asFloat(a) == asFloat(b)
}

func has(properties map[string]any, key []mapper.Property) bool {
	return !slices.ContainsFunc(key, func(p mapper.Property) bool { return !equal(properties[p.Name], p.Value) })
}

func updated(properties map[string]any, changes []mapper.Property) map[string]any {
	result := map[string]any{}
	maps.Copy(result, properties)
	for _, p := range changes {
		result[p.Name] = p.Value
	}
	maps.DeleteFunc(result, func(_ string, value any) bool { return value == nil })
	return result
}

func (o *oracle) match(label string, key []mapper.Property) (found []*graph.Node) {
	for _, n := range o.nodes {
		if slices.Contains(n.Labels, label) && has(n.Properties, key) {
			found = append(found, n)
		}
	}
	return found
}

func (o *oracle) create(label string, key []mapper.Property) []*graph.Node {
	n := &graph.Node{ID: strconv.Itoa(len(o.nodes)), Labels: []string{label}, Properties: updated(nil, key)}
	o.nodes = append(o.nodes, n)
	return []*graph.Node{n}
}

func (o *oracle) violatesAConstraint() bool {
	for _, rule := range o.unique {
		for _, n := range o.match(rule.Tokens[0], nil) {
			var key []mapper.Property
			for _, name := range rule.Properties {
				key = append(key, mapper.Property{Name: name, Value: n.Properties[name]})
			}
			if len(o.match(rule.Tokens[0], key)) > 1 {
				return true
			}
		}
	}
	return false
}

// mergeNode reports whether the constraints allow the change. If not, it is undone.
func (o *oracle) mergeNode(change mapper.Node, mode job.Mode) bool {
	count := len(o.nodes)
	nodes := o.match(change.Label, change.Key)
	if nodes == nil || mode == job.ModeCreate {
		nodes = o.create(change.Label, change.Key)
	}
	var before []graph.Node
	for _, n := range nodes {
		before = append(before, *n)
		n.Labels = slices.Compact(slices.Sorted(slices.Values(slices.Concat(n.Labels, change.ExtraLabels))))
		n.Properties = updated(n.Properties, change.Properties)
	}
	if !o.violatesAConstraint() {
		return true
	}
	for i, n := range nodes {
		*n = before[i]
	}
	o.nodes, o.constrained = o.nodes[:count], true
	return false
}

// mergeRelationship reports whether the row is good.
func (o *oracle) mergeRelationship(change mapper.Relationship, spec *job.Relationship) bool {
	ends := []mapper.End{change.Start, change.End}
	good, lands := true, true
	for i, missing := range []job.Missing{spec.Start.Missing, spec.End.Missing} {
		if missing != job.MissingCreate && o.match(ends[i].Label, ends[i].Key) == nil {
			good, lands = good && missing == job.MissingSkip, false
		}
	}
	if !lands {
		return good
	}
	var nodes [2][]*graph.Node
	for i, end := range ends {
		nodes[i] = o.match(end.Label, end.Key)
		if nodes[i] == nil {
			nodes[i] = o.create(end.Label, end.Key)
		}
	}
	for _, start := range nodes[0] {
		for _, end := range nodes[1] {
			o.mergeBetween(start, end, change, spec.Mode)
		}
	}
	return true
}

func (o *oracle) mergeBetween(start, end *graph.Node, change mapper.Relationship, mode job.Mode) {
	matched := false
	for _, r := range o.relationships {
		if mode == job.ModeMerge && r.Start == start.ID && r.End == end.ID && r.Type == change.Type && has(r.Properties, change.Key) {
			matched = true
			r.Properties = updated(r.Properties, change.Properties)
		}
	}
	if !matched {
		properties := updated(updated(nil, change.Key), change.Properties)
		o.relationships = append(o.relationships, &graph.Relationship{Type: change.Type, Start: start.ID, End: end.ID, Properties: properties})
	}
}

// merge runs a job over rows, by source, and returns those that are rejected, some more than once.
func (o *oracle) merge(spec *job.Job, rows map[string][]graph.Row) (rejected []graph.Row) {
	good, rejected := sortOut(spec, rows)
	for _, mapping := range spec.Nodes {
		m, given := mapper.NewNodeMapper(mapping, nil), givenNames{}
		m.Flattened().Forgo()
		for _, row := range good[mapping.Source] {
			changes, _ := m.Map(row)
			for _, change := range changes {
				change.Properties = given.withRemovals(mapper.Node{Label: change.Label, Key: change.Key}, change.Properties)
				if !o.mergeNode(change, mapping.Mode) {
					rejected = append(rejected, row)
				}
			}
		}
	}
	for _, mapping := range spec.Relationships {
		m, given := mapper.NewRelationshipMapper(mapping, nil), givenNames{}
		m.Flattened().Forgo()
		for _, row := range good[mapping.Source] {
			changes, _ := m.Map(row)
			for _, change := range changes {
				change.Properties = given.withRemovals(mapper.Relationship{Type: change.Type, Start: change.Start, End: change.End, Key: change.Key}, change.Properties)
				if !o.mergeRelationship(change, mapping) {
					rejected = append(rejected, row)
				}
			}
		}
	}
	return rejected
}

// givenNames has the properties that one mapping has given each element.
type givenNames map[string][]string

// withRemovals adds a null for each property that an earlier row has given from a map which is null now.
func (g givenNames) withRemovals(element any, properties []mapper.Property) []mapper.Property {
	if !slices.ContainsFunc(properties, func(p mapper.Property) bool { return strings.HasPrefix(p.Name, "home") }) {
		return properties // That is the only map in the simulation's rows.
	}
	key := fmt.Sprint(element)
	all := slices.Clone(properties)
	for _, p := range properties {
		for _, name := range g[key] {
			if p.Value == nil && strings.HasPrefix(name, p.Name+"_") {
				all = append(all, mapper.Property{Name: name})
			}
		}
		g[key] = append(g[key], p.Name)
	}
	return all
}

// sortOut sets aside the rows that any mapping of their source can't take.
func sortOut(spec *job.Job, rows map[string][]graph.Row) (good map[string][]graph.Row, bad []graph.Row) {
	tries := map[string][]func(graph.Row) error{}
	for _, mapping := range spec.Nodes {
		tries[mapping.Source] = append(tries[mapping.Source], trying(mapper.NewNodeMapper(mapping, nil).Map))
	}
	for _, mapping := range spec.Relationships {
		tries[mapping.Source] = append(tries[mapping.Source], trying(mapper.NewRelationshipMapper(mapping, nil).Map))
	}
	good = map[string][]graph.Row{}
	for source, all := range rows {
		for _, row := range all {
			if slices.ContainsFunc(tries[source], func(try func(graph.Row) error) bool { return try(row) != nil }) {
				bad = append(bad, row)
			} else {
				good[source] = append(good[source], row)
			}
		}
	}
	return good, bad
}

func trying[T any](mapRow func(graph.Row) ([]T, error)) func(graph.Row) error {
	return func(row graph.Row) error {
		_, err := mapRow(row)
		return err
	}
}
