package run

import (
	"context"

	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
)

// record is the job's state, as this run has it.
type record struct {
	journal target.Journal
	job     state.Job
	// progress is that of the interrupted run which this one carries on, or nil.
	progress *state.Progress
	// unsaved is to be stored before the first write.
	unsaved *state.Unfinished
}

func newRecord(journal target.Journal) *record {
	job, progress := journal.Stored()
	return &record{journal: journal, job: job, progress: progress}
}

// save stores the state and the progress. It takes the place of all marks so far.
func (r *record) save(ctx context.Context) error { return r.journal.Save(ctx, r.job, r.progress) }

// rewind makes a resumed run start again from a step.
func (r *record) rewind(ctx context.Context, step int) error {
	r.progress = nil
	if step > 0 {
		r.progress = &state.Progress{Step: step}
	}
	return r.save(ctx)
}

// beginWriting voids the last success, since a run that fails from here on leaves the target in between. Only the first
// call does anything, and it comes before the run's first mark.
func (r *record) beginWriting(ctx context.Context) error {
	if r.unsaved == nil {
		return nil
	}
	r.job.Unfinished = *r.unsaved
	r.job.Synced.JobDigest = ""
	r.unsaved = nil
	return r.save(ctx)
}

// succeed notes a complete copy, for the next save.
func (r *record) succeed(synced state.Synced) {
	r.job.Unfinished = state.Unfinished{}
	r.job.LastSuccess = state.Now()
	r.job.Synced = synced
	r.progress = nil
	r.unsaved = nil
}
