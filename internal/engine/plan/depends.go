package plan

import "slices"

// DependsOnOthers reports whether writing a change of the step again could have an effect though the change is the same
// as last time, because another step sets the same property, or decides which node a key names.
func (p *Plan) DependsOnOthers(step *Step) bool {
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
		return other.Gives(need.Label) && (other.Extras[need.Label] && s.Node != nil || !slices.Equal(need.Key, other.KeyNames()))
	})
}

// SetsKey reports whether a node step gives nodes their keys under a naming, other than by finding them by it.
func (p *Plan) SetsKey(naming Naming) bool {
	return slices.ContainsFunc(p.Steps, func(s *Step) bool {
		return s.Node != nil && s.Gives(naming.Label) && (s.Extras[naming.Label] || !slices.Equal(naming.Key, s.KeyNames()))
	})
}
