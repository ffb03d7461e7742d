package dryrun

import (
	"context"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// pretender is a target whose sessions only take note of writes.
type pretender struct {
	target.Target
	found *actions
}

// Begin takes no lease, and shows the engine only what the job has given so far.
func (p pretender) Begin(ctx context.Context, options target.Options) (target.Session, error) {
	stored, err := p.Peek(ctx, options.Name.String())
	if err != nil {
		return nil, err
	}
	options.Name = target.Name{}
	inner, err := p.Target.Begin(ctx, options)
	if err != nil {
		return nil, err
	}
	return &session{Reader: inner, Statements: inner, inner: inner, found: p.found, job: state.Job{Owned: stored.Owned, Flattened: stored.Flattened}}, nil
}

// session reads from a real one, as if its own writes had happened.
type session struct {
	target.Reader
	target.Statements
	inner target.Session
	found *actions
	job   state.Job
	plan  *plan.Plan

	mu sync.Mutex
	// nodes has the fate of each node that the run would have created or deleted so far.
	nodes *spill.Table
}

// The fates of a node.
const (
	deleted = iota
	created
)

// imaginedID is the id of every node that would have been created. No edit is written, so they need not differ.
const imaginedID = 1 << 62

func (s *session) Stored() (state.Job, *state.Progress) { return s.job, nil }

func (*session) Together(_ context.Context, work func() error) error { return work() }

func (*session) Save(context.Context, state.Job, *state.Progress) error { return nil }

func (s *session) End(ctx context.Context, failure error, _ *state.Job) error {
	return s.inner.End(ctx, failure, nil)
}

func (s *session) Prepare(_ context.Context, p *plan.Plan, _ bool) error {
	s.plan, s.nodes = p, p.Lookups.NewTable()
	return nil
}

func (*session) PruneTimeTrees(context.Context) error { return nil }

// Rules leaves the constraints out, since a dry run can't tell what they would refuse.
func (*session) Rules() plan.Rules { return nil }

func (s *session) fateOf(naming plan.Naming, key []any) (fate int64, known bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.nodes.Get(naming.Identity(nil, key))
}

func (s *session) setFate(naming plan.Naming, key []any, fate int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err := s.nodes.Put(naming.Identity(nil, key), fate)
	return err
}

func (s *session) FindNodes(ctx context.Context, ends []plan.End) ([][]int64, error) {
	ids, err := s.inner.FindNodes(ctx, ends)
	if err != nil {
		return nil, err
	}
	for i, end := range ends {
		fate, known, err := s.fateOf(end.Naming, end.Key)
		if err != nil {
			return nil, err
		}
		// A node that is yet to be made can't be found by other properties than its mapping's key, so it is assumed.
		assumed := ids[i] == nil && end.Missing != job.MissingCreate && s.plan.SetsKey(end.Naming)
		if known && fate == deleted {
			ids[i] = nil
		} else if known || assumed {
			ids[i] = []int64{imaginedID}
		}
	}
	return ids, nil
}

func (s *session) CreateNodes(_ context.Context, _ int, ends []plan.End) (ids [][]int64, count int64, err error) {
	for _, end := range ends {
		s.found.add("create", "nodes", end.Naming.Label, end.Naming.Describe(end.Key))
		if err := s.setFate(end.Naming, end.Key, created); err != nil {
			return nil, 0, err
		}
		ids = append(ids, []int64{imaginedID})
	}
	return ids, 0, nil
}

func (s *session) Delete(_ context.Context, deletion target.Deletion) (pipeline.Counts, bool, error) {
	if deletion.Which == target.Unused {
		return pipeline.Counts{}, true, nil // That depends on the relationships which would be gone by now.
	}
	shape := deletion.Shape
	for _, keys := range deletion.Keys {
		c := &plan.Change{Shape: shape, Values: keys}
		s.found.add("delete", whatOf(shape), shape.Own.Label, c.String())
		if !shape.IsNode() {
			continue
		}
		if err := s.setFate(shape.Own, keys, deleted); err != nil {
			return pipeline.Counts{}, false, err
		}
	}
	return pipeline.Counts{}, true, nil
}

func whatOf(shape *plan.Shape) string {
	if shape.IsNode() {
		return "nodes"
	}
	return "relationships"
}
