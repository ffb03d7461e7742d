package run

import (
	"github.com/graphferry/graphferry/internal/engine/fingerprint"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/writer"
)

// filterFor returns the filter for one of the plan's steps, or nil if it gets none.
func (m *merger) filterFor(index int) *writer.Filter {
	step := m.plan.Steps[index]
	if m.folder.next == "" || m.partial || !step.Merges() {
		return nil
	}
	sameInput := m.trusted.Input == m.plan.Digest()
	readInPart := m.cursors.narrowed[step.Source]
	old := ""
	if m.mayUsePrints(step, sameInput) {
		old = m.folder.path(m.trusted.Generation, index)
	}
	if !m.folder.make() {
		return nil
	}
	prints, err := fingerprint.Begin(old, m.folder.path(m.folder.next, index), readInPart)
	if err != nil {
		m.folder.lose(err)
		return nil
	}
	return writer.NewFilter(prints, sameInput && m.trusted.AllLanded && !readInPart, m.folder.lose)
}

// mayUsePrints reports whether a change that has the same fingerprint as last time would change nothing now.
func (m *merger) mayUsePrints(step *plan.Step, sameInput bool) bool {
	return state.MaySkip(state.StepFacts{
		HasPrints:         m.trusted.Generation != "",
		SameInput:         sameInput,
		LostWithAnEnd:     step.Relationship != nil && m.cutRelationships,
		DependsOnCreation: m.plan.DependsOnCreation(step),
		DependsOnOthers:   m.plan.DependsOnOthers(step, m.session.Rules()),
		Settles:           m.plan.Settles(m.session.Rules()),
	})
}
