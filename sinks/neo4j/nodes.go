package neo4j

import (
	"context"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/timetree"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

func (w *stepWriter) writeNodes(ctx context.Context, batch pipeline.Batch[*edit]) (pipeline.Result, error) {
	var events []timetree.Event
	var assumedNew *census
	result, err := w.transact(ctx, batch, func(t *txn, g group, f form) error {
		records, err := t.query(ctx, nodeStatement(g, f, w.isTimed()), map[string]any{"rows": nodeRows(g, w.isTimed())})
		if err != nil {
			if f == formCreate && boltfault.Code(err) == constraintViolated {
				assumedNew, _ = w.censusOf(ctx, g)
			}
			return err
		}
		ids := records[0].Values[0].([]any)
		for i, e := range g.edits {
			if e.ends[0] = nil; len(ids) == len(g.edits) { // Otherwise some key is not unique.
				e.ids[0] = integer(ids[i])
				e.ends[0] = e.ids[:1]
			}
		}
		for i := 0; w.isTimed() && i < len(ids); i++ {
			from := g.edits[integer(records[0].Values[1].([]any)[i])]
			events = append(events, timetree.Event{NodeID: integer(ids[i]), Time: from.Time})
		}
		return nil
	}, func(t *txn) error {
		if w.inTransaction != nil {
			return w.inTransaction(ctx, t, batch)
		}
		if !w.isTimed() {
			return nil
		}
		counts, err := timetree.Link(ctx, t, w.step.Node.TimeTree, events)
		t.counts.Add(counts)
		return err
	})
	if assumedNew != nil {
		assumedNew.disturb() // Another writer has made one of these nodes, so they are merged from now on.
		return w.writeNodes(ctx, batch)
	}
	if err != nil {
		return result, err
	}
	return result, w.keepIDs(batch.Values)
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

// keepIDs remembers the ids of committed nodes, where relationships will ask for them.
func (w *stepWriter) keepIDs(edits []*edit) error {
	var shape *plan.Shape
	wanted := false
	for _, e := range edits {
		if shape == nil || shape.Own.ID() != e.Shape.Own.ID() {
			shape, wanted = e.Shape, w.wantsIDs(e.Shape.Own)
		}
		if wanted && e.ends[0] != nil {
			if err := w.ids.put(shape.Own, e.Key(), e.ids[0]); err != nil {
				return err
			}
		}
	}
	return nil
}

// wantsIDs reports whether relationships name their ends in a space, and no second node can come to have a key in it.
func (w *stepWriter) wantsIDs(space plan.Space) bool {
	if space.ID() == plan.ByID.ID() {
		return true
	}
	asked, alone := false, w.step.Merges() && !w.step.Extras[space.Label] && !w.sharded
	for _, step := range w.plan.Steps {
		if r := step.Relationship; r != nil {
			asked = asked || step.StartLabels[space.Label] && slices.Equal(r.Start.KeyNames(), space.Key) ||
				step.EndLabels[space.Label] && slices.Equal(r.End.KeyNames(), space.Key)
		} else if step != w.step {
			alone = alone && !step.Gives(space.Label) && !slices.ContainsFunc(space.Key, func(name string) bool { return step.PropertyNames[name] })
		}
	}
	return asked && (alone || w.schema.isUnique(space))
}
