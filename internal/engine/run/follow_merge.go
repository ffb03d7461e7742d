package run

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// mergeApplier is the applier of a job that is no mirror. Its cache is a mirror.Index's.
type mergeApplier struct {
	*runner
	*followedCache
	watch countWatch
}

// needsIndex reports whether a run that follows must know its rows: to delete, or to fill in what a change leaves out.
func (r *runner) needsIndex() bool {
	if r.feeds == nil || r.feeds.keyless || len(r.feeds.all) == 0 {
		return false
	}
	for _, table := range r.feeds.tables {
		_, isAbridged := table.(changefeed.Abridged)
		if isAbridged {
			return true
		}
	}
	return deletesMissing(r.spec)
}

func (a *mergeApplier) resume(ctx context.Context) (bool, error) {
	m, err := newMerger(ctx, a.runner, a.nextFolder())
	if err != nil || m.trusted.JobDigest == "" {
		a.options.Full = true // The copy need not find that out again.
		return false, err
	}
	a.watch = *m.watch
	a.record.job.Synced.Generation = "" // The fingerprints won't follow.
	if !a.needsIndex() {
		return true, nil
	}
	if err := a.takeUp(mirror.Version{Generation: m.trusted.Index, Window: m.trusted.Window}); err != nil {
		a.options.Tally.Note("the state folder lacks the job's rows, so everything is read")
		a.options.Full = true
		return false, nil
	}
	return true, nil
}

func (a *mergeApplier) copy(ctx context.Context) error {
	a.closeCache()
	m, err := newMerger(ctx, a.runner, a.nextFolder())
	if err != nil {
		return err
	}
	if err := a.runner.copy(ctx, m); err != nil {
		return err
	}
	a.watch = *m.watch
	a.record.job.Synced.Generation = "" // The fingerprints won't follow.
	if !a.needsIndex() {
		return nil
	}
	return a.takeUp(mirror.Version{Generation: a.record.job.Synced.Index})
}

func (a *mergeApplier) plan(ctx context.Context, changes mirror.Window) (pending, error) {
	if len(changes) == 0 {
		return nil, nil
	}
	w := &mergeWindow{window: newWindow(a.runner, a.options.Options.Options), applier: a}
	if err := w.prepare(ctx, changes); err != nil {
		w.close()
		return nil, err
	}
	return w, nil
}

// mergeWindow is the pending window of a job that is no mirror.
type mergeWindow struct {
	*window
	applier *mergeApplier
	// index and presence are nil unless the run needs an index. Without one, deleting takes a sweep.
	index      *mirror.Index
	presence   *plan.Presence
	gone       int64
	needsSweep bool

	watch  countWatch
	stored *mirror.Stored
}

func (w *mergeWindow) prepare(ctx context.Context, changes mirror.Window) error {
	read := w.readPlainly
	if w.needsIndex() {
		read = w.readIntoIndex
	}
	if err := read(changes); err != nil {
		return err
	}
	return w.window.prepare(ctx)
}

func (w *mergeWindow) readPlainly(changes mirror.Window) error {
	w.plan.OnRejected = w.noteFailure
	for name, latest := range changes {
		err := latest.Each(func(c changefeed.Change) error {
			w.needsSweep = w.needsSweep || mayLose(w.spec, c)
			if c.Kind == changefeed.Delete {
				return nil
			}
			w.live.failed.remove(c.Row)
			return w.plan.Add(name, plan.Record{Row: c.Row, Err: c.Err})
		})
		if err != nil {
			return err
		}
		w.needsSweep = w.needsSweep || latest.Truncated() && deletesMissing(w.spec)
	}
	return nil
}

func (w *mergeWindow) readIntoIndex(changes mirror.Window) (err error) {
	w.presence, err = w.plan.TrackPresence()
	if err != nil {
		return err
	}
	w.index = w.newIndex(w.plan, w.presence, mirror.Config{Cache: w.applier.cache, Window: changes})
	w.plan.OnRejected = w.index.Rejected
	err = w.index.ReadWindow()
	if errors.As(err, new(*mirror.ReadAllError)) {
		return fmt.Errorf("%w: %w", errCopyAgain, err)
	}
	if err != nil {
		return err
	}
	return w.guard()
}

