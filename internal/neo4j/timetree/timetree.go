// Package timetree keeps a tree of years, months, days and so on in Neo4j, and links nodes to it.
//
// Every change happens under the lock of the tree's root, and takes a number of statements that depends on the tree's
// depth alone. The tree's shape follows from its events, whatever their history.
package timetree

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

const deepest = 7

// levelLabels are by level; the root's level is 0.
var levelLabels = [deepest + 1]string{"TimeTreeRoot", "Year", "Month", "Day", "Hour", "Minute", "Second", "Millisecond"}

// Event is a node and its time.
type Event struct {
	NodeID int64 // id(n)
	// Time is a value that job.TimeTree.Clock takes, or nil to take the node out of the tree.
	Time any
}

// Prepare makes the constraint that keeps two first runs from making a root each.
func Prepare(ctx context.Context, db *bolt.DB) error {
	_, err := db.Query(ctx, "CREATE CONSTRAINT time_tree_root IF NOT EXISTS FOR (root:TimeTreeRoot) REQUIRE root.name IS UNIQUE", nil)
	return err
}

// Link ties each event's node to its time and to no other, and removes the tree nodes that this leaves empty.
// Of several events for one node the last counts. An event whose node is gone is ignored.
func Link(ctx context.Context, tx neo4j.ManagedTransaction, spec *job.TimeTree, events []Event) (pipeline.Counts, error) {
	wanted := make(map[int64][]int64, len(events))
	for _, event := range events {
		wanted[event.NodeID] = nil
		if event.Time != nil {
			clock, err := spec.Clock(event.Time)
			if err != nil {
				return pipeline.Counts{}, &pipeline.Fault{Cause: pipeline.BadRow, Err: fmt.Errorf("time_tree: %w", err)}
			}
			wanted[event.NodeID] = pathOf(clock)[:spec.Depth()]
		}
	}
	e := newEdit(tx)
	if len(wanted) > 0 && e.lock(ctx, true) {
		e.link(ctx, wanted)
		e.mend(ctx)
	}
	return e.counts, e.err
}

// Prune removes all the tree nodes that have no event at or below them. It is for after nodes were deleted.
func Prune(ctx context.Context, tx neo4j.ManagedTransaction) (pipeline.Counts, error) {
	e := newEdit(tx)
	if e.lock(ctx, false) {
		var empty []int64
		for _, row := range e.run(ctx, findEmpty, e.root) {
			empty = append(empty, row[0].(int64))
		}
		e.prune(ctx, e.ancestors(ctx, empty))
		e.mend(ctx)
	}
	return e.counts, e.err
}

// pathOf returns the value at each level, from the year down.
func pathOf(t graph.LocalDateTime) []int64 {
	clock := time.Duration(t.Clock).Milliseconds()
	return []int64{int64(t.Date.Year), int64(t.Date.Month), int64(t.Date.Day), clock / 3600e3, clock / 60e3 % 60, clock / 1e3 % 60, clock % 1e3}
}

// edit is one change to the tree. After its first error it runs no more statements, and finds no rows.
type edit struct {
	tx     neo4j.ManagedTransaction
	counts pipeline.Counts
	err    error

	root int64
	// dirty holds, by level, the nodes whose children's FIRST, LAST or NEXT may be wrong.
	dirty [deepest]map[int64]bool
	// created holds the new nodes, and bereft those whose NEXT led to a node that has been deleted.
	created, bereft map[int64]bool
}

func newEdit(tx neo4j.ManagedTransaction) *edit {
	e := &edit{tx: tx, created: map[int64]bool{}, bereft: map[int64]bool{}}
	for level := range e.dirty {
		e.dirty[level] = map[int64]bool{}
	}
	return e
}

// run runs a statement whose one parameter is $in.
func (e *edit) run(ctx context.Context, statement string, in any) (rows [][]any) {
	if e.err != nil {
		return nil
	}
	var result neo4j.ResultWithContext
	result, e.err = e.tx.Run(ctx, statement, map[string]any{"in": in})
	if e.err != nil {
		return nil
	}
	for result.Next(ctx) {
		rows = append(rows, result.Record().Values)
	}
	var summary neo4j.ResultSummary
	summary, e.err = result.Consume(ctx)
	if e.err != nil {
		return nil
	}
	changes := summary.Counters()
	if statement != lockRoot {
		e.counts.NodesCreated += int64(changes.NodesCreated())
		e.counts.NodesDeleted += int64(changes.NodesDeleted())
		e.counts.RelationshipsCreated += int64(changes.RelationshipsCreated())
		e.counts.RelationshipsDeleted += int64(changes.RelationshipsDeleted())
		e.counts.PropertiesSet += int64(changes.PropertiesSet())
	}
	return rows
}

// each runs a statement over a list, unless it is empty.
func each[T any](ctx context.Context, e *edit, statement string, in []T) [][]any {
	if len(in) == 0 {
		return nil
	}
	return e.run(ctx, statement, in)
}

func sorted[V any](set map[int64]V) []int64 { return slices.Sorted(maps.Keys(set)) }

func ids(list any) (numbers []int64) {
	for _, item := range list.([]any) {
		numbers = append(numbers, item.(int64))
	}
	return numbers
}

// lock takes the root's lock until the transaction ends, and reports whether there is a root.
func (e *edit) lock(ctx context.Context, create bool) bool {
	rows := e.run(ctx, lockRoot, nil)
	if len(rows) == 0 && create {
		e.run(ctx, createRoot, nil)
		rows = e.run(ctx, lockRoot, nil)
	}
	if len(rows) > 0 {
		e.root = rows[0][0].(int64)
	}
	return len(rows) > 0
}
