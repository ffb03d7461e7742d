package elements

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/pipeline"
)

// sink writes one step's batches. The result is always that of MERGE; what it knows from the server's counts only lets
// it ask for less.
type sink struct {
	store *Store
	step  target.Step

	mu       sync.Mutex
	expected map[state.Token]*expectedCount
}

// Sink implements target.Writer.
func (s *Store) Sink(step target.Step) pipeline.Sink[*target.Edit] {
	return &sink{store: s, step: step, expected: map[state.Token]*expectedCount{}}
}

// Write writes a batch in one transaction.
func (s *sink) Write(ctx context.Context, batch pipeline.Batch[*target.Edit]) (pipeline.Result, error) {
	if s.step.Node != nil {
		return s.writeNodes(ctx, batch)
	}
	return s.transact(ctx, batch, writeRelationships, func(*transaction.Tx) error {
		if s.store.BeforeRelationshipsCommit == nil {
			return nil
		}
		return s.store.BeforeRelationshipsCommit(ctx)
	})
}

// expectedFor returns the expected count of a group's label or type, or nil where the step has no choice of form.
func (s *sink) expectedFor(ctx context.Context, g group) (*expectedCount, error) {
	if !s.step.Merges() || s.step.InRowOrder || s.step.Sharded || s.store.journal.IsSharing() {
		return nil, nil
	}
	token := state.TokenOf(g.shape)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.expected[token] == nil {
		counts, err := s.store.Count(ctx, []state.Token{token})
		if err != nil {
			return nil, fmt.Errorf("counting %s: %w", token, err)
		}
		s.expected[token] = newExpectedCount(token, counts[token])
	}
	return s.expected[token], nil
}

// groupWriter writes one group in a form.
type groupWriter func(context.Context, *transaction.Tx, group, form) error

// transact writes a batch's groups, each in the cheapest form that gives the right result, and then calls finish.
func (s *sink) transact(ctx context.Context, batch pipeline.Batch[*target.Edit], write groupWriter, finish func(*transaction.Tx) error) (pipeline.Result, error) {
	groups := groupEdits(batch.Values, s.step.InRowOrder)
	expected := make([]*expectedCount, len(groups))
	for i, g := range groups {
		var err error
		expected[i], err = s.expectedFor(ctx, g)
		if err != nil {
			return pipeline.Result{}, err
		}
	}
	var committing map[*expectedCount]int64
	work := func(ctx context.Context, tx *transaction.Tx, _ pipeline.Batch[*target.Edit]) error {
		created, err := s.writeGroups(ctx, tx, groups, expected, write)
		if err != nil {
			return err
		}
		if err := finish(tx); err != nil {
			return err
		}
		committing = created
		for c, n := range committing {
			c.add(0, n)
		}
		return nil
	}
	result, err := journal.Sink(s.store.journal, s.step.Number, work).Write(ctx, batch)
	for c, n := range committing {
		if err == nil {
			c.add(n, 0)
		} else {
			c.add(0, -n)
		}
	}
	return result, err
}

// writeGroups returns how many elements it created under each expected count.
func (s *sink) writeGroups(ctx context.Context, tx *transaction.Tx, groups []group, expected []*expectedCount, write groupWriter) (map[*expectedCount]int64, error) {
	for i, c := range expected {
		if !s.reliesOn(c, groups[i]) || slices.Contains(expected[:i], c) {
			continue
		}
		if err := c.check(ctx, tx, s.store.db.RoundTrip()); err != nil {
			return nil, err
		}
	}
	createdSoFar := func() int64 { return tx.Counts().NodesCreated + tx.Counts().RelationshipsCreated }
	created := map[*expectedCount]int64{}
	for i, g := range groups {
		before := createdSoFar()
		if err := write(ctx, tx, g, s.formFor(expected[i])); err != nil {
			return nil, err
		}
		for _, e := range g.edits {
			e.Created = 0 // An earlier try may have had other groups.
		}
		g.edits[0].Created = createdSoFar() - before
		if expected[i] != nil {
			created[expected[i]] += g.edits[0].Created
		}
	}
	return created, nil
}

// reliesOn reports whether only the expected count can tell that another writer has made one of a group's elements.
func (s *sink) reliesOn(c *expectedCount, g group) bool {
	if c == nil {
		return false
	}
	return s.step.Relationship != nil || c.form() == formCreate && !s.store.Rules().IsUnique(g.shape.Own)
}

func (s *sink) formFor(c *expectedCount) form {
	switch {
	case c != nil:
		return c.form()
	case !s.step.Merges():
		return formCreate
	case s.step.InRowOrder || s.store.journal.IsSharing():
		return formMerge
	}
	return formMatchElseCreate
}
