package plan

import "slices"

// DependsOnOthers reports whether writing a change of the step again could have an effect though the change is the same
// as last time, because another step sets the same property, or decides which node a key names.
func (p *Plan) DependsOnOthers(step *Step) bool {
	for _, other := range p.Steps {
		if other != step && (step.sharesProperty(other) || step.looksUpWhatIsSetBy(other) || other.Node != nil && step.Node != nil && other.looksUpWhatIsSetBy(step)) {
			return true
		}
	}
	return false
}

// DependsOnCreation reports whether the step names nodes of a label that another step makes anew in every run.
func (p *Plan) DependsOnCreation(step *Step) bool {
	return slices.ContainsFunc(step.Spaces(), func(need Need) bool { return p.creates(need.Label) }) ||
		step.Relationship != nil && slices.ContainsFunc(p.Steps, func(s *Step) bool { return s.Relationship != nil && !s.Merges() && s.Tokens.Meets(step.Tokens) })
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
	bothTimed := s.timed() && other.timed()
	return s.sharesElements(other) && (s.PropertyNames.Meets(other.PropertyNames) || differentKeys || bothTimed)
}

// looksUpWhatIsSetBy reports whether the step names nodes by a label or property that the other sets, and not by its key.
func (s *Step) looksUpWhatIsSetBy(other *Step) bool {
	return other.Node != nil && slices.ContainsFunc(s.Spaces(), func(need Need) bool {
		return other.Gives(need.Label) && (other.Extras[need.Label] && s.Node != nil || !slices.Equal(need.Key, other.KeyNames()))
	})
}

// SetsKey reports whether a node step gives nodes their keys in a space, other than by naming them in it.
func (p *Plan) SetsKey(space Space) bool {
	return slices.ContainsFunc(p.Steps, func(s *Step) bool {
		return s.Node != nil && s.Gives(space.Label) && (s.Extras[space.Label] || !slices.Equal(space.Key, s.KeyNames()))
	})
}
