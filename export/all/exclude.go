package all

import (
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/exclusion"
)

// excluder takes the properties of Options.ExcludeProperties out of a graph.
type excluder struct {
	options Options
	matched map[string]bool
}

// apply returns a copy of an element without those properties, or nil for a rule that would demand one.
func (x *excluder) apply(element graph.Element) graph.Element {
	if len(x.options.ExcludeProperties) == 0 {
		return element
	}
	switch e := element.(type) {
	case *graph.Node:
		node := *e
		node.Properties = x.without(e.Labels, e.Properties)
		return &node
	case *graph.Relationship:
		relationship := *e
		relationship.Properties = x.without([]string{e.Type}, e.Properties)
		return &relationship
	case *graph.SchemaRule:
		if x.isDemandedBy(e) {
			x.warnf("the %s %s is left out, because it demands an excluded property", e.Kind, e.Name)
			return nil
		}
	}
	return element
}

func (x *excluder) without(tokens []string, properties map[string]any) map[string]any {
	kept := maps.Clone(properties)
	maps.DeleteFunc(kept, func(name string, _ any) bool { return x.excludes(tokens, name) })
	return kept
}

func (x *excluder) isDemandedBy(rule *graph.SchemaRule) bool {
	demands := rule.Kind == graph.KeyConstraint || rule.Kind == graph.ExistsConstraint
	return demands && slices.ContainsFunc(rule.Properties, func(name string) bool { return x.excludes(rule.Tokens, name) })
}

func (x *excluder) excludes(tokens []string, name string) (excluded bool) {
	for _, pattern := range x.options.ExcludeProperties {
		if exclusion.Matches(pattern, tokens, name) {
			x.matched[pattern] = true
			excluded = true
		}
	}
	return excluded
}

// warnOfUnmatched tells of a name that left nothing out: after a slip, the file has what was to be kept from it.
func (x *excluder) warnOfUnmatched() {
	for _, pattern := range x.options.ExcludeProperties {
		if !x.matched[pattern] && !x.options.SchemaOnly {
			x.warnf("--exclude-property %s leaves nothing out, because no node or relationship has that property", pattern)
		}
	}
}

func (x *excluder) warnf(format string, args ...any) {
	if x.options.Warn != nil {
		x.options.Warn(fmt.Sprintf(format, args...))
	}
}
