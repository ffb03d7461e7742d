// Package elements is the Cypher by which the engine reads, writes and deletes the elements of a job or a graph.
package elements

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/schema"
	"github.com/graphferry/graphferry/internal/neo4j/timetree"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
)

// Store is the target.Reader and the target.Writer of one run.
type Store struct {
	// BeforeNodesCommit, if not nil, is called in the transaction of each batch of nodes, once they have their ids.
	BeforeNodesCommit func(ctx context.Context, tx *transaction.Tx, edits []*target.Edit) error
	// BeforeRelationshipsCommit, if not nil, is called when a batch of relationships has been written, and may fail it.
	BeforeRelationshipsCommit func(ctx context.Context) error

	db      *bolt.DB
	journal *journal.Journal
	schema  *schema.Schema
	// timeTreeReady says that the constraint of the time tree has been seen to.
	timeTreeReady bool
	// halvings is how often the relationships of one node were too many to delete at once.
	halvings atomic.Int32
}

// New returns the store of the run that has a journal.
func New(db *bolt.DB, j *journal.Journal, s *schema.Schema) *Store {
	return &Store{db: db, journal: j, schema: s}
}

// Rules implements target.Reader.
func (s *Store) Rules() plan.Rules { return s.schema.Rules() }

// Prepare implements target.Writer.
func (s *Store) Prepare(ctx context.Context, p *plan.Plan, mayCreate bool) error {
	if err := s.schema.Provide(ctx, p.Needs(), mayCreate); err != nil {
		return err
	}
	if s.timeTreeReady || !mayCreate || !slices.ContainsFunc(p.Steps, (*plan.Step).IsTimed) {
		return nil
	}
	s.timeTreeReady = true
	return fault.Retry(ctx, 0, func() error { return boltfault.Classify(ctx, timetree.Prepare(ctx, s.db)) })
}

// PruneTimeTrees implements target.Writer.
func (s *Store) PruneTimeTrees(ctx context.Context) error {
	_, err := s.journal.Do(ctx, target.Lead, func(tx *transaction.Tx) error {
		counts, err := timetree.Prune(ctx, tx)
		tx.Add(counts)
		return err
	})
	return err
}
