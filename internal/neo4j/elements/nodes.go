package elements

import (
	"cmp"
	"context"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/timetree"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

func (s *sink) writeNodes(ctx context.Context, batch pipeline.Batch[*target.Edit]) (pipeline.Result, error) {
	var events []timetree.Event
	var wronglyNew *expectedCount
	writeGroup := func(ctx context.Context, tx *transaction.Tx, g group, f form) error {
		more, err := writeNodeGroup(ctx, tx, g, f, s.step.IsTimed())
		events = append(events, more...)
		if f == formCreate && boltfault.Code(err) == boltfault.ConstraintViolated {
			wronglyNew, _ = s.expectedFor(ctx, g)
		}
		return err
	}
	finish := func(tx *transaction.Tx) error {
		if s.store.BeforeNodesCommit != nil {
			return s.store.BeforeNodesCommit(ctx, tx, batch.Values)
		}
		if !s.step.IsTimed() {
			return nil
		}
		counts, err := timetree.Link(ctx, tx, s.step.Node.TimeTree, events)
		tx.Add(counts)
		return err
	}
	result, err := s.transact(ctx, batch, writeGroup, finish)
	if wronglyNew != nil {
		wronglyNew.disturb() // Another writer has made one of these nodes, so they are merged from now on.
		return s.writeNodes(ctx, batch)
	}
	return result, err
}

// writeNodeGroup gives the edits the ids of their nodes, and for a time tree returns their events.
func writeNodeGroup(ctx context.Context, tx *transaction.Tx, g group, f form, timed bool) ([]timetree.Event, error) {
	pairs, err := tx.Value(ctx, nodeStatement(g, f), map[string]any{"rows": nodeRows(g)})
	if err != nil {
		return nil, err
	}
	if timed { // Of several events for one node the last counts.
		slices.SortFunc(pairs.([]any), func(a, b any) int { return cmp.Compare(a.([]any)[0].(int64), b.([]any)[0].(int64)) })
	}
	var events []timetree.Event
	found := make([]int, len(g.edits))
	for _, pair := range pairs.([]any) {
		index, id := transaction.Integer(pair.([]any)[0]), transaction.Integer(pair.([]any)[1])
		found[index]++
		e := g.edits[index]
		e.NodeID, e.HasNodeID = id, found[index] == 1
		if timed {
			events = append(events, timetree.Event{NodeID: id, Time: e.Time})
		}
	}
	return events, nil
}

// nodeStatement returns a row's index and an id for each node. Neo4j does not promise the order of those pairs.
func nodeStatement(g group, f form) string {
	text := "UNWIND $rows AS r\n"
	if f == formCreate {
		labels := g.shape.Extra
		if g.shape.Own.Label != "" {
			labels = append([]string{g.shape.Own.Label}, labels...)
		}
		text += "CREATE (n" + cypher.Labels(labels...) + ")" + g.filling("n", 0)
	} else {
		items := g.setters("n", 0)
		if len(g.shape.Extra) > 0 {
			items = append(items, "n"+cypher.Labels(g.shape.Extra...))
		}
		text += "MERGE " + nodePattern("n", g.shape.Own, "r", 0) + setClause(items)
		if len(g.shape.Removed) > 0 {
			text += " REMOVE n" + cypher.Labels(g.shape.Removed...)
		}
	}
	return text + "\nRETURN collect([r[-1], id(n)])"
}

func nodeRows(g group) []any {
	rows := make([]any, len(g.edits))
	for i, e := range g.edits {
		rows[i] = append(g.appendOwn(make([]any, 0, len(e.Values)+1), e), i)
	}
	return rows
}
