package owned

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline/job"
)

// pattern matches the elements that have a label or type and all properties of a key, with the key's constants.
type pattern struct {
	token string
	key   job.Key
}

func (p pattern) matches(tokens []string, properties map[string]any) bool {
	if !slices.Contains(tokens, p.token) {
		return false
	}
	for _, part := range p.key {
		value := properties[part.Name]
		if value == nil || part.Value.IsConstant() && !plan.SameKey(value, part.Value.Constant) {
			return false
		}
	}
	return true
}

// claim is what one mapping owns under one label or type.
type claim struct {
	pattern
	// labels and properties are all that the mapping names, or has given to any of these elements.
	labels, properties map[string]bool
	// ends are set for relationships.
	ends [2]*end
}

func newClaim(token string, m *job.Mapping) *claim {
	c := &claim{pattern: pattern{token, m.Key}, labels: map[string]bool{token: true}, properties: map[string]bool{}}
	for _, property := range slices.Concat(m.Key, m.Properties.List) {
		c.properties[property.Name] = true
	}
	return c
}

// end matches the nodes at one end of a mapping's relationships.
type end struct {
	pattern
	// number is the end's place in claims.ends.
	number int
	// foreign says that no mapping of the job gives such nodes.
	foreign bool
	// optional says that the end is foreign, and that the relationship is skipped if the node is not there.
	optional bool
}

// claims is all that a job owns. Where a label or a type comes from the data, it grows while the rows are read.
type claims struct {
	spec *job.Job
	// nodes are by label, and relationships by type.
	nodes, relationships map[string][]*claim
	ends                 []*end

	nodeClaims         map[nodeKind]*claim
	relationshipClaims map[relationshipKind]*claim
}

type nodeKind struct {
	mapping *job.Node
	label   string
}

type relationshipKind struct {
	mapping            *job.Relationship
	token, start, stop string
}

// newClaims has those of the mappings whose names are plain text, which own their elements even if they have no rows.
func newClaims(spec *job.Job) *claims {
	c := &claims{
		spec:               spec,
		nodes:              map[string][]*claim{},
		relationships:      map[string][]*claim{},
		nodeClaims:         map[nodeKind]*claim{},
		relationshipClaims: map[relationshipKind]*claim{},
	}
	for _, m := range spec.Nodes {
		if m.Label.IsConstant() {
			c.ofNodes(nodeKind{m, m.Label.String()})
		}
	}
	for _, m := range spec.Relationships {
		if m.Type.IsConstant() && m.Start.Label.IsConstant() && m.End.Label.IsConstant() {
			c.ofRelationships(relationshipKind{m, m.Type.String(), m.Start.Label.String(), m.End.Label.String()})
		}
	}
	return c
}

// ofNodes returns the claim on a kind of node, which it makes if there is none yet.
func (c *claims) ofNodes(kind nodeKind) *claim {
	known, found := c.nodeClaims[kind]
	if found {
		return known
	}
	made := newClaim(kind.label, &kind.mapping.Mapping)
	for _, label := range kind.mapping.ExtraLabels {
		if label.IsConstant() {
			made.labels[label.String()] = true
		}
	}
	c.nodeClaims[kind] = made
	c.nodes[kind.label] = append(c.nodes[kind.label], made)
	return made
}

// ofRelationships is ofNodes for relationships.
func (c *claims) ofRelationships(kind relationshipKind) *claim {
	known, found := c.relationshipClaims[kind]
	if found {
		return known
	}
	made := newClaim(kind.token, &kind.mapping.Mapping)
	made.ends = [2]*end{c.addEnd(kind.start, kind.mapping.Start), c.addEnd(kind.stop, kind.mapping.End)}
	c.relationshipClaims[kind] = made
	c.relationships[kind.token] = append(c.relationships[kind.token], made)
	return made
}

func (c *claims) addEnd(label string, spec job.End) *end {
	e := &end{pattern: pattern{label, spec.Key}, number: len(c.ends), foreign: isForeign(c.spec, spec)}
	e.optional = e.foreign && spec.Missing == job.MissingSkip
	c.ends = append(c.ends, e)
	return e
}

// isForeign reports whether no node mapping can give the nodes that an end names.
func isForeign(spec *job.Job, e job.End) bool {
	return !slices.ContainsFunc(spec.Nodes, func(m *job.Node) bool { return mayGive(m, e) })
}

// mayGive goes by the label, and by the key where a label comes from the data and could be any.
func mayGive(m *job.Node, e job.End) bool {
	if constantsDiffer(m.Key, e.Key) {
		return false
	}
	for _, label := range append([]job.Name{m.Label}, m.ExtraLabels...) {
		bothStatic := label.IsConstant() && e.Label.IsConstant()
		if bothStatic && label.String() == e.Label.String() || !bothStatic && mayGiveKey(m, e.Key) {
			return true
		}
	}
	return false
}

func mayGiveKey(m *job.Node, key job.Key) bool {
	named := slices.Concat(m.Key, m.Properties.List)
	for _, part := range key {
		// A map gives properties whose names start with its own.
		gives := func(p job.Property) bool { return p.Name == part.Name || strings.HasPrefix(part.Name, p.Name+"_") }
		if !m.Properties.All && !slices.ContainsFunc(named, gives) {
			return false
		}
	}
	return true
}

func constantsDiffer(a, b job.Key) bool {
	for _, one := range a {
		for _, other := range b {
			bothConstant := one.Value.IsConstant() && other.Value.IsConstant()
			if one.Name == other.Name && bothConstant && !plan.SameKey(one.Value.Constant, other.Value.Constant) {
				return true
			}
		}
	}
	return false
}
