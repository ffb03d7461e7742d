package state

// StepFacts is what decides whether a step may leave out the changes that the last run wrote.
type StepFacts struct {
	// HasPrints says that the last success is trusted, and left fingerprints.
	HasPrints bool
	// SameInput says that all sources gave what they gave last time.
	SameInput bool
	// LostWithAnEnd says that this run has deleted a node which may have had one of the step's relationships.
	LostWithAnEnd bool
	// DependsOnCreation says that the step names elements which another step makes anew in every run.
	DependsOnCreation bool
	// DependsOnOthers says that another step sets the same properties, or decides which node a key names.
	DependsOnOthers bool
	// Settles says that writing the very same input a second time changes nothing.
	Settles bool
}

// MaySkip reports whether a change that is the same as last time is certain to change nothing.
func MaySkip(step StepFacts) bool {
	switch {
	case !step.HasPrints || step.LostWithAnEnd || step.DependsOnCreation:
		return false
	case step.DependsOnOthers:
		return step.SameInput && step.Settles
	}
	return true
}
