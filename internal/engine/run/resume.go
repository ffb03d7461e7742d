package run

import (
	"context"
	"errors"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/pipeline"
)

func (m *merger) resume(ctx context.Context) error {
	this := state.Unfinished{Input: m.plan.Digest(), UnsafeStep: m.steps.firstQuery}
	firstToCreate := slices.IndexFunc(m.plan.Steps, func(s *plan.Step) bool { return !s.Merges() && s.Source != m.live.queueName })
	if firstToCreate >= 0 {
		this.UnsafeStep = m.steps.firstMapping + firstToCreate
	}
	way := state.Resume(m.record.job.Unfinished, m.record.progress, state.NewRun{
		Input:          this.Input,
		NeedsEveryFate: m.presence != nil || hasCursors(m.spec),
		RowsComeAgain:  hasCursors(m.spec) && firstToCreate < 0,
	})
	if err := m.record.goOn(ctx, way, m.steps, m.options.Tally); err != nil {
		return err
	}
	lost, err := m.verifyDone(ctx)
	if err != nil {
		return err
	}
	m.partial = m.record.progress.HasBegun(m.steps.firstMapping)
	m.record.unsaved = &this
	if this.UnsafeStep == m.steps.firstAfter && len(m.spec.After) == 0 {
		// This changes what the same rows give, so a run that can't simply start over stores it only with its success.
		m.record.job.Flattened = m.plan.Flattened()
	}
	m.earlierRejects, err = m.record.progress.CarryOn(m.options.Options.Options)
	if err != nil {
		return err
	}
	_, keepsRejects := m.options.Rejects.(pipeline.ResumingRejecter)
	if lost > m.earlierRejects && (keepsRejects || m.options.Rejects == nil) {
		return errors.New("nodes that the interrupted run wrote have been deleted since, so carrying on would leave rows out; nothing was written. Remove the rest of what it wrote, and run this again")
	}
	return nil
}

// goOn applies the decision on an interrupted run.
func (r *record) goOn(ctx context.Context, way state.Resumption, steps steps, tally *pipeline.Tally) error {
	switch way {
	case state.Refuse:
		return state.ErrChangedInput
	case state.StartOver:
		tally.Note("an interrupted run read another input, so this one merges everything again")
		return r.rewind(ctx, 0)
	case state.MergeAgain:
		tally.Note("resuming an interrupted run by merging its rows again")
		return r.rewind(ctx, min(r.progress.Step, steps.firstMapping))
	}
	return nil
}

// verifyDone looks for what the interrupted run has written, and starts again where something is gone and that is safe.
// Otherwise it returns how many nodes are missing.
func (m *merger) verifyDone(ctx context.Context) (lostNodes int64, err error) {
	progress := m.record.progress
	if !progress.HasBegun(m.steps.firstMapping) {
		return 0, nil
	}
	m.options.Tally.Begin("checking what the interrupted run wrote", nil)
	repeatable := m.record.job.Unfinished.IsRepeatable(progress)
	var nodes writer.Survival
	for index, step := range m.plan.Steps {
		number := m.steps.firstMapping + index
		if !progress.HasBegun(number) || step.Relationship != nil && !repeatable {
			break
		}
		done := &progress.Done
		if progress.IsPast(number) {
			done = nil
		}
		survival, err := writer.Verify(ctx, m.session, step, done)
		if err != nil {
			return 0, err
		}
		if survival.Missing > 0 && repeatable {
			return 0, m.record.goOn(ctx, state.MergeAgain, m.steps, m.options.Tally)
		}
		nodes.Done += survival.Done
		nodes.Missing += survival.Missing
	}
	if nodes.Missing > 0 && nodes.Missing == nodes.Done {
		m.options.Tally.Warn(state.NodesGone)
		return 0, m.record.rewind(ctx, 0)
	}
	if progress.HasBegun(m.steps.firstQuery) {
		return 0, nil // The job's own statements may have deleted them.
	}
	return nodes.Missing, nil
}
