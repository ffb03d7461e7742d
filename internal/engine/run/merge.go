package run

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// merger is the loader of a job that is no mirror. It merges the rows into the target, and deletes only under
// delete: missing.
type merger struct {
	*runner
	// trusted is the last success, if the job and the target are still as they were then, and else empty.
	trusted state.Synced
	watch   *countWatch
	folder  *folder
	cursors *cursors

	plan     *plan.Job
	presence *plan.Presence
	// index is nil unless the run follows, and needs one.
	index *mirror.Index
	// partial says that an interrupted run did part of the writing, so that not all failed rows are known.
	partial bool
	// earlierRejects counts the rows that it rejected, and failed the changes that this run has rejected or skipped.
	earlierRejects, failed int64
	// cutRelationships says that a deleted node may have taken along a relationship which the sources still have.
	cutRelationships bool
	// forgetCursors makes the next run read everything.
	forgetCursors bool
}

// newMerger decides what of the last success can be trusted.
func newMerger(ctx context.Context, r *runner, f *folder) (*merger, error) {
	m := &merger{runner: r, watch: &countWatch{reader: r.session}, folder: f}
	last := r.record.job.Synced
	if !r.options.isLasting() || r.options.Full || !last.IsOf(r.digest) {
		return m, nil
	}
	counts, err := r.session.Count(ctx, last.Counts.Tokens())
	if err != nil {
		return nil, err
	}
	if !last.Matches(counts) {
		r.options.Tally.Note("the database has changed since the job's last run, so everything is read and written")
		return m, nil
	}
	m.trusted, m.watch.expected = last, counts
	return m, nil
}

func (m *merger) read(ctx context.Context) (*plan.Job, error) {
	usable := maps.Clone(m.trusted.Cursors)
	maps.DeleteFunc(usable, func(name string, _ cursor.Stored) bool { return decidesDeletions(m.spec, name) || m.needsIndex() })
	m.cursors = newCursors(m.runner, usable)
	m.plan = m.options.newPlan(m.spec)
	m.plan.OnRejected = m.onRejected
	m.plan.RecallFlattened(m.record.job.Flattened)
	var err error
	m.presence, err = m.plan.TrackPresence()
	if err != nil {
		return nil, err
	}
	if m.needsIndex() {
		m.index = m.newIndex(m.plan, m.presence, mirror.Config{})
	}
	err = m.plan.Read(ctx, func(name string, options sources.Options) (graph.RowReader, error) {
		return m.cursors.openNewer(ctx, name, options)
	})
	if err != nil || m.index == nil {
		return m.plan, err
	}
	return m.plan, m.index.Finish()
}

func (m *merger) onRejected(source string, row graph.Row) {
	m.cursors.stayBehind(source, row)
	m.noteFailure(source, row)
	if m.index != nil {
		m.index.Rejected(source, row)
	}
}

// onSkipped keeps the cursor behind a skipped relationship, since its end may come later.
func (m *merger) onSkipped(step *plan.Step, c *plan.Change) error {
	m.options.hearSkip(c)
	if m.spec.Sources[step.Source].Cursor == "" {
		return nil
	}
	rows, err := m.plan.Rows(c)
	for _, row := range rows {
		m.cursors.stayBehind(step.Source, row)
	}
	return err
}

func (m *merger) close() {
	if m.plan != nil {
		_ = m.plan.Close() // Only temporary files are left.
	}
}

func (m *merger) write(ctx context.Context, before target.Effect) error {
	if err := m.allowFor(ctx, before); err != nil {
		return err
	}
	deletions, err := m.findDeletions(ctx)
	if err != nil {
		return err
	}
	if err := m.record.beginWriting(ctx); err != nil {
		return err
	}
	m.options.Tally.Enter(pipeline.Writing, m.plan.Len()+deletions.len())
	m.options.Tally.Begin("preparing to write", nil)
	if m.options.has(PhaseNodes) || m.options.has(PhaseRelationships) {
		if err := m.session.Prepare(ctx, m.plan.Plan, !m.options.NoConstraints); err != nil {
			return err
		}
	}
	if err := m.survey(ctx); err != nil {
		return err
	}
	// Nodes go first, so that a new one can take over a unique value. Relationships go last, when it is known which rows failed.
	if err := m.deleteNodes(ctx, deletions); err != nil {
		return err
	}
	if err := m.writeSteps(ctx); err != nil {
		return err
	}
	if m.earlierRejects > 0 && m.partial && len(deletions.all) > 0 {
		m.options.Tally.Warn("the interrupted run rejected rows, so no relationship is deleted until the next run")
	} else if err := deletions.deleteRelationships(ctx, m.watch); err != nil {
		return err
	}
	return m.check(ctx)
}

