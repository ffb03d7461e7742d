package run

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

const (
	windowSize = 10000
	// idleSave is how often a position that moves without changes is stored, so that it stays within the source's log.
	idleSave = time.Minute
)

// follower writes the changes of a job's sources as they come.
type follower struct {
	*runner
	watch *countWatch
}

// follow copies the sources, unless it can go on from their stored positions, and then writes their changes until ctx
// ends. It copies them again whenever a position is lost.
func follow(ctx context.Context, r *runner) error {
	f := &follower{runner: r}
	if err := f.start(ctx); err != nil {
		return err
	}
	for {
		err := f.writeChanges(ctx)
		if !errors.Is(err, graph.ErrPositionLost) {
			return err
		}
		r.options.Tally.Warn(fmt.Sprintf("%v; copying everything again", err))
		if err := f.copyAgain(ctx); err != nil {
			return err
		}
	}
}

func (f *follower) start(ctx context.Context) error {
	f.live.close()
	f.live = &liveSources{}
	m, err := newMerger(ctx, f.runner)
	if err != nil {
		return err
	}
	f.watch = m.watch
	names := plan.Part{}.Sources(f.spec)
	lacksPosition := func(name string) bool { return m.trusted.Positions[name] == "" }
	if m.trusted.JobDigest == "" || slices.ContainsFunc(names, lacksPosition) {
		return f.copy(ctx, m)
	}
	f.options.Tally.Note("carrying on from the stored position in the change stream")
	return f.reopen(ctx, names, m.trusted.Positions)
}

// reopen opens the sources at their stored positions, in place of a first copy.
func (f *follower) reopen(ctx context.Context, names []string, positions map[string]string) error {
	for _, name := range names {
		options := f.spec.Sources[name].Options
		options.Warn, options.Note = f.options.Tally.Warn, f.options.Tally.Note
		if _, err := f.openSource(ctx, name, options); err != nil {
			return err
		}
	}
	for _, source := range f.live.followers {
		source.position = positions[source.name]
	}
	if err := f.options.KeepRejects(); err != nil {
		return err
	}
	return f.session.Check(ctx, f.spec, f.live.queryResults)
}

// copyAgain waits for a source that has been dropped, as one is while a backup is restored.
func (f *follower) copyAgain(ctx context.Context) error {
	f.options.Full = true
	return retry.Do(ctx, math.MaxInt, func() error {
		err := f.start(ctx)
		if errors.Is(err, graph.ErrPositionLost) {
			f.options.Tally.Warn(fmt.Sprintf("%v; waiting for it to come back", err))
			return retry.Again(err, 0)
		}
		return err
	})
}

// writeChanges goes on until ctx ends, and stores the positions after each window.
func (f *follower) writeChanges(ctx context.Context) error {
	f.record.job.Synced.Generation = "" // The fingerprints won't follow.
	f.record.progress = nil
	if err := f.record.save(ctx); err != nil {
		return err
	}
	f.options.Tally.Note("following changes")
	saved := time.Now()
	for {
		asked := time.Now()
		changes, err := f.nextChanges(ctx)
		if err != nil {
			return err
		}
		if len(changes.rows) > 0 || changes.deleted || time.Since(saved) > idleSave {
			if err := f.apply(ctx, changes); err != nil {
				return err
			}
			saved = time.Now()
		}
		if !changes.moreWait {
			f.options.Tally.CatchUp(asked)
		}
		f.options.Tally.Begin("following changes", nil)
	}
}

// changes is one window's worth, from all sources.
type changes struct {
	rows map[string][]plan.Record
	// deleted says that rows have gone, and moreWait that a source had more than a window holds.
	deleted, moreWait bool
}

