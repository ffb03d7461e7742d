package mapper

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/suggest"
	"github.com/graphferry/graphferry/pipeline/job"
)

// labelUse is a place where a job names nodes of one label: a node mapping, or an end.
type labelUse struct {
	label string
	at    job.Position
	key   []string
	// kinds holds, for each property that it gives, the kinds of value that it is known to take.
	kinds map[string][]graph.Kind
	// node is nil for an end, and creates says that nodes come into being here.
	node    *job.Node
	creates bool
}

func (c *checker) addNodes(spec *job.Node, m *mapper) {
	kinds := c.kindsOf(m, slices.Concat(m.properties, m.key))
	for _, name := range append([]job.Name{spec.Label}, spec.ExtraLabels...) {
		label, ok := name.Static()
		if ok {
			c.uses = append(c.uses, &labelUse{label, spec.At, spec.KeyNames(), kinds, spec, true})
		}
	}
}

func (c *checker) addEnd(spec job.End, m *mapper, key []property) {
	label, ok := spec.Label.Static()
	if ok {
		c.uses = append(c.uses, &labelUse{label, spec.At, spec.KeyNames(), c.kindsOf(m, key), nil, spec.Missing == job.MissingCreate})
	}
}

// kindsOf goes by the sample, and where that shows nothing, by the type that the job declares.
func (c *checker) kindsOf(m *mapper, properties []property) map[string][]graph.Kind {
	scopes := slices.DeleteFunc(c.scopes(m), func(s scope) bool {
		m.scope = s
		selected, err := m.selects()
		return !selected && err == nil
	})
	kinds := map[string][]graph.Kind{}
	for _, p := range properties {
		var found []graph.Kind
		for _, s := range scopes {
			result, err := p.value.eval(&s)
			if result != nil && err == nil && !slices.Contains(found, graph.KindOf(result)) {
				found = append(found, graph.KindOf(result))
			}
		}
		source := c.job.Sources[m.spec.Source]
		if found == nil && source != nil {
			declared := graph.KindNamed(cmp.Or(p.value.Type, source.Types[p.value.Field]))
			if declared != graph.KindInvalid {
				found = []graph.Kind{declared}
			}
		}
		kinds[p.name] = found
	}
	return kinds
}

func (c *checker) checkKeys() {
	var mapped []string
	for _, use := range c.uses {
		if use.node != nil {
			mapped = append(mapped, use.label)
		}
	}
	for i, use := range c.uses {
		// An end looks for what any other place creates. Of two places that create, the later is held to the earlier.
		var makers []*labelUse
		for k, other := range c.uses {
			if other.label == use.label && other.creates && (k < i || !use.creates) {
				makers = append(makers, other)
			}
		}
		if len(makers) == 0 && !use.creates {
			meant, near := suggest.Nearest(use.label, mapped)
			if near {
				Report(&c.problems, use.at, true, "this job makes no %s nodes, so they must exist already; did you mean %q?", use.label, meant)
			}
		}
		if use.node == nil {
			c.checkKeyNames(use, makers)
		}
		for _, name := range use.key {
			c.checkKeyKind(use, name, makers)
		}
	}
}

// checkKeyNames lets an end find nodes by other properties than their key, if the job gives them those.
func (c *checker) checkKeyNames(end *labelUse, makers []*labelUse) {
	var keyed *labelUse
	unset, unknown := slices.Clone(end.key), false
	for _, maker := range makers {
		if slices.Equal(maker.key, end.key) || maker.node != nil && maker.node.Mode != job.ModeCreate && len(maker.key) == 0 {
			return // A mapping that lacks its key has that problem, and no other.
		}
		if maker.node != nil {
			keyed, unknown = cmp.Or(keyed, maker), unknown || maker.node.Properties.All
			for property, kinds := range maker.kinds {
				unset = slices.DeleteFunc(unset, func(name string) bool {
					return name == property || strings.HasPrefix(name, property+"_") && (kinds == nil || slices.Contains(kinds, graph.KindMap))
				})
			}
		}
	}
	switch {
	case keyed == nil:
	case len(unset) > 0 && !unknown:
		Report(&c.problems, end.at, false, "this end finds %s by %s, which the job gives no such node; the mapping on line %d has the key [%s]",
			end.label, strings.Join(unset, " and "), keyed.at.Line, strings.Join(keyed.key, ", "))
	case len(keyed.key) > 0:
		Report(&c.problems, end.at, true, "this end finds %s by [%s], not by the key [%s] of the mapping on line %d, so that must be unique too",
			end.label, strings.Join(end.key, ", "), strings.Join(keyed.key, ", "), keyed.at.Line)
	}
}

func (c *checker) checkKeyKind(use *labelUse, name string, makers []*labelUse) {
	var other *labelUse
	// It is only certain to go wrong if all the nodes are known to be of another kind.
	certain := use.node == nil
	for _, maker := range makers {
		kinds, gives := maker.kinds[name]
		if slices.ContainsFunc(kinds, func(kind graph.Kind) bool { return mayEqual(kind, use.kinds[name]) }) {
			return
		}
		if len(kinds) > 0 {
			other = cmp.Or(other, maker)
		} else if gives || maker.node != nil && maker.node.Properties.All {
			certain = false
		}
	}
	if other != nil && len(use.kinds[name]) > 0 {
		Report(&c.problems, use.at, !certain, "%s.%s has the type %s here and %s on line %d, so the two never match; give both one type, with types or {field, type}",
			use.label, name, use.kinds[name][0], other.kinds[name][0], other.at.Line)
	}
}

// mayEqual reports whether Neo4j can find a value of one kind equal to a value of one of the others.
func mayEqual(kind graph.Kind, others []graph.Kind) bool {
	isNumber := func(k graph.Kind) bool { return k == graph.KindInteger || k == graph.KindFloat }
	return slices.Contains(others, kind) || isNumber(kind) && slices.ContainsFunc(others, isNumber)
}
