package mirror

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline/job"
)

// settleNodeClaims completes the claims to nodes, once all rows have been read.
func (r *Reading) settleNodeClaims() error {
	for _, step := range r.plan.Steps {
		scope, static := plan.StaticScope(step)
		if static && step.Node != nil {
			r.claims.give(step, scope)
		}
	}
	r.adopt(true)
	return r.checkNodeKeys()
}

// settleRelationshipClaims completes the claims, once the relationships' ends are known.
func (r *Reading) settleRelationshipClaims() error {
	for _, step := range r.plan.Steps {
		scope, static := plan.StaticScope(step)
		if !static || step.Node != nil {
			continue
		}
		for _, start := range r.endChoices(step, scope.Start, step.Relationship.Start) {
			for _, end := range r.endChoices(step, scope.End, step.Relationship.End) {
				r.claims.give(step, between(step, scope.Own, [2]plan.Scope{start, end}))
			}
		}
	}
	r.adopt(false)
	if err := r.checkRelationshipKeys(); err != nil {
		return err
	}
	return r.claims.rank()
}

// endChoices returns the scopes of the nodes that an end can find.
func (r *Reading) endChoices(step *plan.Step, naming plan.Naming, end job.End) (choices []plan.Scope) {
	if !r.isOnlyAlias(naming) {
		choices = append(choices, plan.Scope{Own: naming, Constants: step.ConstantsOf(end.Key)})
	}
	for _, one := range r.claims.answering(naming) {
		if !one.isRetired() {
			choices = append(choices, one.Scope)
		}
	}
	return choices
}

// isOnlyAlias reports whether a naming finds the job's own nodes by other properties than their key.
func (r *Reading) isOnlyAlias(naming plan.Naming) bool {
	return slices.ContainsFunc(r.claims.nodes(), func(one *claim) bool {
		return !one.isRetired() && one.Own.Label == naming.Label && one.Own.ID() != naming.ID()
	})
}

// between returns the scope of a step's relationships between the nodes of two scopes.
func between(step *plan.Step, own plan.Naming, ends [2]plan.Scope) plan.Scope {
	constants := slices.Concat(ends[0].Constants, ends[1].Constants, step.ConstantsOf(step.Key))
	return plan.Scope{Own: own, Start: ends[0].Own, End: ends[1].Own, Constants: constants}
}

// adopt finds a mapping for each claim of earlier runs that no row has given now, to nodes or else to relationships.
// If there is none, the job gives the claim up, unless its elements are to be deleted.
func (r *Reading) adopt(nodes bool) {
	var kept []*claim
	for _, one := range r.claims.all {
		if one.step == nil && one.IsNode() == nodes {
			at := slices.IndexFunc(r.plan.Steps, func(step *plan.Step) bool { return r.couldGive(step, one) })
			if at >= 0 {
				one.step = r.plan.Steps[at]
			} else if !r.WholeSource {
				r.abandoned = append(r.abandoned, one)
				continue
			}
		}
		kept = append(kept, one)
	}
	r.claims.replace(kept)
}

func (r *Reading) couldGive(step *plan.Step, one *claim) bool {
	if step.Node != nil {
		return one.IsNode() && one.mayBeNamed(step.Node.Label, one.Own.Label) && plan.ScopeOf(step, one.shape).ID() == one.key
	}
	mapping := step.Relationship
	if one.IsNode() || !one.mayBeNamed(mapping.Type, one.Own.Label) {
		return false
	}
	own := plan.NewNaming(one.Own.Label, step.KeyNames())
	for _, start := range r.possibleEnds(step, one, mapping.Start, one.Start.Label) {
		for _, end := range r.possibleEnds(step, one, mapping.End, one.End.Label) {
			if between(step, own, [2]plan.Scope{start, end}).ID() == one.key {
				return true
			}
		}
	}
	return false
}

// possibleEnds is endChoices for a claim whose ends have a label. One from the data may have been any.
func (r *Reading) possibleEnds(step *plan.Step, one *claim, end job.End, label string) []plan.Scope {
	text, static := end.Label.Static()
	if static {
		return r.endChoices(step, plan.NewNaming(text, end.KeyNames()), end)
	}
	if !one.FromData {
		return nil
	}
	choices := r.endChoices(step, plan.NewNaming(label, end.KeyNames()), end)
	for _, node := range r.claims.nodes() {
		choices = append(choices, node.Scope)
	}
	return choices
}

func (c *claim) mayBeNamed(name job.Name, text string) bool {
	static, isStatic := name.Static()
	return isStatic && static == text || !isStatic && c.FromData
}

// checkNodeKeys refuses a label whose nodes are made with two keys, since a node could then belong to two rows.
func (r *Reading) checkNodeKeys() error {
	type maker struct {
		naming plan.Naming
		at     job.Position
	}
	first := map[string]maker{}
	var makers []maker
	for _, one := range r.claims.nodes() {
		if one.given != nil {
			makers = append(makers, maker{one.Own, one.step.At})
		}
	}
	for _, step := range r.plan.Steps {
		for _, need := range step.Needs() {
			if step.Relationship != nil && need.Unique {
				makers = append(makers, maker{need.Naming, step.At})
			}
		}
	}
	for _, m := range makers {
		earlier, known := first[m.naming.Label]
		if !known {
			first[m.naming.Label] = m
		} else if earlier.naming.ID() != m.naming.ID() {
			return graph.Usagef("%s: %s nodes are made with the key [%s] here and [%s] at %s, so a mirror can't tell which row a node belongs to; give both one key",
				m.at, m.naming.Label, strings.Join(m.naming.Key, ", "), strings.Join(earlier.naming.Key, ", "), earlier.at)
		}
	}
	return nil
}

// checkRelationshipKeys refuses two mappings that name the same relationships differently.
func (r *Reading) checkRelationshipKeys() error {
	first := map[[3]string]*claim{}
	for _, one := range r.claims.all {
		if one.IsNode() || one.given == nil {
			continue
		}
		labels := [3]string{one.Own.Label, one.Start.Label, one.End.Label}
		earlier := first[labels]
		if earlier == nil {
			first[labels] = one
		} else if earlier.namings != one.namings {
			return graph.Usagef("%s: a mirror would remove the relationships of the mapping at %s, which has other keys: give both the same keys, or another type",
				one.step.At, earlier.step.At)
		}
	}
	return nil
}
