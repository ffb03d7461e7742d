package run

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/pipeline"
)

// mirrorApplier is the applier of a mirror.
type mirrorApplier struct {
	*runner
	*followedCache
	// needsScan says that the next window must compare all elements with the target.
	needsScan bool
	// These say when the target's counts are checked next, and when skipped relationships are tried again.
	nextCheck, nextRetry time.Time
}

func (a *mirrorApplier) resume(ctx context.Context) (bool, error) {
	m := newMirrorer(a.runner, a.nextFolder())
	err := m.openCache(ctx)
	a.cache = m.cache
	a.options.Full = a.cache == nil // The copy need not find that out again.
	if err != nil || !a.cache.ServesWindows() {
		return false, err
	}
	a.record.job.Synced.Counts = m.counts
	a.needsScan = a.cache.HasRefused()
	a.noteSlowWindows()
	return true, nil
}

func (a *mirrorApplier) copy(ctx context.Context) error {
	a.closeCache()
	m := newMirrorer(a.runner, a.nextFolder())
	if err := a.runner.copy(ctx, m); err != nil {
		return err
	}
	a.needsScan = m.cameBackBare
	a.nextRetry = a.after(time.Now(), restsBetweenRetries)
	if err := a.takeUp(mirror.Version{Generation: a.record.job.Synced.Generation}); err != nil {
		return err
	}
	a.noteSlowWindows()
	return nil
}

func (a *mirrorApplier) noteSlowWindows() {
	reason := a.cache.NeedsAllRows()
	if reason != "" {
		a.options.Tally.Warn(reason + ", so each change takes as long as folding all rows in the state folder")
	}
}

const (
	restsBetweenRetries = 12
	// choresApart is how many times as long as a chore took the next one waits, at least.
	choresApart = 20
)

// check looks whether others have deleted the job's elements. Counts can fall for other reasons, so the keys decide.
func (a *mirrorApplier) check(ctx context.Context) error {
	start := time.Now()
	if start.Before(a.nextCheck) || a.needsScan {
		return nil
	}
	defer func() { a.nextCheck = a.after(start, 1) }()
	synced := &a.record.job.Synced
	counts, err := a.session.Count(ctx, synced.Counts.Tokens())
	if err != nil || !counts.FallsShortOf(synced.Counts) {
		return err
	}
	agrees, err := a.agrees(ctx, a.cache, counts)
	if err != nil {
		return err
	}
	if agrees {
		synced.Counts = counts
		return nil
	}
	a.options.Tally.Note("the job's elements have changed in the database, so all are compared with the rows in the state folder")
	a.needsScan = true
	return nil
}

func (a *mirrorApplier) plan(ctx context.Context, changes mirror.Window) (pending, error) {
	if err := a.check(ctx); err != nil {
		return nil, err
	}
	retries := (a.cache.HasSkipped() || a.cache.NeedsAllRows() != "") && time.Now().After(a.nextRetry)
	if len(changes) == 0 && !retries && !a.needsScan {
		return nil, nil
	}
	start := time.Now()
	w := &mirrorWindow{mirrorer: newMirrorer(a.runner, a.nextFolder()), applier: a}
	if err := w.prepare(ctx, mirror.Config{Cache: a.cache, Window: changes, RetrySkipped: retries}); err != nil {
		w.close()
		return nil, err
	}
	if retries {
		a.nextRetry = a.after(start, restsBetweenRetries)
	}
	return w, nil
}

// after returns when a chore that has just ended is due again: after some rests, or more if it took long.
func (a *mirrorApplier) after(start time.Time, rests time.Duration) time.Time {
	if a.options.Rest < 0 {
		return start
	}
	return time.Now().Add(max(rests*a.options.rest(), choresApart*time.Since(start)))
}

// mirrorWindow is a mirror's pending window. It borrows the applier's cache.
type mirrorWindow struct {
	*mirrorer
	applier *mirrorApplier
	stored  *mirror.Stored
}

func (w *mirrorWindow) prepare(ctx context.Context, config mirror.Config) error {
	needsScan, err := w.readWindow(ctx, config)
	if err != nil {
		return err
	}
	w.options.Tally.Add(w.plan.Counts())
	if w.reading.HasGrown() {
		w.reading.ReportOwnership()
	}
	with := mirror.Comparison{Reader: w.session, Counts: w.record.job.Synced.Counts, Paths: w.folder.path, Generation: w.folder.next}
	if needsScan {
		with.Counts = nil
	}
	w.difference, err = w.reading.Compare(ctx, with)
	if err != nil {
		return err
	}
	if err := w.guard(); err != nil {
		return err
	}
	if err := w.plan.Reject(w.options.Options.Options); err != nil {
		return err
	}
	return w.session.Prepare(ctx, w.plan.Plan, !w.options.NoConstraints)
}

// readWindow reads the changes alone if that is enough, and else together with all the rows in the cache.
func (w *mirrorWindow) readWindow(ctx context.Context, config mirror.Config) (needsScan bool, err error) {
	needsScan = w.applier.needsScan
	config.OnlyChanges = !needsScan && config.Cache.NeedsAllRows() == ""
	err = w.readAs(ctx, config)
	reason, mustFoldAll := errors.AsType[*mirror.ReadAllError](err)
	if !mustFoldAll {
		return needsScan, err
	}
	w.options.Tally.Note(fmt.Sprintf("%v, so all rows in the state folder are folded again", reason))
	w.options.Tally.Add(pipeline.Counts{Rows: -w.plan.RowCount()})
	w.closePlan()
	config.OnlyChanges = false
	return reason.NeedsScan, w.readAs(ctx, config)
}

func (w *mirrorWindow) readAs(ctx context.Context, config mirror.Config) error {
	w.beginReading(config)
	if err := w.reading.ReadWindow(); err != nil {
		return err
	}
	return w.reading.Finish(ctx, w.session)
}

func (w *mirrorWindow) size() int64 { return w.difference.Size() }

func (w *mirrorWindow) inBetween(job state.Job) state.Job {
	job.Owned = w.reading.Ownership()
	job.Synced.JobDigest = ""
	return job
}

func (w *mirrorWindow) write(ctx context.Context, how writing) error {
	if err := w.makeUp(ctx, how); err != nil {
		return err
	}
	return runWindowQueries(ctx, w.runner, w.plan, how)
}

func (w *mirrorWindow) settle(ctx context.Context, job state.Job) (state.Job, error) {
	var err error
	job.Owned, job.Synced.Counts, err = w.settled(ctx)
	if err != nil {
		return job, err
	}
	w.stored, err = w.difference.Save()
	if err != nil {
		return job, cannotStore(err)
	}
	job.Synced.JobDigest = w.digest
	job.Synced.Generation, job.Synced.Window = w.stored.Generation, w.stored.Window
	if w.cameBackBare {
		job.Synced.JobDigest = "" // The scan that mends it may never come.
	}
	return job, nil
}

func (w *mirrorWindow) committed() error {
	w.applier.needsScan = w.cameBackBare
	return w.applier.advance(w.stored)
}
