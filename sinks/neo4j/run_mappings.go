package neo4j

import (
	"context"
	"errors"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/timetree"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

func (r *jobRun) writeMappings(ctx context.Context) error {
	deletions, err := r.planDeletions(ctx, r.plan)
	if err != nil {
		return err
	}
	if err := r.sync.beginWriting(ctx); err != nil {
		return err
	}
	if err := r.prepareSchema(ctx, r.plan); err != nil {
		return err
	}
	// Nodes go first, so that a new one can take over a unique value. Relationships go last, when it is known which rows failed.
	if err := r.delete(ctx, r.plan, deletions, true); err != nil {
		return err
	}
	w := newWriter(r.journal, r.schema, r.plan.Plan, r.options.Shards > 1)
	for i, step := range r.plan.Steps {
		if err := r.writeMapping(ctx, w, i, step); err != nil {
			return err
		}
	}
	if r.sync.partial && r.options.Tally.Summary().Rejected > 0 && len(deletions) > 0 {
		r.options.Tally.Warn("the interrupted run rejected rows, so no relationship is deleted until the next run")
		return nil
	}
	return r.delete(ctx, r.plan, deletions, false)
}

func (r *jobRun) writeMapping(ctx context.Context, w *writer, index int, step *plan.Step) error {
	number := r.firstMapping() + index
	options, done := r.journal.stepOptions(number)
	if done || !r.plan.Includes(step) {
		options.Tally.Add(pipeline.Counts{Resumed: step.Len})
		return nil
	}
	s := &stepWriter{writer: w, step: step, number: number, options: options, filter: r.sync.filterFor(r.plan, index)}
	defer s.filter.close()
	s.hold = r.holder(r.plan, step)
	return s.run(ctx)
}

// holder returns what must hear of a step's rows that don't land, or nil if nothing must.
func (r *jobRun) holder(p *plan.Job, step *plan.Step) func(graph.Row, bool) error {
	deletes := slices.ContainsFunc(r.spec.Mappings(), func(m *job.Mapping) bool { return m.Delete == job.DeleteMissing })
	if !deletes && r.spec.Sources[step.Source].Cursor == "" {
		return nil
	}
	return func(row graph.Row, rejected bool) error {
		if !rejected {
			p.HoldCursor(step.Source, row)
			return nil
		}
		if deletes {
			r.live.fail(step.Source, row)
		}
		return p.Hold(step.Source, row)
	}
}

func (r *jobRun) prepareSchema(ctx context.Context, p *plan.Job) error {
	if !r.options.has(PhaseNodes) && !r.options.has(PhaseRelationships) {
		return nil
	}
	if err := r.schema.meet(ctx, p.Needs(), !r.options.NoConstraints); err != nil {
		return err
	}
	if r.hasTimeTree() && !r.options.NoConstraints && !r.schema.timeTreeReady {
		r.schema.timeTreeReady = true
		return persist(ctx, 0, func() error { return classify(ctx, timetree.Prepare(ctx, r.journal.db)) })
	}
	return nil
}

func (r *jobRun) hasTimeTree() bool {
	return slices.ContainsFunc(r.spec.Nodes, func(n *job.Node) bool { return n.TimeTree != nil })
}

// planDeletions finds what is to be deleted, and refuses a mass deletion.
func (r *jobRun) planDeletions(ctx context.Context, p *plan.Job) ([]*deletion, error) {
	if resume := r.journal.resume; resume != nil && resume.step >= r.firstQuery() {
		return nil, nil
	}
	deletions, err := findDeletions(ctx, r.journal.db, p, r.options.Tally)
	for _, d := range deletions {
		if !r.options.AllowMassDelete {
			err = errors.Join(err, d.checkSize())
		}
	}
	return deletions, err
}

// delete carries out the deletions of nodes, or else those of relationships.
func (r *jobRun) delete(ctx context.Context, p *plan.Job, deletions []*deletion, nodes bool) error {
	for _, d := range deletions {
		if nodes != (d.step.Node != nil) {
			continue
		}
		if err := d.run(ctx, r.journal, p); err != nil {
			return err
		}
		if nodes && d.count > 0 {
			r.sync.nodesDeleted(d)
		}
	}
	if nodes || !r.hasTimeTree() || !slices.ContainsFunc(deletions, func(d *deletion) bool { return d.step.Node != nil }) {
		return nil
	}
	return r.journal.do(ctx, nil, func(t *txn) error {
		counts, err := timetree.Prune(ctx, t)
		t.counts.Add(counts)
		return err
	})
}
