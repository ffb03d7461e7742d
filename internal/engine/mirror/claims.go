package mirror

import (
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
)

// claim is one scope of the elements that the job owns.
type claim struct {
	// Owned has all the names that the job has given the elements, and given those of this run's rows. That is nil if
	// neither a row nor the job's text names the scope.
	*state.Owned
	given *state.Owned
	// earlier is the claim as the run found it, or nil.
	earlier *state.Owned
	// step is the first mapping that gives such elements, or could. It is nil for the scope of a mapping that is gone.
	step *plan.Step

	key     string
	namings namings
	shape   *plan.Shape
	// lastSet has been learned already.
	lastSet *nameSet
}

// claims are all of a job's scopes. Nodes are attributed to the first claim that they fall under.
type claims struct {
	registry  *registry
	all       []*claim
	byKey     map[string]*claim
	byNamings map[namings][]*claim
}

func newClaims(r *registry, stored state.Ownership) *claims {
	c := &claims{registry: r, byKey: map[string]*claim{}, byNamings: map[namings][]*claim{}}
	for _, owned := range stored {
		one := c.add(owned.Scope, owned.FromData)
		one.earlier = owned
		maps.Copy(one.Properties, owned.Properties)
		maps.Copy(one.Labels, owned.Labels)
	}
	return c
}

func (c *claims) add(scope plan.Scope, fromData bool) *claim {
	one := &claim{Owned: state.NewOwned(scope, fromData), key: scope.ID(), namings: c.registry.namingsOf(scope), shape: scope.Shape()}
	c.all = append(c.all, one)
	c.index(one)
	return one
}

func (c *claims) index(one *claim) {
	c.byKey[one.key] = one
	c.byNamings[one.namings] = append(c.byNamings[one.namings], one)
}

// replace keeps only some claims, in a new order.
func (c *claims) replace(all []*claim) {
	c.all = all
	clear(c.byKey)
	clear(c.byNamings)
	for _, one := range all {
		c.index(one)
	}
}

// give returns the claim to a scope that a step gives.
func (c *claims) give(step *plan.Step, scope plan.Scope) *claim {
	_, static := plan.StaticScope(step)
	one := c.byKey[scope.ID()]
	if one == nil {
		one = c.add(scope, !static)
	}
	if one.given == nil {
		one.step, one.FromData = step, !static
		one.given = state.NewOwned(scope, !static)
	}
	return one
}

// learn adds the names of a part.
func (c *claim) learn(set *nameSet) {
	if set == c.lastSet {
		return
	}
	c.lastSet = set
	for _, owned := range []*state.Owned{c.Owned, c.given} {
		owned.Properties.Add(set.properties...)
		owned.Labels.Add(set.labels...)
	}
}

// of returns the claim that an element falls under, or nil if the job does not own it.
func (c *claims) of(element id) *claim {
	for _, one := range c.byNamings[element.namings()] {
		if !one.HasConstants() || one.Admits(element.keys()) {
			return one
		}
	}
	return nil
}

// nodes lists the claims to nodes.
func (c *claims) nodes() []*claim {
	return slices.DeleteFunc(slices.Clone(c.all), func(one *claim) bool { return !one.IsNode() })
}

// isMainLabel reports whether the job owns nodes by a label.
func (c *claims) isMainLabel(label string) bool {
	return slices.ContainsFunc(c.all, func(one *claim) bool { return one.IsNode() && one.Own.Label == label })
}

// answering lists the claims whose nodes a naming can find, although it is not their own: by an extra label, or by other
// properties than their key.
func (c *claims) answering(naming plan.Naming) []*claim {
	return slices.DeleteFunc(c.nodes(), func(one *claim) bool {
		return one.Own.ID() == naming.ID() || one.Own.Label != naming.Label && !one.Labels[naming.Label]
	})
}

// namesLike returns all the properties and labels that the job owns on a claim's elements. Claims to one label share them.
func (c *claims) namesLike(one *claim) (properties, labels plan.Names) {
	properties, labels = plan.Names{}, plan.Names{}
	for _, other := range c.all {
		if other.Own.Label == one.Own.Label && other.Start.Label == one.Start.Label && other.End.Label == one.End.Label {
			maps.Copy(properties, other.Properties)
			maps.Copy(labels, other.Labels)
			properties.Add(other.Own.Key...)
		}
	}
	for _, name := range one.Own.Key {
		delete(properties, name)
	}
	return properties, labels
}

// rank puts nodes before relationships, the scopes of mappings that are gone last, and a scope before those whose label
// its nodes have as an extra one.
func (c *claims) rank() error {
	var ranked []*claim
	left := slices.DeleteFunc(c.nodes(), (*claim).isRetired)
	for len(left) > 0 {
		next := slices.IndexFunc(left, func(one *claim) bool { return !slices.ContainsFunc(left, one.yieldsTo) })
		if next < 0 {
			return graph.Usagef("%s: nodes named by %s get an extra label that other nodes are named by, and the other way round, so a mirror can't tell them apart; name them all by one label",
				left[0].step.At, left[0].Own.Label)
		}
		ranked = append(ranked, left[next])
		left = slices.Delete(left, next, next+1)
	}
	for _, belongs := range []func(*claim) bool{
		func(one *claim) bool { return one.IsNode() && one.isRetired() },
		func(one *claim) bool { return !one.IsNode() && !one.isRetired() },
		func(one *claim) bool { return !one.IsNode() && one.isRetired() },
	} {
		for _, one := range c.all {
			if belongs(one) {
				ranked = append(ranked, one)
			}
		}
	}
	c.replace(ranked)
	return nil
}

func (c *claim) isRetired() bool { return c.step == nil }

func (c *claim) yieldsTo(other *claim) bool {
	return other != c && other.given != nil && other.given.Labels[c.Own.Label]
}

// ownership returns all that the job has given.
func (c *claims) ownership() (all state.Ownership) {
	for _, one := range c.all {
		all = append(all, one.Owned)
	}
	return all
}

// givenOwnership returns what the job gives now.
func (c *claims) givenOwnership() (all state.Ownership) {
	for _, one := range c.all {
		if one.given != nil {
			all = append(all, one.given)
		}
	}
	return all
}

// hasGrown reports whether the job now owns something that it did not, and that others may therefore have written.
func (c *claims) hasGrown() bool {
	return c.hasNewToken() || slices.ContainsFunc(c.all, func(one *claim) bool { return len(one.Properties) > len(one.earlier.Properties) })
}

// hasNewToken is hasGrown for all but properties.
func (c *claims) hasNewToken() bool {
	return slices.ContainsFunc(c.all, func(one *claim) bool { return one.earlier == nil || len(one.Labels) > len(one.earlier.Labels) })
}

// tokens lists the labels and types of the elements that the job owns.
func (c *claims) tokens() []state.Token {
	tokens := map[state.Token]bool{}
	for _, one := range c.all {
		tokens[state.TokenOf(one.shape)] = true
		for label := range one.Labels {
			tokens[state.Label(label)] = true
		}
	}
	return slices.Sorted(maps.Keys(tokens))
}
