package elements

import (
	"context"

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
	records, err := tx.Query(ctx, nodeStatement(g, f, timed), map[string]any{"rows": nodeRows(g, timed)})
	if err != nil {
		return nil, err
	}
	ids := records[0].Values[0].([]any)
	keysAreUnique := len(ids) == len(g.edits)
	for i, e := range g.edits {
		e.HasNodeID = keysAreUnique
		if keysAreUnique {
			e.NodeID = transaction.Integer(ids[i])
		}
	}
	if !timed {
		return nil, nil
	}
	var events []timetree.Event
	for i, number := range records[0].Values[1].([]any) {
		from := g.edits[transaction.Integer(number)]
		events = append(events, timetree.Event{NodeID: transaction.Integer(ids[i]), Time: from.Time})
	}
	return events, nil
}

// nodeStatement returns the ids of the nodes in the order of the rows, and for a time tree each one's row number.
func nodeStatement(g group, f form, numbered bool) string {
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
	if numbered {
		return text + "\nRETURN collect(id(n)), collect(r[-1])"
	}
	return text + "\nRETURN collect(id(n))"
}

func nodeRows(g group, numbered bool) []any {
	rows := make([]any, len(g.edits))
	for i, e := range g.edits {
		row := g.appendOwn(make([]any, 0, len(e.Values)+1), e)
		if numbered {
			row = append(row, i)
		}
		rows[i] = row
	}
	return rows
}