func (r *runner) newIndex(p *plan.Job, presence *plan.Presence, config mirror.Config) *mirror.Index {
	config.Spec, config.Followed, config.Room = r.spec, r.feeds.tables, r.options.room()
	return mirror.NewIndex(p, presence, config)
}

func (w *mergeWindow) guard() error {
	losses, err := w.index.Losses()
	if err != nil {
		return err
	}
	found := deletions{runner: w.runner, plan: w.plan}
	for number, loss := range losses {
		found.all = append(found.all, &deletion{Owner: w.presence.Owners[number], loss: loss})
		w.gone += loss.Gone
	}
	return found.guard()
}

func (w *mergeWindow) size() int64 {
	if w.needsSweep {
		return mostAtOnce + 1
	}
	counts := w.plan.Counts()
	return counts.Nodes + counts.Relationships + w.gone
}

// inBetween leaves the state of a job with no index as it is, since its window is simply written again.
func (w *mergeWindow) inBetween(job state.Job) state.Job {
	if w.index != nil {
		job.Synced.JobDigest = ""
	}
	return job
}

// write deletes nodes first, so that a new one can take over a unique value, and relationships last, when it is known
// which rows failed.
func (w *mergeWindow) write(ctx context.Context, how writing) error {
	w.watch = w.applier.watch
	if err := w.deleteLost(ctx, how, true); err != nil {
		return err
	}
	added, err := w.writeSteps(ctx, how)
	if err != nil {
		return err
	}
	w.watch.expect(added)
	if err := w.watch.cover(ctx, w.plan.Plan); err != nil {
		return err
	}
	if len(w.spec.Queries) > 0 {
		err := w.watch.around(ctx, func() error { return runWindowQueries(ctx, w.runner, w.plan, how) })
		if err != nil {
			return err
		}
	}
	if w.needsSweep {
		return sweep(ctx, w.runner, &w.watch)
	}
	return w.deleteLost(ctx, how, false)
}

// deleteLost deletes the nodes, or else the relationships, whose last row has gone.
func (w *mergeWindow) deleteLost(ctx context.Context, how writing, nodes bool) error {
	if w.gone == 0 {
		return nil
	}
	var lists []*writer.Doomed
	for _, owner := range w.presence.Owners {
		lists = append(lists, writer.NewDoomed(w.plan.Lookups, owner.Scope.Shape(), target.All))
	}
	err := w.index.EachLost(func(owner int, keys []any) error {
		if lists[owner].Shape.IsNode() != nodes {
			return nil
		}
		return lists[owner].Add(keys)
	})
	if err != nil {
		return err
	}
	return w.watch.around(ctx, func() error {
		for _, list := range lists {
			if _, err := writer.Delete(ctx, w.session, list, nil, how.batching); err != nil {
				return err
			}
		}
		if nodes || !hasTimeTree(w.spec) {
			return nil
		}
		return w.session.PruneTimeTrees(ctx)
	})
}

func (w *mergeWindow) settle(ctx context.Context, job state.Job) (state.Job, error) {
	if err := w.watch.check(ctx); err != nil {
		return job, err
	}
	job.Flattened = w.plan.Flattened()
	job.Synced.Counts, job.Synced.JobDigest = w.watch.expected, w.digest
	if w.watch.disturbed {
		w.options.Tally.Warn(disturbed)
		job.Synced.JobDigest = ""
	}
	if w.index == nil {
		return job, nil
	}
	next := w.applier.nextFolder()
	var err error
	w.stored, err = w.index.Save(next.path, next.next)
	if err != nil {
		return job, cannotStore(err)
	}
	job.Synced.Index, job.Synced.Window = w.stored.Generation, w.stored.Window
	return job, nil
}

func (w *mergeWindow) committed() error {
	w.applier.watch = w.watch
	if w.index == nil {
		return nil
	}
	return w.applier.advance(w.stored)
}

func (w *mergeWindow) close() { _ = w.plan.Close() } // Only temporary files are left.
