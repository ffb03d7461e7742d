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
	w.batching.Tally.Add(w.plan.Counts())
	if err := w.plan.Reject(w.batching); err != nil {
		return nil, err
	}
	if err := w.session.Prepare(ctx, w.plan.Plan, !w.options.NoConstraints); err != nil {
		return nil, err
	}
	w.record.job.Flattened = w.plan.Flattened()
	added := state.Counts{}
	to := writer.New(w.session, w.plan.Plan, false)
	for _, step := range w.plan.Steps {
		task := writer.Task{Step: step, Number: state.Unmarked, Options: w.batching, OnRejected: w.plan.SpareRowsOf}
		outcome, err := to.Write(ctx, task)
		if err != nil {
			return nil, err
		}
		added.Add(outcome.Added)
	}
	return added, nil
}

// runQueries runs the queries of the sources that gave rows.
func (w *window) runQueries(ctx context.Context, rows map[string][]plan.Record) error {
	options := w.batching
	options.Workers = w.options.QueryWorkers
	for _, query := range w.spec.Queries {
		if len(rows[query.Source]) == 0 {
			continue
		}
		if _, err := runPlannedQuery(ctx, w.session, w.plan, query, state.Unmarked, options); err != nil {
			return err
		}
	}
	return nil
}
