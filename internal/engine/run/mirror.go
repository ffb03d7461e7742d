package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// mirrorer is the loader of a mirror. It leaves no marks: after an interruption, the next run compares the sources with
// the target, and writes what is still missing.
type mirrorer struct {
	*runner
	folder *folder
	// cache is nil unless the target agrees with it. The counts were taken before that was checked.
	cache  *mirror.Cache
	counts state.Counts

	plan       *plan.Job
	cursors    *cursors
	reading    *mirror.Reading
	difference *mirror.Difference
	// The target does not hold what the difference expects if it has refused an element, or if someone has deleted a node
	// meanwhile that has come back with only its key.
	refused      atomic.Bool
	cameBackBare bool
}

// defaultFreeKeys is how many keys take about as long to compare as a run takes anyway.
const defaultFreeKeys = 20000

func newMirrorer(r *runner, f *folder) *mirrorer { return &mirrorer{runner: r, folder: f} }

// openCache opens the last success's cache, if the job and the target are still as they were then.
func (m *mirrorer) openCache(ctx context.Context) error {
	last := m.record.job.Synced
	if m.folder.next == "" || m.options.Full || !last.IsOf(m.digest) || last.Generation == "" {
		return nil
	}
	var err error
	m.cache, err = mirror.OpenCache(m.folder.path, mirror.Version{Generation: last.Generation, Window: last.Window})
	if err != nil {
		m.options.Tally.Note("the job's files in the state folder are lost or damaged, so everything is read and compared")
		return nil
	}
	m.counts, err = m.session.Count(ctx, last.Counts.Tokens())
	if err != nil {
		return err
	}
	agrees, err := m.agrees(ctx, m.cache, m.counts)
	if !agrees && err == nil {
		m.options.Tally.Note("the job's elements have changed in the database since its last run, so everything is read and compared")
		m.cache.Close()
		m.cache = nil
	}
	return err
}

// agrees reports whether the target, which has some counts, still holds the elements that a cache knows.
func (r *runner) agrees(ctx context.Context, cache *mirror.Cache, counts state.Counts) (bool, error) {
	space := spill.NewSpace(r.options.room())
	defer space.Close()
	return cache.Agrees(ctx, r.session, mirror.Check{
		Owned: r.record.job.Owned, Expected: r.record.job.Synced.Counts, Counts: counts,
		FreeKeys: cmp.Or(r.options.FreeKeys, defaultFreeKeys), Space: space, Tally: r.options.Tally,
	})
}

func (m *mirrorer) read(ctx context.Context) (*plan.Job, error) {
	if err := m.openCache(ctx); err != nil {
		return nil, err
	}
	if !m.cache.ServesCursors() || m.options.Follow {
		return m.readSources(ctx, false)
	}
	p, err := m.readSources(ctx, true)
	reason, mustReadAll := errors.AsType[*mirror.ReadAllError](err)
	if !mustReadAll {
		return p, err
	}
	m.options.Tally.Note(fmt.Sprintf("%v, so the sources are read in full", reason))
	m.options.Tally.Add(pipeline.Counts{Rows: -m.plan.RowCount()})
	m.closePlan()
	return m.readSources(ctx, false)
}

func (m *mirrorer) readSources(ctx context.Context, onlyChanges bool) (*plan.Job, error) {
	m.beginReading(mirror.Config{Cache: m.cache, OnlyChanges: onlyChanges, KeepRows: m.mayReadChangesLater()})
	err := m.plan.Read(ctx, func(name string, options sources.Options) (graph.RowReader, error) {
		return m.openForReading(ctx, name, options)
	})
	if err != nil {
		return nil, err
	}
	return m.plan, m.reading.Finish(ctx, m.session)
}

// beginReading makes an empty plan, and its reading.
func (m *mirrorer) beginReading(config mirror.Config) {
	config.Spec, config.Owned, config.WholeSource = m.spec, m.record.job.Owned, m.options.WholeSource
	config.Room, config.OnSkip, config.Tally = m.options.room(), m.options.hearSkip, m.options.Tally
	if m.feeds != nil {
		config.Followed = m.feeds.tables
	}
	m.cursors = newCursors(m.runner, m.record.job.Synced.Cursors)
	m.plan = m.options.newPlan(m.spec)
	m.reading = mirror.NewReading(m.plan, config)
	m.plan.OnRejected = func(source string, row graph.Row) {
		m.cursors.stayBehind(source, row)
		m.reading.Rejected(source, row)
	}
}

// mayReadChangesLater reports whether it is worth keeping the rows. A statement of before could take anything away after
// the sources have been read, and a reading of changes may have to start again, which a pipe does not allow.
func (m *mirrorer) mayReadChangesLater() bool {
	for _, source := range m.spec.Sources {
		info, err := os.Stat(source.Location)
		if source.Location == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			return false
		}
	}
	return hasCursors(m.spec) && len(m.spec.Before) == 0 && m.folder.next != ""
}

func (m *mirrorer) openForReading(ctx context.Context, name string, options sources.Options) (graph.RowReader, error) {
	if m.options.Follow {
		return m.openSource(ctx, name, options)
	}
	since, err := m.cursors.since(name)
	if err != nil {
		return nil, err
	}
	reader, err := m.cursors.openTracked(ctx, name, options)
	if reader == nil || err != nil {
		return nil, err
	}
	m.cursors.narrowed[name], err = m.reading.Opened(ctx, name, reader, since)
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return reader, nil
}

