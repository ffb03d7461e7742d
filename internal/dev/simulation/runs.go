package simulation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/dryrun"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// errRefused ends a history whose job a mirror does not take.
var errRefused = errors.New("the job is refused")

func (w *world) options(d dice) run.Options {
	options := run.Options{StateDir: w.StateDir, AllowMassDelete: true, FreeKeys: w.freeKeys, Memory: targettest.SmallMemory}
	options.Name.Job, options.BatchSize, options.Workers = "mirror", pick(d, 2, 100), pick(d, 1, 1, 3)
	options.Rejects = &targettest.Rejects{}
	options.Tally = &pipeline.Tally{OnNote: func(note string) { w.tell("  note: %s", note) }}
	if d.oneIn(40) {
		options.Memory = 20_000
	}
	return options
}

// run runs the job, and lets go of the marked nodes that it may rightly delete.
func (w *world) run(ctx context.Context, to target.Target, open sources.Opener, options run.Options) error {
	w.unmarkUnwanted()
	err := run.Job(ctx, to, w.spec, open, options)
	w.unmarkUnwanted()
	if errors.As(err, new(*graph.UsageError)) {
		return errors.Join(errRefused, err)
	}
	return err
}

// runCleanly is a run that nothing disturbs. It must succeed, unless it meets a bad row and has no place for that.
func (w *world) runCleanly(ctx context.Context, d dice) error {
	w.tell("run")
	options := w.options(d)
	rejects := options.Rejects.(*targettest.Rejects)
	if d.oneIn(5) {
		options.Rejects = nil
	}
	before := w.Database.Elements()
	want, wantRejected := w.firstLoad(before)
	err := w.run(ctx, w.Database, w.Source.Open, options)
	if options.Rejects == nil && len(wantRejected) > 0 && errors.As(err, new(*graph.RowError)) {
		return nil
	}
	if err != nil {
		return err
	}
	w.lost, w.gained = false, false
	if !slices.Equal(namesOf(rejects.Rows), wantRejected) {
		return fmt.Errorf("it rejected %v, want %v", namesOf(rejects.Rows), wantRejected)
	}
	w.stats.Checked++
	if options.Tally.Summary().Rows < w.rowCount() {
		w.stats.InPart++
	}
	if len(wantRejected) > 0 {
		return w.checkSpared(before, want, rejects.Rows)
	}
	return w.check(want)
}

func (w *world) rowCount() (count int64) {
	for table := range w.spec.Sources {
		count += int64(len(w.tables[table]))
	}
	return count
}

// runWithWritesDuringTheRead leaves it to the next run to get right what this one may have seen in part.
func (w *world) runWithWritesDuringTheRead(ctx context.Context, d dice) error {
	w.tell("run, with these writes during the read:")
	clear(w.marked)
	options := w.options(d)
	open := func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
		reader, err := w.Source.Open(ctx, location, o)
		if err != nil {
			return nil, err
		}
		return &disturbedReader{RowReader: reader, before: func() error {
			if d.oneIn(3) {
				return w.changeRow(ctx, d)
			}
			return nil
		}}, nil
	}
	return w.run(ctx, w.Database, open, options)
}

// disturbedReader calls a function before each row.
type disturbedReader struct {
	graph.RowReader
	before func() error
}

func (r *disturbedReader) Unwrap() graph.RowReader { return r.RowReader }

func (r *disturbedReader) Next(ctx context.Context) (graph.Row, error) {
	if err := r.before(); err != nil {
		return graph.Row{}, err
	}
	return r.RowReader.Next(ctx)
}

// runInterrupted runs the job, and has something happen before or after one of its first writes.
func (w *world) runInterrupted(ctx context.Context, d dice, happen func() error) error {
	chosen := d.IntN(1 + d.IntN(12))
	options := w.options(d)
	options.Workers = 1 // The story is for one goroutine at a time.
	return w.run(ctx, targettest.Interrupted{Target: w.Database, At: func(moment int) error {
		if moment != chosen {
			return nil
		}
		w.tell("  at moment %d:", moment)
		return happen()
	}}, w.Source.Open, options)
}

func (w *world) runAndCrash(ctx context.Context, d dice) error {
	w.tell("run and crash")
	err := w.runInterrupted(ctx, d, func() error { return targettest.ErrCrash })
	w.Database.ExpireLeases()
	if errors.Is(err, targettest.ErrCrash) {
		return nil
	}
	return err
}

// runWithARival stands still until another run has taken the job over and finished. It must not spoil that one's work.
func (w *world) runWithARival(ctx context.Context, d dice) error {
	w.tell("run, and lose the lease")
	var afterRival []graph.Element
	overtaken := false
	err := w.runInterrupted(ctx, d, func() error {
		w.Database.ExpireLeases()
		if err := w.changeRow(ctx, d); err != nil {
			return err
		}
		if err := w.runCleanly(ctx, d); err != nil {
			return err
		}
		overtaken, afterRival = true, w.Database.Elements()
		return nil
	})
	if !overtaken {
		return err
	}
	if !errors.Is(err, target.ErrFenced) {
		return fmt.Errorf("the run that was overtaken was not fenced out: %w", err)
	}
	return compare(w.Database.Elements(), afterRival)
}

// runWhileOthersDelete leaves it to the next run to bring back what goes during this one.
func (w *world) runWhileOthersDelete(ctx context.Context, d dice) error {
	w.tell("run")
	return w.runInterrupted(ctx, d, func() error { return w.deleteFromOutside(ctx, d) })
}

// runDry must change nothing, and must not take a graph that is wrong for one that is right.
func (w *world) runDry(ctx context.Context, d dice) error {
	w.tell("dry run")
	before := w.Database.Elements()
	actions, err := dryrun.Job(ctx, w.Database, w.spec, w.Source.Open, w.options(d))
	if errors.As(err, new(*graph.UsageError)) {
		return errRefused
	}
	if err != nil {
		return err
	}
	if err := compare(w.Database.Elements(), before); err != nil {
		return err
	}
	want, rejected := w.firstLoad(before)
	wrong := compare(owned(before), owned(want.elements()))
	changes := slices.ContainsFunc(actions, func(a *dryrun.Action) bool { return a.Verb != "skip" })
	if wrong != nil && !changes && len(rejected) == 0 {
		return fmt.Errorf("it would change nothing, but %w", wrong)
	}
	return nil
}
