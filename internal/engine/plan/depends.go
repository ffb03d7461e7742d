package plan

import "slices"

// DependsOnOthers reports whether writing a change of the step again could have an effect though the change is the same
// as last time, because another step sets the same property, or decides which element a key names.
func (p *Plan) DependsOnOthers(step *Step, rules Rules) bool {
	mayGainTwin := func(need Need) bool {
		return !rules.IsUnique(need.Naming) && slices.ContainsFunc(p.Steps, func(s *Step) bool { return s.Extras[need.Label] })
	}
	if step.Relationship != nil && slices.ContainsFunc(step.Needs(), mayGainTwin) {
		return true
	}
	for _, other := range p.Steps {
		if other == step {
			continue
		}
		bothNodes := other.Node != nil && step.Node != nil
		if step.sharesProperty(other) || step.looksUpWhatIsSetBy(other) || bothNodes && other.looksUpWhatIsSetBy(step) {
			return true
		}
	}
	return false
}

// NamingLabels lists the labels by which the plan finds nodes.
func (p *Plan) NamingLabels() []string {
	labels := Names{}
	for _, need := range p.Needs() {
		labels.Add(need.Label)
	}
	return labels.Sorted()
}

// AllowForOverlap says whether the target has a node with two of the [Plan.NamingLabels]. If it has, or the plan may
// give it one, steps with different labels can write the same elements.
func (p *Plan) AllowForOverlap(inTarget bool) {
	overlap := inTarget
	for _, label := range p.NamingLabels() {
		overlap = overlap || slices.ContainsFunc(p.Steps, func(s *Step) bool { return s.Extras[label] })
	}
	for _, step := range p.Steps {
		step.labelsOverlap = overlap
	}
}

// LabelsOverlap reports what [Plan.AllowForOverlap] has concluded.
func (p *Plan) LabelsOverlap() bool { return len(p.Steps) > 0 && p.Steps[0].labelsOverlap }

// Settles reports whether writing the plan a second time would change nothing. That is not certain if rows compete for
// a unique value, or if the first time can change which element a key names for a step that came before.
func (p *Plan) Settles(rules Rules) bool {
	for _, step := range p.Steps {
		manyLabels := len(step.StartLabels) > 1 || len(step.EndLabels) > 1 || step.Node != nil && len(step.Tokens) > 1
		if rules.Constrain(step) || step.NeedsRowOrder() || step.labelsOverlap && manyLabels {
			return false
		}
		renames := func(other *Step) bool {
			if step.Node != nil {
				return other != step && step.looksUpWhatIsSetBy(other)
			}
			return step.sharesElements(other) && !slices.Equal(step.KeyNames(), other.KeyNames())
		}
		if slices.ContainsFunc(p.Steps, renames) {
			return false
		}
	}
	return true
}

// DependsOnCreation reports whether the step names nodes of a label that another step makes anew in every run.
func (p *Plan) DependsOnCreation(step *Step) bool {
	if slices.ContainsFunc(step.Needs(), func(need Need) bool { return p.creates(need.Label) }) {
		return true
	}
	createsAlike := func(s *Step) bool { return s.Relationship != nil && !s.Merges() && s.Tokens.Meets(step.Tokens) }
	return step.Relationship != nil && slices.ContainsFunc(p.Steps, createsAlike)
}

// creates reports whether a step under mode create gives nodes a label.
func (p *Plan) creates(label string) bool {
	return slices.ContainsFunc(p.Steps, func(s *Step) bool { return s.Node != nil && !s.Merges() && s.Gives(label) })
}

func (s *Step) sharesElements(other *Step) bool {
	if (s.Node == nil) != (other.Node == nil) {
		return false
	}
	if s.labelsOverlap {
		return s.Node != nil || s.Tokens.Meets(other.Tokens)
	}
	if s.Node != nil {
		return s.Tokens.Meets(other.Tokens) || s.Tokens.Meets(other.Extras) || s.Extras.Meets(other.Tokens)
	}
	return s.Tokens.Meets(other.Tokens) && s.StartLabels.Meets(other.StartLabels) && s.EndLabels.Meets(other.EndLabels)
}

func (s *Step) sharesProperty(other *Step) bool {
	differentKeys := s.Relationship != nil && !slices.Equal(s.KeyNames(), other.KeyNames())
	bothTimed := s.IsTimed() && other.IsTimed()
	return s.sharesElements(other) && (s.PropertyNames.Meets(other.PropertyNames) || differentKeys || bothTimed)
}

// looksUpWhatIsSetBy reports whether the step names nodes by a label or property that the other sets, and not by its key.
func (s *Step) looksUpWhatIsSetBy(other *Step) bool {
	return other.Node != nil && slices.ContainsFunc(s.Needs(), func(need Need) bool {
		setsKey := slices.ContainsFunc(need.Key, func(name string) bool { return other.PropertyNames[name] })
		return s.labelsOverlap && setsKey || other.Gives(need.Label) && (other.Extras[need.Label] && s.Node != nil || !slices.Equal(need.Key, other.KeyNames()))
	})
}

// SetsKey reports whether a node step gives nodes their keys under a naming, other than by finding them by it.
func (p *Plan) SetsKey(naming Naming) bool {
	return slices.ContainsFunc(p.Steps, func(s *Step) bool {
		return s.Node != nil && s.Gives(naming.Label) && (s.Extras[naming.Label] || !slices.Equal(naming.Key, s.KeyNames()))
	})
}
