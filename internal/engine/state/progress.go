package state

import (
	"fmt"

	"github.com/graphferry/graphferry/pipeline"
)

// Progress is how far a run came: all steps before Step, and this much of that one. A run goes through numbered steps,
// one after the other, each a stream of batches. A nil *Progress is that of a run which starts afresh.
type Progress struct {
	Step int
	Done pipeline.Progress
	// NodesCreated is how many nodes the run has added, at least.
	NodesCreated int64
}

// Unmarked is the step of work that is simply done again after an interruption.
const Unmarked = -1

// IsPast reports whether all of a step is done.
func (p *Progress) IsPast(step int) bool { return p != nil && p.Step > step }

// HasBegun reports whether any of a step, or of a later one, is done.
func (p *Progress) HasBegun(step int) bool {
	return p.IsPast(step) || p != nil && p.Step == step && len(p.Done.Spans) > 0
}

// StepOptions returns the batcher's options for a step: they skip what is done, and number its rejects.
func (p *Progress) StepOptions(options pipeline.Options, step int) pipeline.Options {
	options.Ledger = nil
	if p != nil && p.Step == step {
		options.Ledger = pipeline.NewLedger(p.Done)
	}
	rejecter := options.Rejects
	if rejecter == nil {
		return options
	}
	options.Rejects = pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		for i := range rejects {
			rejects[i].Step = step
		}
		return rejecter.Reject(rejects)
	})
	return options
}

// CarryOn announces that the run resumes, if it does, and has the rejects of the part that is done kept. It returns
// their number.
func (p *Progress) CarryOn(options pipeline.Options) (rejected int64, err error) {
	if p == nil {
		return 0, nil
	}
	options.Tally.Note("resuming an interrupted run; --restart would start over")
	keeper, ok := options.Rejects.(pipeline.ResumingRejecter)
	if !ok {
		return 0, nil
	}
	rejected, err = keeper.Resume(p.Step, p.Done)
	options.Tally.Add(pipeline.Counts{Rejected: rejected})
	return rejected, err
}

// Recover adds up the last marks of a run's workers, each with its step. It returns nil if there are none.
func Recover(marks []Mark) *Progress {
	if len(marks) == 0 {
		return nil
	}
	progress := &Progress{}
	for _, mark := range marks {
		progress.Step = max(progress.Step, mark.Step)
		progress.NodesCreated = max(progress.NodesCreated, mark.NodesCreated)
	}
	var ofLastStep []pipeline.Mark
	for _, mark := range marks {
		if mark.Step == progress.Step {
			ofLastStep = append(ofLastStep, mark.Mark)
		}
	}
	progress.Done = pipeline.Recover(ofLastStep)
	return progress
}

// Mark is what a batch stores in its own transaction.
type Mark struct {
	pipeline.Mark
	Step int
	// NodesCreated is how many nodes the run had added before the batch.
	NodesCreated int64
}

// Mark returns the mark from which [Recover] gives the progress back.
func (p *Progress) Mark() Mark {
	return Mark{Mark: pipeline.Mark{Before: p.Done}, Step: p.Step, NodesCreated: p.NodesCreated}
}

// ErrChangedInput explains why a run can't be resumed.
var ErrChangedInput = fmt.Errorf("%w, so carrying on could lose or double data; nothing more was written. Put the same input back, or remove what that run wrote and give --restart",
	pipeline.ErrInputChanged)
