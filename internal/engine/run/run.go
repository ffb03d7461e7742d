// Package run takes a job through its stages against a target: it reads the sources, takes up an interrupted run,
// writes the mappings, runs the statements, and stores what the next run may assume.
package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Job runs a job.
func Job(ctx context.Context, to target.Target, spec *job.Job, open sources.Opener, options Options) error {
	open, options = allowForTopic(spec, open, options)
	if err := options.Check(spec); err != nil {
		return err
	}
	options.notePhase(spec)
	options.Tally = cmp.Or(options.Tally, pipeline.NewTally()) // The job's state keeps its counts.
	session, err := to.Begin(ctx, options.Options)
	if err != nil {
		return err
	}
	r := &runner{spec: spec, digest: spec.Digest(), steps: stepsOf(spec), open: open, options: options, session: session, targetName: to.String()}
	r.record = newRecord(session)
	started := state.Now()
	err = r.run(ctx)
	return session.End(ctx, err, r.lastingState(state.LastRun{At: started}, err))
}

// runner is what the stages of one run share.
type runner struct {
	spec       *job.Job
	digest     string
	steps      steps
	open       sources.Opener
	options    Options
	session    target.Session
	targetName string
	record     *record
	live       *liveSources
	// feeds is nil unless the run follows.
	feeds *feeds
}

func (r *runner) run(ctx context.Context) error {
	defer func() { r.live.close() }()
	r.live = &liveSources{}
	if r.options.Follow {
		return follow(ctx, r)
	}
	if r.record.job.Retained > 0 && r.options.DryRun == nil {
		r.options.Tally.Warn("an earlier run followed this job's source, which may still keep its log for that; if you won't follow it again, end that with graphferry unfollow")
	}
	return r.copyOnce(ctx)
}

func (r *runner) copyOnce(ctx context.Context) error {
	if r.spec.Mirror {
		return r.copy(ctx, newMirrorer(r, newFolder(r)))
	}
	m, err := newMerger(ctx, r, newFolder(r))
	if err != nil {
		return err
	}
	return r.copy(ctx, m)
}

func (r *runner) owner() string { return ownerOf(r.targetName, r.options.Name) }

// ownerOf tells a job in a target from all others.
func ownerOf(targetName string, name target.Name) string {
	return fmt.Sprintf("%016x", xxh3.HashString(targetName+" "+name.String()))
}

// loader brings a job's mappings into the target. Its methods are called once each, in this order.
type loader interface {
	// read reads the sources into a plan, which is valid until close.
	read(ctx context.Context) (*plan.Job, error)
	// resume decides what counts of an interrupted run, and says what must be stored before the first write.
	resume(ctx context.Context) error
	// write writes the mappings, after the statements of before have had an effect.
	write(ctx context.Context, before target.Effect) error
	// succeed returns what the next run may assume, after the later stages have had an effect.
	succeed(ctx context.Context, later target.Effect) (state.Synced, error)
	close()
}

// copy makes one complete copy.
func (r *runner) copy(ctx context.Context, l loader) error {
	defer l.close()
	r.expectStages()
	p, err := l.read(ctx)
	if err != nil {
		return err
	}
	r.options.Tally.Add(p.Counts())
	if err := r.session.Check(ctx, r.spec, r.live.queryResults); err != nil {
		return err
	}
	if r.live.queue != nil {
		if err := r.options.KeepRejects(); err != nil {
			return err
		}
	}
	if err := l.resume(ctx); err != nil {
		return err
	}
	if err := p.Reject(r.options.Options.Options); err != nil {
		return err
	}
	before, err := runBefore(ctx, r)
	if err != nil {
		return err
	}
	if err := l.write(ctx, before); err != nil {
		return err
	}
	later, err := r.runLaterStages(ctx, p)
	if err != nil {
		return err
	}
	synced, err := l.succeed(ctx, later)
	if err != nil {
		return err
	}
	r.record.succeed(synced)
	return nil
}

// runLaterStages runs the queries, the queue and the statements of after.
func (r *runner) runLaterStages(ctx context.Context, p *plan.Job) (target.Effect, error) {
	if r.hasLaterStatements() {
		r.options.Tally.Enter(pipeline.Querying, 0)
	}
	queried, err := runQueries(ctx, r, p)
	if err != nil {
		return queried, err
	}
	if err := drainQueue(ctx, r); err != nil {
		return queried, err
	}
	after, err := runAfter(ctx, r)
	return queried.And(after), err
}

// lastingState returns what the target keeps after the run, or nil if it keeps nothing but an interrupted run.
func (r *runner) lastingState(last state.LastRun, failure error) *state.Job {
	job := r.record.job
	neverBegan := errors.As(failure, new(*graph.UsageError)) && job.IfLasting() == nil
	if r.options.OneOff || neverBegan {
		return nil
	}
	summary := r.options.Tally.Summary()
	last.Rows, last.Rejected = summary.Rows, summary.Rejected
	if errors.Is(failure, context.Canceled) {
		last.Error = "interrupted"
	} else if failure != nil {
		last.Error = fmt.Sprintf("%.1000s", failure)
	}
	job.LastRun = last
	job.Retained = cmp.Or(r.options.Tally.Retained(), job.Retained) // A first copy that fails leaves its slot too.
	return &job
}
