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
	// astray says that the target may not hold what the difference expects, so that no cache may vouch for it.
	astray atomic.Bool
}

// defaultFreeKeys is how many keys take about as long to compare as a run takes anyway.
const defaultFreeKeys = 20000

func newMirrorer(r *runner) *mirrorer { return &mirrorer{runner: r, folder: newFolder(r)} }

// room is what a reading of changes, or a check of the cache, may hold in memory.
func (m *mirrorer) room() int64 { return cmp.Or(m.options.Memory, plan.DefaultMemory) / 8 }

// openCache opens the last success's cache, if the job and the target are still as they were then.
func (m *mirrorer) openCache(ctx context.Context) error {
	last := m.record.job.Synced
	if m.folder.next == "" || m.options.Full || !last.IsOf(m.digest) || last.Generation == "" {
		return nil
	}
	var err error
	m.cache, err = mirror.OpenCache(m.folder.path, last.Generation)
	if err != nil {
		m.options.Tally.Note("the job's files in the state folder are lost or damaged, so everything is read and compared")
		return nil
	}
	m.counts, err = m.session.Count(ctx, last.Counts.Tokens())
	if err != nil {
		return err
	}
	space := spill.NewSpace(m.room())
	defer space.Close()
	agrees, err := m.cache.Agrees(ctx, m.session, mirror.Check{
		Owned: m.record.job.Owned, Expected: last.Counts, Counts: m.counts,
		FreeKeys: cmp.Or(m.options.FreeKeys, defaultFreeKeys), Space: space, Tally: m.options.Tally,
	})
	if !agrees && err == nil {
		m.options.Tally.Note("the job's elements have changed in the database since its last run, so everything is read and compared")
		m.cache.Close()
		m.cache = nil
	}
	return err
}

func (m *mirrorer) read(ctx context.Context) (*plan.Job, error) {
	if err := m.openCache(ctx); err != nil {
		return nil, err
	}
	if !m.cache.HasRows() {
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
	job := m.record.job
	m.cursors = newCursors(m.runner, job.Synced.Cursors)
	m.plan = m.options.newPlan(m.spec)
	m.reading = mirror.NewReading(m.plan, mirror.Config{
		Spec: m.spec, Owned: job.Owned, WholeSource: m.options.WholeSource, Cache: m.cache,
		OnlyChanges: onlyChanges, KeepRows: m.mayReadChangesLater(), Room: m.room(),
		OnSkip: m.options.hearSkip, Tally: m.options.Tally,
	})
	m.plan.OnRejected = func(source string, row graph.Row) {
		m.cursors.stayBehind(source, row)
		m.reading.Rejected(source, row)
	}
	err := m.plan.Read(ctx, func(name string, options sources.Options) (graph.RowReader, error) {
		return m.openForReading(ctx, name, options)
	})
	if err != nil {
		return nil, err
	}
	return m.plan, m.reading.Finish(ctx, m.session)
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
	return m.makeUp(ctx)
}

func (m *mirrorer) guard() error {
	partial := refusePartialRead(m.runner, m.plan, m.difference.Gone(), func(source string) bool { return isMapped(m.spec, source) })
	if m.options.AllowMassDelete {
		return partial
	}
	return errors.Join(m.difference.Guard(), partial)
}

// makeUp deletes and writes what the difference holds.
func (m *mirrorer) makeUp(ctx context.Context) error {
	options := m.record.progress.StepOptions(m.options.Options.Options, m.steps.firstMapping)
	options.Ledger = nil
	for _, doomed := range m.difference.DeletionsBefore() {
		if _, err := writer.Delete(ctx, m.session, doomed, nil, options); err != nil {
			return err
		}
	}
	writes := m.difference.Writes()
	to := writer.New(m.session, writes, false)
	for _, step := range writes.Steps {
		task := writer.Task{Step: step, Number: state.Unmarked, Options: options, OnRejected: m.onRefused, OnSkipped: m.onSkipped}
		outcome, err := to.Write(ctx, task)
		if err != nil {
			return err
		}
		if m.difference.OwnsAnyLabel(outcome.EndLabels) {
			m.astray.Store(true) // Someone has deleted a node meanwhile, and it has come back with only its key.
		}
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
	m.astray.Store(true)
	return m.plan.SpareRowsOf(c)
}

func (m *mirrorer) onSkipped(c *plan.Change) error {
	m.options.hearSkip(c)
	m.difference.Skipped(c)
	return nil
}

// succeed stores the counts that the run expects, not those that it finds, so that the next run sees what others have
// done meanwhile.
func (m *mirrorer) succeed(context.Context, target.Effect) (state.Synced, error) {
	allLanded := !m.astray.Load()
	synced := state.Synced{JobDigest: m.digest, Cursors: m.cursors.next()}
	m.record.job.Owned, synced.Counts = m.difference.Settled(allLanded)
	var generations []string
	if m.folder.next != "" && allLanded {
		var err error
		generations, err = m.difference.Save()
		if err != nil {
			m.folder.lose(err)
		}
		synced.Generation = m.folder.next
	}
	m.folder.keepOnly(generations...)
	return synced, nil
}