// allowFor has the mappings write everything that they read, if a statement of before has written.
func (m *merger) allowFor(ctx context.Context, before target.Effect) error {
	if !before.Changed {
		return nil
	}
	m.trusted.Generation = ""
	if before.Deleted && len(m.cursors.narrowed) > 0 {
		m.forgetCursors = true
		m.options.Tally.Warn("before deleted data while only the newer rows were read, so the next run reads them all")
	}
	return m.watch.recount(ctx)
}

// survey looks at what the target holds under the plan's labels, as far as the last success does not tell.
func (m *merger) survey(ctx context.Context) error {
	known := len(m.watch.expected)
	if err := m.watch.cover(ctx, m.plan.Plan); err != nil {
		return err
	}
	overlap := m.trusted.LabelsOverlap
	if m.trusted.Generation == "" || len(m.watch.expected) > known {
		if err := warnOfTwinKeys(ctx, m.session, m.plan.Plan, m.watch.expected, m.options.Tally); err != nil {
			return err
		}
		labels := slices.DeleteFunc(m.plan.NamingLabels(), func(label string) bool { return m.watch.expected[state.Label(label)] == 0 })
		if len(labels) > 1 {
			var err error
			overlap, err = m.session.SharesLabels(ctx, labels)
			if err != nil {
				return err
			}
		}
	}
	m.plan.AllowForOverlap(overlap)
	return nil
}

func (m *merger) findDeletions(ctx context.Context) (*deletions, error) {
	if m.record.progress.IsPast(m.steps.firstQuery - 1) {
		return &deletions{runner: m.runner}, nil
	}
	return findDeletions(ctx, m.runner, m.plan, m.presence)
}

func (m *merger) deleteNodes(ctx context.Context, d *deletions) error {
	deleted, err := d.deleteNodes(ctx, m.watch)
	if !deleted {
		return err
	}
	m.cutRelationships = d.cutsRelationships
	for _, r := range m.spec.Relationships {
		if m.cursors.narrowed[r.Source] {
			// A relationship whose row was not read may have gone with its end, and that may come back.
			m.cutRelationships, m.forgetCursors = true, true
		}
	}
	return err
}

func (m *merger) writeSteps(ctx context.Context) error {
	to := writer.New(m.session, m.plan.Plan, m.options.isSharded())
	for index, step := range m.plan.Steps {
		number := m.steps.firstMapping + index
		if m.record.progress.IsPast(number) || !m.plan.Includes(step) {
			m.options.Tally.Add(pipeline.Counts{Resumed: step.Len})
			m.options.Tally.Advance(step.Len)
			continue
		}
		task := writer.Task{
			Step: step, Number: number, Options: m.record.progress.StepOptions(m.options.Options.Options, number),
			Filter:     m.filterFor(index),
			OnRejected: m.plan.SpareRowsOf,
			OnSkipped:  func(c *plan.Change) error { return m.onSkipped(step, c) },
		}
		outcome, err := to.Write(ctx, task)
		task.Filter.Close()
		if err != nil {
			return err
		}
		m.failed += outcome.Failed
		m.watch.expect(outcome.Added)
	}
	return nil
}

// check counts the job's elements, if the next run will rely on that.
func (m *merger) check(ctx context.Context) error {
	if !m.options.isLasting() || m.options.DryRun != nil {
		return nil
	}
	return m.watch.check(ctx)
}

func (m *merger) succeed(ctx context.Context, later target.Effect) (state.Synced, error) {
	m.record.job.Flattened = m.plan.Flattened()
	nextCursors := m.cursors.next()
	if !m.options.isLasting() {
		return m.withIndex(state.Synced{})
	}
	hadQueue := m.live.queue != nil
	if later.Changed || hadQueue {
		if err := m.watch.recount(ctx); err != nil {
			return state.Synced{}, err
		}
	}
	synced := state.Synced{
		JobDigest: m.digest, Input: m.plan.Digest(), AllLanded: m.failed == 0 && !m.partial,
		LabelsOverlap: m.plan.LabelsOverlap(), Counts: m.watch.expected,
	}
	if !m.forgetCursors && !m.partial {
		synced.Cursors = nextCursors
	}
	if !later.Deleted && !hadQueue && !m.partial {
		synced.Generation = m.folder.next
	}
	if m.watch.disturbed {
		m.options.Tally.Warn(disturbed)
		synced.JobDigest = ""
	}
	m.folder.keepOnly(synced.Generation)
	return m.withIndex(synced)
}

func (m *merger) withIndex(synced state.Synced) (state.Synced, error) {
	if m.index == nil {
		return synced, nil
	}
	stored, err := m.index.Save(m.folder.path, rand.Text())
	if err != nil {
		return synced, cannotStore(err)
	}
	synced.Index = stored.Generation
	return synced, nil
}

const disturbed = "someone else deleted elements of the job's labels or types during this run, so the next one reads and writes everything"
