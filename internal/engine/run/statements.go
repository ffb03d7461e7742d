package run

import (
	"context"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

func runBefore(ctx context.Context, r *runner) (target.Effect, error) {
	if !r.options.has(PhaseBefore) {
		return target.Effect{}, nil
	}
	return runStatements(ctx, r, PhaseBefore, r.spec.Before, 0)
}

func runAfter(ctx context.Context, r *runner) (target.Effect, error) {
	if !r.options.has(PhaseAfter) {
		return target.Effect{}, nil
	}
	return runStatements(ctx, r, PhaseAfter, r.spec.After, r.steps.firstAfter)
}

func runStatements(ctx context.Context, r *runner, phase string, texts []string, firstStep int) (all target.Effect, err error) {
	if len(texts) == 0 {
		return all, nil
	}
	if err := r.record.beginWriting(ctx); err != nil {
		return all, err
	}
	r.options.Tally.Begin("running the statements of "+phase, nil)
	for i, text := range texts {
		if r.record.progress.IsPast(firstStep + i) {
			continue
		}
		effect, err := r.session.RunStatement(ctx, text, firstStep+i)
		if err != nil {
			return all, fmt.Errorf("statement %d of %s: %w", i+1, phase, err)
		}
		all = all.And(effect)
	}
	return all, nil
}

func runQueries(ctx context.Context, r *runner, p *plan.Job) (all target.Effect, err error) {
	if !r.options.has(PhaseQueries) || len(r.spec.Queries) == 0 {
		return all, nil
	}
	if err := r.record.beginWriting(ctx); err != nil {
		return all, err
	}
	for i, query := range r.spec.Queries {
		step := r.steps.firstQuery + i
		if r.record.progress.IsPast(step) {
			continue
		}
		effect, err := runQuery(ctx, r, p, query, step)
		if err != nil {
			return all, fmt.Errorf("%s: %w", query.At, err)
		}
		all = all.And(effect)
	}
	return all, nil
}

func runQuery(ctx context.Context, r *runner, p *plan.Job, query *job.Query, step int) (target.Effect, error) {
	options := r.record.progress.StepOptions(r.options.Options.Options, step)
	options.Workers = r.options.QueryWorkers
	options.Rejects = sparing(options.Rejects, p, query.Source)
	if !slices.Contains(r.live.queryResults, query.Source) {
		return runPlannedQuery(ctx, r.session, p, query, step, options)
	}
	source := r.spec.Sources[query.Source]
	rows, err := r.open(ctx, source.Location, source.Options)
	if err != nil {
		return target.Effect{}, err
	}
	defer rows.Close()
	return r.session.RunQuery(ctx, query, step, rows, options)
}

// sparing returns a rejecter that also tells the plan of a source's rejected rows, or nil for nil.
func sparing(rejecter pipeline.Rejecter, p *plan.Job, source string) pipeline.Rejecter {
	if rejecter == nil {
		return nil
	}
	return pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		for _, reject := range rejects {
			if err := p.Spare(source, reject.Row); err != nil {
				return err
			}
		}
		return rejecter.Reject(rejects)
	})
}

// runPlannedQuery runs a query on the rows that a plan has kept for it.
func runPlannedQuery(ctx context.Context, session target.Session, p *plan.Job, query *job.Query, step int, options pipeline.Options) (target.Effect, error) {
	return session.RunQuery(ctx, query, step, countedRows{p.QueryRows(query.Source), options.Tally}, options)
}

// countedRows are rows that the plan has counted already, so it takes back what the batcher counts again.
type countedRows struct {
	graph.RowReader
	tally *pipeline.Tally
}

func (c countedRows) Next(ctx context.Context) (graph.Row, error) {
	row, err := c.RowReader.Next(ctx)
	if err == nil {
		c.tally.Add(pipeline.Counts{Rows: -1})
	}
	return row, err
}