// nextChanges asks the sources of relationships first, so that the nodes which those name are not younger than the answer.
func (f *follower) nextChanges(ctx context.Context) (changes, error) {
	all := changes{rows: map[string][]plan.Record{}}
	for _, source := range slices.Backward(f.live.followers) {
		next, err := source.Changes(ctx, source.position, windowSize)
		if err != nil {
			return all, err
		}
		for _, row := range next.Rows {
			all.rows[source.name] = append(all.rows[source.name], plan.Record{Row: row})
		}
		for _, bad := range next.Bad {
			all.rows[source.name] = append(all.rows[source.name], plan.Record{Row: bad.Row, Err: bad.Err})
		}
		source.position = next.Position
		all.deleted = all.deleted || next.Deleted > 0
		all.moreWait = all.moreWait || len(all.rows[source.name]) >= windowSize
	}
	return all, nil
}

func (f *follower) apply(ctx context.Context, next changes) error {
	for _, records := range next.rows {
		for _, record := range records {
			f.live.failed.remove(record.Row)
		}
	}
	w := newWindow(f.runner, f.options.Options.Options)
	defer w.plan.Close()
	w.plan.OnRejected = f.noteFailure
	added, err := w.writeMappings(ctx, next.rows)
	if err != nil {
		return err
	}
	f.watch.expect(added)
	if err := f.watch.cover(ctx, w.plan.Plan); err != nil {
		return err
	}
	if err := f.runQueries(ctx, w, next); err != nil {
		return err
	}
	if slices.ContainsFunc(f.spec.Mappings(), func(m *job.Mapping) bool { return f.mayHaveLost(m, next) }) {
		if err := f.sweep(ctx); err != nil {
			return err
		}
	}
	return f.savePositions(ctx)
}

func (f *follower) runQueries(ctx context.Context, w *window, next changes) error {
	if len(f.spec.Queries) == 0 {
		return nil
	}
	if err := f.watch.check(ctx); err != nil {
		return err
	}
	if err := w.runQueries(ctx, next.rows); err != nil {
		return err
	}
	return f.watch.recount(ctx)
}

// mayHaveLost reports whether a mapping may have elements to delete. A changed row can lose one too, unless it is
// always exactly one node whose key is the document's own.
func (f *follower) mayHaveLost(m *job.Mapping, next changes) bool {
	if m.Delete != job.DeleteMissing {
		return false
	}
	isNode := slices.ContainsFunc(f.spec.Nodes, func(n *job.Node) bool { return &n.Mapping == m })
	isNodeByID := isNode && m.Where == "" && m.Each == "" && len(m.Key) == 1 && m.Key[0].Value.Field == "_id"
	return next.deleted || len(next.rows[m.Source]) > 0 && !isNodeByID
}

// sweep reads the sources in full, and deletes what they have lost. A change stream doesn't say what a row was before.
func (f *follower) sweep(ctx context.Context) error {
	p := plan.NewJob(f.spec, plan.Part{NoQueries: true}, plan.Config{Memory: f.options.Memory, KeepBadRows: true, Storable: f.options.Storable})
	defer p.Close()
	presence, err := p.TrackPresence()
	if err != nil {
		return err
	}
	err = p.Read(ctx, func(name string, options sources.Options) (graph.RowReader, error) {
		return f.open(ctx, f.spec.Sources[name].Location, options)
	})
	if err != nil {
		return err
	}
	if err := f.live.failed.spareIn(p); err != nil {
		return err
	}
	found, err := findDeletions(ctx, f.runner, p, presence)
	if err != nil {
		return err
	}
	if _, err := found.deleteNodes(ctx, f.watch); err != nil {
		return err
	}
	return found.deleteRelationships(ctx, f.watch)
}

func (f *follower) savePositions(ctx context.Context) error {
	if !f.options.isLasting() {
		return nil
	}
	if err := f.watch.check(ctx); err != nil {
		return err
	}
	job := &f.record.job
	job.LastSuccess = state.Now()
	job.Synced.Counts = f.watch.expected
	job.Synced.Positions = f.live.positions()
	if f.watch.disturbed {
		f.options.Tally.Warn(disturbed)
		job.Synced.JobDigest = ""
	}
	return f.record.save(ctx)
}