func (m *mirrorer) closePlan() {
	if m.plan != nil {
		_ = m.plan.Close() // Only temporary files are left.
	}
}

func (m *mirrorer) close() {
	m.difference.Close()
	m.cache.Close()
	m.closePlan()
}

func (m *mirrorer) resume(context.Context) error {
	if m.record.progress != nil {
		m.options.Tally.Note("resuming an interrupted run: only what the graph still lacks is written")
	}
	if m.options.Name.Job == "" && m.options.DryRun == nil {
		m.options.Tally.Warn("without bookkeeping, a mirror can't remove a property or a label that no row gives any more")
	}
	m.record.progress = nil
	m.record.unsaved = &state.Unfinished{}
	m.reading.ReportOwnership()
	return nil
}

func (m *mirrorer) write(ctx context.Context, before target.Effect) error {
	with := mirror.Comparison{Reader: m.session, Counts: m.counts, Paths: m.folder.path}
	if before.Changed {
		with.Counts = nil
	}
	if m.folder.make() {
		with.Generation = m.folder.next
	}
	var err error
	m.difference, err = m.reading.Compare(ctx, with)
	if err != nil {
		return err
	}
	if err := m.options.refuse(m.guard()); err != nil {
		return err
	}
	m.options.Tally.AddChanges(m.difference.Unchanged()...)
	m.options.Tally.Enter(pipeline.Writing, m.difference.Size())
	m.options.Tally.Begin("preparing to write", nil)
	if err := m.session.Prepare(ctx, m.plan.Plan, !m.options.NoConstraints); err != nil {
		return err
	}
	if m.difference.IsEmpty() {
		return nil
	}
	m.record.job.Owned = m.reading.Ownership()
	m.record.progress = &state.Progress{Step: m.steps.firstMapping}
	m.record.unsaved = &state.Unfinished{}
	if err := m.record.beginWriting(ctx); err != nil {
		return err
	}
	options := m.record.progress.StepOptions(m.options.Options.Options, m.steps.firstMapping)
	options.Ledger = nil
	return m.makeUp(ctx, writing{batching: options})
}

func (m *mirrorer) guard() error {
	partial := refusePartialRead(m.runner, m.plan, m.difference.Gone(), func(source string) bool { return isMapped(m.spec, source) })
	if m.options.AllowMassDelete {
		return partial
	}
	return errors.Join(m.difference.Guard(), partial)
}

// makeUp deletes and writes what the difference holds.
func (m *mirrorer) makeUp(ctx context.Context, how writing) error {
	options := how.batching
	for _, doomed := range m.difference.DeletionsBefore() {
		if _, err := writer.Delete(ctx, m.session, doomed, nil, options); err != nil {
			return err
		}
	}
	writes := m.difference.Writes()
	to := how.writer(m.session, writes)
	for _, step := range writes.Steps {
		task := writer.Task{Step: step, Number: state.Unmarked, Options: options, OnRejected: how.onRejected(m.onRefused), OnSkipped: m.onSkipped}
		outcome, err := to.Write(ctx, task)
		if err != nil {
			return err
		}
		m.cameBackBare = m.cameBackBare || m.difference.OwnsAnyLabel(outcome.EndLabels)
	}
	for _, doomed := range m.difference.DeletionsAfter() {
		if _, err := writer.Delete(ctx, m.session, doomed, m.difference.Keeps, options); err != nil {
			return err
		}
	}
	if m.difference.Gone() == 0 || !hasTimeTree(m.spec) {
		return nil
	}
	return m.session.PruneTimeTrees(ctx)
}

func (m *mirrorer) onRefused(c *plan.Change) error {
	m.refused.Store(true)
	m.difference.Refused(c)
	return m.plan.SpareRowsOf(c)
}

func (m *mirrorer) onSkipped(c *plan.Change) error {
	m.options.hearSkip(c)
	m.difference.Skipped(c)
	return nil
}

func (m *mirrorer) allLanded() bool { return !m.refused.Load() && !m.cameBackBare }

// settled returns what the job now owns, and the counts that the run expects rather than those that it finds, so that
// the next run sees what others have done meanwhile. A run that follows must go on from them, so it counts what it can't
// expect.
func (m *mirrorer) settled(ctx context.Context) (owned state.Ownership, counts state.Counts, err error) {
	owned, counts = m.difference.Settled(m.allLanded())
	if m.options.Follow && m.refused.Load() {
		counts, err = m.session.Count(ctx, counts.Tokens())
	}
	return owned, counts, err
}

func (m *mirrorer) succeed(ctx context.Context, _ target.Effect) (synced state.Synced, err error) {
	synced = state.Synced{JobDigest: m.digest, Cursors: m.cursors.next()}
	m.record.job.Owned, synced.Counts, err = m.settled(ctx)
	if err != nil {
		return synced, err
	}
	if m.options.Follow && m.cameBackBare {
		synced.JobDigest = "" // The scan that mends it may never come.
	}
	if !m.options.Follow && (m.folder.next == "" || !m.allLanded()) {
		m.folder.keepOnly()
		return synced, nil
	}
	m.options.Tally.Enter(pipeline.Finishing, 0)
	m.options.Tally.Begin("storing the cache", nil)
	stored, err := m.difference.Save()
	if err != nil && m.options.Follow {
		return synced, cannotStore(err)
	}
	if err != nil {
		m.folder.lose(err)
		m.folder.keepOnly()
		return synced, nil
	}
	synced.Generation = stored.Generation
	m.folder.keepOnly(stored.Generations()...)
	return synced, nil
}
