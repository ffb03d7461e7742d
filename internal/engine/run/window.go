package run

import (
	"context"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/pipeline"
)

// window is a few rows of a queue or a change stream, on their way through the job's mappings and queries. It leaves no
// marks: the source gives the rows again if they did not land.
type window struct {
	*runner
	batching pipeline.Options
	plan     *plan.Job
}

// newWindow returns an empty window. The caller must close its plan.
func newWindow(r *runner, batching pipeline.Options) *window {
	batching.Ledger = nil
	options := r.options
	options.Options.Options = batching
	p := options.newPlan(r.spec)
	p.RecallFlattened(r.record.job.Flattened)
	return &window{runner: r, batching: batching, plan: p}
}

// writeMappings writes rows, by source, and returns how many elements that has added, at least.
func (w *window) writeMappings(ctx context.Context, rows map[string][]plan.Record) (state.Counts, error) {
	for name, records := range rows {
		for _, record := range records {
			if err := w.plan.Add(name, record); err != nil {
				return nil, err
			}
		}
	}
	if err := w.prepare(ctx); err != nil {
		return nil, err
	}
	w.record.job.Flattened = w.plan.Flattened()
	return w.writeSteps(ctx, writing{batching: w.batching})
}

// prepare rejects the plan's bad rows, and makes the constraints that its good ones need.
func (w *window) prepare(ctx context.Context) error {
	w.batching.Tally.Add(w.plan.Counts())
	if err := w.plan.Reject(w.batching); err != nil {
		return err
	}
	return w.session.Prepare(ctx, w.plan.Plan, !w.options.NoConstraints)
}

// writeSteps returns how many elements it has added, at least.
func (w *window) writeSteps(ctx context.Context, how writing) (state.Counts, error) {
	added := state.Counts{}
	to := how.writer(w.session, w.plan.Plan)
	for _, step := range w.plan.Steps {
		task := writer.Task{Step: step, Number: state.Unmarked, Options: how.batching, OnRejected: how.onRejected(w.plan.SpareRowsOf)}
		outcome, err := to.Write(ctx, task)
		if err != nil {
			return nil, err
		}
		added.Add(outcome.Added)
	}
	return added, nil
}

// runWindowQueries runs the queries of the sources that gave a plan rows.
func runWindowQueries(ctx context.Context, r *runner, p *plan.Job, how writing) error {
	options := how.batching
	if !how.together {
		options.Workers = r.options.QueryWorkers
	}
	for _, query := range r.spec.Queries {
		if !p.HasRowsOf(query.Source) {
			continue
		}
		if _, err := runPlannedQuery(ctx, r.session, p, query, state.Unmarked, options); err != nil {
			return err
		}
	}
	return nil
}
