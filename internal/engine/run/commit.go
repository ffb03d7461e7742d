package run

import (
	"cmp"
	"context"
	"errors"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/pipeline"
)

const (
	// mostAtOnce is how many elements a window may have that is written in one transaction.
	mostAtOnce = 50000
	// mostInAStatement is the usual size of that transaction's batches.
	mostInAStatement = 10000
)

// pending is a window that is ready to be written. Until it is committed, write and settle may be called again.
type pending interface {
	// size is how many elements it writes or deletes.
	size() int64
	// inBetween returns the state for the time in which only a part of the window has been written.
	inBetween(job state.Job) state.Job
	write(ctx context.Context, how writing) error
	// settle returns the state after the writes, and stores the files that it vouches for.
	settle(ctx context.Context, job state.Job) (state.Job, error)
	committed() error
	close()
}

// writing says how a window is written.
type writing struct {
	batching pipeline.Options
	// together says that all is one transaction, in which no row can be rejected.
	together bool
}

// writer returns one that does not rely on the target's counts within a transaction, where they would only cost time.
func (how writing) writer(session target.Session, p *plan.Plan) *writer.Writer {
	return writer.New(session, p, how.together)
}

// onRejected returns the function for a writer.Task.
func (how writing) onRejected(hear func(*plan.Change) error) func(*plan.Change) error {
	if how.together {
		return func(*plan.Change) error { return errNeedsBatches }
	}
	return hear
}

// errNeedsBatches ends a transaction in which a row would be rejected.
var errNeedsBatches = errors.New("a row does not land")

// commit writes a window in one transaction with its positions. If it is too large for that, or the target refuses a
// row, it is written in batches, and the positions follow.
func commit(ctx context.Context, r *runner, p pending, positions changefeed.Positions) error {
	save := func() (state.Job, error) {
		job, err := p.settle(ctx, r.record.job)
		if err != nil {
			return job, err
		}
		job = r.withPositions(job, positions)
		return job, r.session.Save(ctx, job, nil)
	}
	err := errNeedsBatches
	if p.size() <= mostAtOnce {
		err = fault.Retry(ctx, r.options.Retries, func() error { return commitTogether(ctx, r, p, save) })
	}
	if errors.Is(err, errNeedsBatches) || fault.CauseOf(err) != 0 {
		err = commitInBatches(ctx, r, p, save)
	}
	if err != nil {
		return err
	}
	return p.committed()
}

// batchingTogether returns the options for batches that share one transaction. Their tally is set aside, to be merged
// once that has committed.
func (r *runner) batchingTogether() pipeline.Options {
	batching := r.options.Options.Options
	batching.Workers = 1
	batching.Ledger = nil
	batching.BatchSize = cmp.Or(batching.BatchSize, mostInAStatement)
	batching.Tally = r.options.Tally.Aside()
	return batching
}

func commitTogether(ctx context.Context, r *runner, p pending, save func() (state.Job, error)) error {
	how := writing{batching: r.batchingTogether(), together: true}
	var job state.Job
	isCommitting := false
	err := r.session.Together(ctx, func() error {
		err := p.write(ctx, how)
		if err != nil {
			return err
		}
		job, err = save()
		isCommitting = err == nil
		return err
	})
	if err != nil && isCommitting && fault.CauseOf(err) == 0 {
		r.record.job = p.inBetween(r.record.job) // The commit may have gone through, and this is stored as the run ends.
	}
	if err != nil {
		return err
	}
	r.record.job = job
	r.options.Tally.Merge(how.batching.Tally)
	return nil
}

func commitInBatches(ctx context.Context, r *runner, p pending, save func() (state.Job, error)) error {
	r.record.job = p.inBetween(r.record.job)
	if err := r.record.save(ctx); err != nil {
		return err
	}
	how := writing{batching: r.options.Options.Options}
	how.batching.Ledger = nil
	if err := p.write(ctx, how); err != nil {
		return err
	}
	job, err := save()
	if err != nil {
		return err
	}
	r.record.job = job
	return nil
}

// withPositions returns the state of a run that has come as far as some positions.
func (r *runner) withPositions(job state.Job, positions changefeed.Positions) state.Job {
	job.LastSuccess = state.Now()
	job.Synced.Positions = positions
	job.Retained = r.options.Tally.Retained()
	return job
}
