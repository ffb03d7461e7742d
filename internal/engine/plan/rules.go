package plan

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// Rules are a database's indexes and constraints.
type Rules []*graph.SchemaRule

func isUniqueness(rule *graph.SchemaRule) bool {
	return rule.Kind == graph.UniqueConstraint || rule.Kind == graph.KeyConstraint
}

func isConstraint(rule *graph.SchemaRule) bool {
	return strings.HasSuffix(string(rule.Kind), "constraint")
}

// isWithin reports whether a rule is on a naming's label, and on some or all of its key.
func isWithin(rule *graph.SchemaRule, naming Naming) bool {
	outside := func(name string) bool { return !slices.Contains(naming.Key, name) }
	return !rule.OnRelationships && slices.Equal(rule.Tokens, []string{naming.Label}) && !slices.ContainsFunc(rule.Properties, outside)
}

// IsUnique reports whether a constraint keeps two nodes from having one key.
func (r Rules) IsUnique(naming Naming) bool {
	return slices.ContainsFunc(r, func(rule *graph.SchemaRule) bool { return isUniqueness(rule) && isWithin(rule, naming) })
}

// IndexOn returns the plain index on exactly a naming's key, or nil.
func (r Rules) IndexOn(naming Naming) *graph.SchemaRule {
	for _, rule := range r {
		if rule.Kind == graph.RangeIndex && isWithin(rule, naming) && len(rule.Properties) == len(naming.Key) {
			return rule
		}
	}
	return nil
}

// Constrain reports whether a constraint, other than on the step's own key, could refuse one of its changes. Which
// rows are bad then depends on their order.
func (r Rules) Constrain(step *Step) bool {
	return slices.ContainsFunc(r, func(rule *graph.SchemaRule) bool { return constrains(rule, step) })
}

func constrains(rule *graph.SchemaRule, step *Step) bool {
	if !isConstraint(rule) || rule.OnRelationships != (step.Relationship != nil) {
		return false
	}
	token := rule.Tokens[0]
	key := step.KeyNames()
	switch {
	case step.Extras[token]:
		return true
	case !step.Tokens[token]:
		setsOne := slices.ContainsFunc(rule.Properties, func(name string) bool { return step.PropertyNames[name] })
		return step.Node != nil && step.labelsOverlap && setsOne
	case !isUniqueness(rule):
		return true
	case step.Node != nil && step.Merges() && slices.Equal(slices.Sorted(slices.Values(rule.Properties)), key):
		return false
	}
	return slices.ContainsFunc(rule.Properties, func(name string) bool { return step.PropertyNames[name] || slices.Contains(key, name) })
}
