package neo4j

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// reopenFollowers opens the sources at their stored positions, in place of a first copy.
func (r *jobRun) reopenFollowers(ctx context.Context) error {
	empty := plan.NewJob(r.spec, plan.Part{}, plan.Config{})
	defer empty.Close()
	for _, name := range empty.Sources() {
		options := r.spec.Sources[name].Options
		options.Warn, options.Note = r.options.Tally.Warn, r.options.Tally.Note
		if _, err := r.openSource(ctx, name, options); err != nil {
			return err
		}
	}
	for _, f := range r.live.followers {
		f.position, _ = r.sync.trusted[statePosition+f.name].(string)
	}
	r.sync.final = map[string]any{}
	if err := r.options.KeepRejects(); err != nil {
		return err
	}
	return r.checkStatements(ctx)
}

const (
	windowSize = 10000
	// idleSave is how often a position that moves without changes is stored, so that it stays within the source's log.
	idleSave = time.Minute
)

// followForever follows the sources, and copies them again whenever a position is lost.
func (r *jobRun) followForever(ctx context.Context) error {
	for {
		err := r.follow(ctx)
		if !errors.Is(err, graph.ErrPositionLost) {
			return err
		}
		r.options.Tally.Warn(fmt.Sprintf("%v; copying everything again", err))
		if err := r.copyAgain(ctx); err != nil {
			return err
		}
	}
}

// copyAgain waits for a source that has been dropped, as one is while a backup is restored.
func (r *jobRun) copyAgain(ctx context.Context) error {
	r.options.Full = true
	return retry.Do(ctx, math.MaxInt, func() error {
		r.live.close()
		err := r.start(ctx)
		if errors.Is(err, graph.ErrPositionLost) {
			r.options.Tally.Warn(fmt.Sprintf("%v; waiting for it to come back", err))
			return retry.Again(err, 0)
		}
		return err
	})
}

// follow writes the sources' changes until ctx ends, and stores the positions after each window.
func (r *jobRun) follow(ctx context.Context) error {
	r.sync.final[stateGeneration] = nil // The fingerprints won't follow.
	if err := r.journal.settle(ctx, r.sync.final); err != nil {
		return err
	}
	r.options.Tally.Note("following changes")
	for saved := time.Now(); ; {
		asked := time.Now()
		rows, deleted, err := r.nextChanges(ctx)
		if err != nil {
			return err
		}
		if len(rows) > 0 || deleted || time.Since(saved) > idleSave {
			if err := r.applyChanges(ctx, rows, deleted); err != nil {
				return err
			}
			saved = time.Now()
		}
		if !slices.ContainsFunc(slices.Collect(maps.Values(rows)), func(records []plan.Record) bool { return len(records) >= windowSize }) {
			r.options.Tally.CatchUp(asked)
		}
		r.options.Tally.Begin("following changes", nil)
	}
}

// nextChanges asks the sources of relationships first, so that the nodes which those name are not younger than the answer.
func (r *jobRun) nextChanges(ctx context.Context) (rows map[string][]plan.Record, deleted bool, err error) {
	rows = map[string][]plan.Record{}
	for _, f := range slices.Backward(r.live.followers) {
		changes, err := f.Changes(ctx, f.position, windowSize)
		if err != nil {
			return nil, false, err
		}
		for _, row := range changes.Rows {
			rows[f.name] = append(rows[f.name], plan.Record{Row: row})
		}
		for _, bad := range changes.Bad {
			rows[f.name] = append(rows[f.name], plan.Record{Row: bad.Row, Err: bad.Err})
		}
		f.position, deleted = changes.Position, deleted || changes.Deleted > 0
	}
	return rows, deleted, nil
}

func (r *jobRun) applyChanges(ctx context.Context, rows map[string][]plan.Record, deleted bool) error {
	options := r.journal.options.Options
	options.Ledger = nil
	for _, records := range rows {
		for _, record := range records {
			delete(r.live.failed, failureKey(record.Row))
		}
	}
	p := r.newWindow(options)
	defer p.Close()
	if err := r.writeWindow(ctx, p, rows, options); err != nil {
		return err
	}
	// A changed row can lose an element too, unless it is always exactly one node whose key is the document's own.
	if slices.ContainsFunc(r.spec.Mappings(), func(m *job.Mapping) bool {
		return m.Delete == job.DeleteMissing && (deleted || len(rows[m.Source]) > 0 && !r.isNodeByID(m))
	}) {
		if err := r.sweep(ctx); err != nil {
			return err
		}
	}
	if !r.sync.lasting {
		return nil
	}
	if err := r.sync.caughtUp(ctx, p, r.live.positions()); err != nil {
		return err
	}
	return r.journal.save(ctx, r.sync.final)
}

func (r *jobRun) isNodeByID(m *job.Mapping) bool {
	isNode := slices.ContainsFunc(r.spec.Nodes, func(n *job.Node) bool { return &n.Mapping == m })
	return isNode && m.Where == "" && m.Each == "" && len(m.Key) == 1 && m.Key[0].Value.Field == "_id"
}

// sweep reads the sources in full, and deletes what they have lost. A change stream doesn't say what a row was before.
func (r *jobRun) sweep(ctx context.Context) error {
	p := plan.NewJob(r.spec, plan.Part{NoQueries: true}, plan.Config{Memory: r.options.Memory, KeepBadRows: true})
	defer p.Close()
	if err := p.TrackPresence(); err != nil {
		return err
	}
	err := p.Read(ctx, func(name string, options sources.Options) (graph.RowReader, error) {
		return r.open(ctx, r.spec.Sources[name].Location, options)
	})
	for _, failed := range r.live.failed {
		err = errors.Join(err, p.Hold(failed.source, failed.row))
	}
	if err != nil {
		return err
	}
	deletions, err := r.planDeletions(ctx, p)
	if err != nil {
		return err
	}
	if err := r.delete(ctx, p, deletions, true); err != nil {
		return err
	}
	return r.delete(ctx, p, deletions, false)
}
