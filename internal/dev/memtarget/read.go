package memtarget

import (
	"context"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
)

func (s *session) Rules() plan.Rules { return s.db.snapshot().rules }

func (s *session) Count(_ context.Context, tokens []state.Token) (state.Counts, error) {
	g := s.db.snapshot()
	counts := state.Counts{}
	for _, token := range tokens {
		if !token.IsType() {
			counts[token] = int64(len(g.findNodes(plan.Naming{Label: token.Name()}, nil)))
			continue
		}
		counts[token] = 0
		for _, r := range g.relationships {
			if r.kind == token.Name() {
				counts[token]++
			}
		}
	}
	return counts, nil
}

// keyOf returns a node's key under a naming, or nil if it has none.
func (n *node) keyOf(naming plan.Naming) []any {
	if n == nil || !slices.Contains(n.labels, naming.Label) {
		return nil
	}
	return plan.ValuesOf(naming.Key, n.properties)
}

func elementOf(labels []string, properties map[string]any, detail target.Detail) (e target.Element) {
	if detail.Labels {
		e.Labels = labels
	}
	for _, name := range detail.Properties {
		if properties[name] != nil {
			e.Properties = with(e.Properties, []string{name}, []any{properties[name]})
		}
	}
	return e
}

func (s *session) ScanFew(ctx context.Context, scans []target.Scan) error {
	for _, scan := range scans {
		if err := s.Scan(ctx, scan.Scope, scan.Detail, scan.Visit); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) Scan(_ context.Context, scope plan.Scope, detail target.Detail, visit func(target.Element) error) error {
	g := s.db.snapshot()
	var found []target.Element
	add := func(labels []string, properties map[string]any, keys ...[]any) {
		e := elementOf(labels, properties, detail)
		e.Key = slices.Concat(keys...)
		if len(e.Key) == len(scope.Constants) && scope.Admits(e.Key) {
			found = append(found, e)
		}
	}
	for _, n := range g.nodes {
		if n != nil && scope.IsNode() {
			add(n.labels, n.properties, n.keyOf(scope.Own))
		}
	}
	for _, r := range g.relationships {
		if !scope.IsNode() && r.kind == scope.Own.Label {
			add(nil, r.properties, g.nodes[r.start].keyOf(scope.Start), g.nodes[r.end].keyOf(scope.End), plan.ValuesOf(scope.Own.Key, r.properties))
		}
	}
	for _, e := range found {
		if err := visit(e); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) Look(_ context.Context, changes []*plan.Change) ([][]target.Element, error) {
	g := s.db.snapshot()
	found := make([][]target.Element, len(changes))
	for i, c := range changes {
		detail := target.Detail{Labels: true, Properties: c.Shape.Names}
		if c.IsNode() {
			for _, id := range g.findNodes(c.Shape.Own, c.Key()) {
				found[i] = append(found[i], elementOf(g.nodes[id].labels, g.nodes[id].properties, detail))
			}
			continue
		}
		for _, place := range g.findRelationships(c) {
			found[i] = append(found[i], elementOf(nil, g.relationships[place].properties, detail))
		}
	}
	return found, nil
}

func (s *session) FindNodes(_ context.Context, ends []plan.End) (ids [][]int64, err error) {
	g := s.db.snapshot()
	for _, end := range ends {
		ids = append(ids, g.findNodes(end.Naming, end.Key))
	}
	return ids, nil
}

func (s *session) SharesLabels(_ context.Context, labels []string) (bool, error) {
	isOther := func(label string) bool { return !slices.Contains(labels, label) }
	return slices.ContainsFunc(s.db.snapshot().nodes, func(n *node) bool {
		return n != nil && len(slices.DeleteFunc(slices.Clone(n.labels), isOther)) > 1
	}), nil
}

func (s *session) HasKeyOfKind(_ context.Context, naming plan.Naming, property string, kind graph.Kind) (bool, error) {
	return slices.ContainsFunc(s.db.snapshot().nodes, func(n *node) bool {
		if n.keyOf(naming) == nil {
			return false
		}
		found := graph.KindOf(n.properties[property])
		if kind == graph.KindString {
			return found == graph.KindString
		}
		return found == graph.KindInteger || found == graph.KindFloat
	}), nil
}
