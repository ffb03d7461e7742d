// Package writer takes a plan's steps to a target, in batches. The result is always that of merging the rows one by
// one, in order; what it knows from the plan only lets it ask the target for less.
package writer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
)

// Store is the part of a session that a writer uses.
type Store interface {
	target.Reader
	target.Writer
}

// Writer writes the steps of one plan, one after the other.
type Writer struct {
	store Store
	plan  *plan.Plan
	ids   *nodeIDs
	// sharded says that other processes write other elements with the same labels and types.
	sharded bool
}

// New returns a writer for a plan.
func New(store Store, p *plan.Plan, sharded bool) *Writer {
	return &Writer{store: store, plan: p, ids: &nodeIDs{table: p.Lookups.NewTable()}, sharded: sharded}
}

// Task is one step to write.
type Task struct {
	Step *plan.Step
	// Number is the step's in the run, or state.Unmarked.
	Number  int
	Options pipeline.Options
	// Filter, if not nil, leaves out the changes that the last run wrote.
	Filter *Filter
	// OnRejected and OnSkipped, if not nil, hear of the changes that don't land. Several workers may call them at once.
	OnRejected, OnSkipped func(*plan.Change) error
}

// Outcome is what became of a step.
type Outcome struct {
	// Added has how many elements the step has added to a label or type, at least.
	Added state.Counts
	// Failed counts the changes that were rejected or skipped.
	Failed int64
	// EndLabels has the labels of the ends that may have been created because they were missing.
	EndLabels plan.Names
}

// stepWriter is the source and the sink of one step's batches.
type stepWriter struct {
	*Writer
	Task
	sink   pipeline.Sink[*target.Edit]
	stream *plan.Stream
	// read counts the changes that the stream has given, and advanced those that the progress shows as done.
	read, advanced atomic.Int64
	alone          leftAlone
	// ready has the relationships whose ends have been found.
	ready []pipeline.Item[*target.Edit]

	mu      sync.Mutex
	outcome Outcome
	// seen has the keys that have been counted, if the stream may repeat them.
	seen *spill.Table
}

// Write writes a step.
func (w *Writer) Write(ctx context.Context, task Task) (Outcome, error) {
	s := &stepWriter{Writer: w, Task: task, outcome: Outcome{Added: state.Counts{}, EndLabels: plan.Names{}}}
	if err := s.run(ctx); err != nil {
		return s.outcome, err
	}
	s.advance(task.Step.Len - s.advanced.Load())
	task.Filter.finish()
	return s.outcome, nil
}

func (w *stepWriter) run(ctx context.Context) error {
	if w.Step.Len == 0 {
		return nil
	}
	aliased, err := w.hasAliases(ctx)
	if err != nil {
		return err
	}
	constrained := w.store.Rules().Constrain(w.Step)
	if !aliased && !constrained {
		unchanged := w.Filter.skipAll()
		if unchanged > 0 {
			w.countAllUnchanged(unchanged)
			return nil
		}
	}
	inRowOrder := aliased || constrained || w.Step.NeedsRowOrder()
	if inRowOrder || w.Step.IsTimed() {
		w.Options.Workers = 1
	}
	if inRowOrder && w.Step.Merges() {
		w.seen = w.plan.Lookups.NewTable()
		defer w.seen.Close()
	}
	if w.Options.Ledger != nil {
		w.advance(w.Options.Ledger.Progress().Len())
	}
	w.Options.Tally.Begin("sorting "+w.taskName(), nil)
	if err := w.open(inRowOrder, aliased, constrained); err != nil {
		return err
	}
	defer w.stream.Close()
	w.sink = w.store.Sink(target.Step{Step: w.Step, Number: w.Number, InRowOrder: inRowOrder, Sharded: w.sharded})
	w.Options.Tally.Begin("writing "+w.taskName(), func() (int64, int64) { return w.read.Load(), w.Step.Len })
	if err := pipeline.Run(ctx, w, w, w.Options); err != nil {
		return err
	}
	return w.Step.ReportFolds(w.Options.Tally)
}

func (w *stepWriter) taskName() string {
	if len(w.Step.Tokens) == 1 {
		return w.Step.Tokens.Sorted()[0] + " " + w.Step.What()
	}
	return w.Step.What()
}

// hasAliases reports whether changes with different keys can be about one element. They can if labels come from data,
// and a node has two of them, or will have.
func (w *stepWriter) hasAliases(ctx context.Context) (bool, error) {
	step := w.Step
	choices := []plan.Names{step.StartLabels, step.EndLabels}
	if step.Node != nil {
		if step.NeedsRowOrder() {
			return true, nil
		}
		choices = []plan.Names{step.Tokens}
	}
	for _, labels := range choices {
		if len(labels) < 2 || !step.Merges() {
			continue
		}
		shared, err := w.store.SharesLabels(ctx, labels.Sorted())
		if shared || err != nil {
			return shared, err
		}
	}
	return false, nil
}

// Write writes a batch in one transaction.
func (w *stepWriter) Write(ctx context.Context, batch pipeline.Batch[*target.Edit]) (pipeline.Result, error) {
	result, err := w.sink.Write(ctx, batch)
	if errors.Is(err, target.ErrStaleEnd) {
		result, err = w.writeWithFreshEnds(ctx, batch)
	}
	if err != nil {
		return result, err
	}
	w.countAdded(batch.Values[0].Shape, result.Counts)
	w.advance(int64(len(batch.Values)))
	if err := w.countWritten(batch.Values); err != nil {
		return result, err
	}
	if w.Step.Node == nil {
		return result, nil
	}
	return result, w.keepIDs(batch.Values)
}

// countAdded counts what is certain to have one token. The elements of a time tree are among the counts, and are not.
func (w *stepWriter) countAdded(shape *plan.Shape, counts pipeline.Counts) {
	if len(w.Step.Tokens) != 1 || w.Step.IsTimed() {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.outcome.Added[state.TokenOf(shape)] += counts.NodesCreated + counts.RelationshipsCreated
}

// Rows is called for a change that is being rejected.
func (w *stepWriter) Rows(e *target.Edit) ([]graph.Row, error) {
	if w.Options.Rejects == nil {
		return w.plan.RowsToReject(e.Change)
	}
	if err := w.fail(e, w.OnRejected); err != nil {
		return nil, err
	}
	rows, err := w.plan.RowsToReject(e.Change)
	changes := changesTo(e.Shape)
	changes.Rejected = int64(len(rows))
	w.Options.Tally.AddChanges(changes)
	w.advance(1)
	return rows, err
}

func (w *stepWriter) skip(e *target.Edit) error {
	w.Options.Tally.Add(pipeline.Counts{Skipped: 1})
	return w.fail(e, w.OnSkipped)
}

func (w *stepWriter) fail(e *target.Edit, hear func(*plan.Change) error) error {
	w.mu.Lock()
	w.outcome.Failed++
	w.mu.Unlock()
	w.Filter.forget(e)
	if hear == nil {
		return nil
	}
	return hear(e.Change)
}
