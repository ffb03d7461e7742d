package run

import (
	"context"
	"errors"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// deletions are the elements that the mappings with delete: missing own, and their sources no longer have.
type deletions struct {
	*runner
	plan     *plan.Job
	presence *plan.Presence
	all      []*deletion
	// cutsRelationships says that a relationship which the sources still have may go with one of the nodes.
	cutsRelationships bool
}

type deletion struct {
	*plan.Owner
	doomed *writer.Doomed
	loss   state.Loss
}

// findDeletions compares the keys in the target with those in the plan, and applies the guards. It needs no cache, and
// writes nothing. The presence is nil for a job that does not delete.
func findDeletions(ctx context.Context, r *runner, p *plan.Job, presence *plan.Presence) (*deletions, error) {
	d := &deletions{runner: r, plan: p, presence: presence}
	if presence == nil {
		return d, nil
	}
	r.options.Tally.Enter(pipeline.Comparing, 0)
	for _, owner := range presence.Owners {
		if p.IsInDoubt(owner.Step, r.options.Tally) {
			continue
		}
		r.options.Tally.Begin("comparing the keys of "+owner.Scope.Own.Label, nil)
		one := &deletion{Owner: owner}
		if err := fault.Retry(ctx, 0, func() error { return d.scan(ctx, one) }); err != nil {
			return nil, err
		}
		d.all = append(d.all, one)
	}
	return d, r.options.refuse(d.guard())
}

func (d *deletions) len() (count int64) {
	for _, one := range d.all {
		count += one.doomed.Len
	}
	return count
}

func (d *deletions) scan(ctx context.Context, one *deletion) error {
	if one.doomed != nil {
		one.doomed.Close()
	}
	shape := one.Scope.Shape()
	one.doomed = writer.NewDoomed(d.plan.Lookups, shape, target.All)
	one.loss = state.Loss{Relationships: !shape.IsNode()}
	var stillGiven int64
	err := d.session.Scan(ctx, one.Scope, target.Detail{}, func(element target.Element) error {
		one.loss.Owned++
		d.options.Tally.Advance(1)
		c := &plan.Change{Shape: shape, Values: element.Key}
		given, err := d.presence.IsGiven(c)
		if given || err != nil {
			stillGiven++
			return err
		}
		return d.doom(one, c)
	})
	one.loss.Gone = one.doomed.Len
	one.loss.Added = max(one.Given-stillGiven, 0)
	return err
}

func (d *deletions) doom(one *deletion, c *plan.Change) error {
	kept, err := d.presence.Keeps(c)
	if kept || err != nil {
		return err
	}
	if c.IsNode() && !d.cutsRelationships {
		d.cutsRelationships, err = d.presence.MayBeEnd(c)
		if err != nil {
			return err
		}
	}
	return one.doomed.Add(c.Values)
}

// guard refuses to delete much, or to delete at all after a read that may be partial.
func (d *deletions) guard() error {
	var refusals []error
	var gone int64
	for _, one := range d.all {
		gone += one.loss.Gone
		if one.loss.IsMass() && !d.options.AllowMassDelete {
			refusals = append(refusals, one.loss.Refusal(one.Step.At.String(), one.Scope.Own.Label, one.Step.Source))
		}
	}
	decides := func(source string) bool { return decidesDeletions(d.spec, source) }
	return errors.Join(append(refusals, refusePartialRead(d.runner, d.plan, gone, decides))...)
}

// refusePartialRead is the one rule that a run never deletes on the strength of a read that may be partial.
func refusePartialRead(r *runner, p *plan.Job, gone int64, decides func(source string) bool) error {
	if gone == 0 || r.options.AllowPartialRead {
		return nil
	}
	for _, source := range r.options.part().Sources(r.spec) {
		reason := p.MayBePartial(source)
		if reason != "" && decides(source) {
			return state.PartialRefusal(gone, source, reason)
		}
	}
	return nil
}

// deleteNodes reports whether there were any.
func (d *deletions) deleteNodes(ctx context.Context, watch *countWatch) (deleted bool, err error) {
	for _, one := range d.all {
		if !one.Scope.IsNode() || one.doomed.Len == 0 {
			continue
		}
		if !deleted {
			if err := watch.check(ctx); err != nil {
				return false, err
			}
		}
		deleted = true
		if _, err := d.delete(ctx, one); err != nil {
			return true, err
		}
	}
	if !deleted {
		return false, nil
	}
	return true, watch.recount(ctx)
}

func (d *deletions) deleteRelationships(ctx context.Context, watch *countWatch) error {
	ownsNodes := false
	for _, one := range d.all {
		if one.Scope.IsNode() {
			ownsNodes = true
			continue
		}
		gone, err := d.delete(ctx, one)
		if err != nil {
			return err
		}
		watch.expect(state.Counts{state.Type(one.Scope.Own.Label): -gone})
	}
	if !ownsNodes || !hasTimeTree(d.spec) {
		return nil
	}
	return d.session.PruneTimeTrees(ctx)
}

// delete spares the elements of the rows that have been rejected since the scan. It returns how many relationships went.
func (d *deletions) delete(ctx context.Context, one *deletion) (relationships int64, err error) {
	if one.doomed.Len == 0 || d.plan.IsInDoubt(one.Step, d.options.Tally) {
		return 0, nil
	}
	counts, err := writer.Delete(ctx, d.session, one.doomed, d.presence.Keeps, d.options.Options.Options)
	return counts.RelationshipsDeleted, err
}
