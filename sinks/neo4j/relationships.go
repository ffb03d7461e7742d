package neo4j

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// errStaleEnd says that a kept id no longer belongs to the node that it was kept for.
var errStaleEnd = errors.New("another writer keeps deleting the nodes at the ends of these relationships")

// writeRelationships writes by the ids of the ends. If one has gone stale, it finds them again by their keys.
func (w *stepWriter) writeRelationships(ctx context.Context, batch pipeline.Batch[*edit]) (pipeline.Result, error) {
	result, err := w.writeByIDs(ctx, batch)
	if !errors.Is(err, errStaleEnd) {
		return result, err
	}
	failures, err := w.findEnds(ctx, batch.Worker, batch.Values, true)
	if err != nil {
		return result, err
	}
	var skipped []*edit
	for i, failure := range failures {
		if errors.Is(failure, errSkipped) {
			skipped = append(skipped, batch.Values[i])
		} else if failure != nil {
			return result, &pipeline.Fault{Cause: pipeline.BadRow, Err: failure}
		}
	}
	// A skipped relationship has no ends, so it gives no row.
	if result, err = w.writeByIDs(ctx, batch); err != nil {
		return result, err
	}
	for _, e := range skipped {
		err = errors.Join(err, w.skip(e))
	}
	return result, err
}

func (w *stepWriter) writeByIDs(ctx context.Context, batch pipeline.Batch[*edit]) (pipeline.Result, error) {
	return w.transact(ctx, batch, func(t *txn, g group, f form) error {
		rows, count := relationshipRows(g, f == formMerge)
		written, err := t.value(ctx, relationshipStatement(g, f), map[string]any{"rows": rows})
		if err == nil && integer(written) != count || boltfault.Code(err) == boltfault.EntityNotFound {
			return &pipeline.Fault{Cause: pipeline.Transient, Err: errStaleEnd}
		}
		return err
	}, func(*txn) error { return nil })
}

// relationshipStatement takes a row s for each start, which ends with a list of rows r for its relationships.
// It returns how many of those had both ends.
func relationshipStatement(g group, f form) string {
	first := 1 + len(storedKey(g.shape.End))
	kind, key := cypher.Labels(g.shape.Own.Label), propertyMap(g.shape.Own.Key, "r", first)
	create := "CREATE (a)-[e" + kind + "]->(b)" + g.filling("e", first)
	text := "UNWIND $rows AS s\n" + nodeByID("a", g.shape.Start, "s", "s") + "UNWIND s[-1] AS r\n" + nodeByID("b", g.shape.End, "r", "a, r")
	switch update := setClause(g.setters("x", first)); f {
	case formCreate:
		text += create
	case formMerge:
		text += fmt.Sprintf("MERGE (a)-[x%s%s]->(b)%s", kind, key, update)
	case formMatchElseCreate:
		text += fmt.Sprintf("WITH a, b, r, [(a)-[m%s%s]->(b) | m] AS found\n", kind, key)
		if update != "" {
			text += "FOREACH (x IN found |" + update + ")\n"
		}
		text += "FOREACH (absent IN CASE WHEN size(found) = 0 THEN [true] END | " + create + ")"
	}
	if f == formMerge {
		// MERGE gives a row for each parallel relationship that it finds.
		return text + "\nRETURN count(DISTINCT r[-1])"
	}
	return text + "\nRETURN count(*)"
}

// relationshipRows returns the parameter for relationshipStatement, and the number of relationships in it.
func relationshipRows(g group, numbered bool) (rows []any, count int64) {
	startKey, endKey := len(storedKey(g.shape.Start)), len(storedKey(g.shape.End))
	var own []any
	var from *edit
	var fromID int64
	flush := func() {
		if own != nil {
			row := appendValues(append(make([]any, 0, startKey+2), fromID), from.StartKey()[:startKey])
			rows, own = append(rows, append(row, own)), nil
		}
	}
	for _, e := range g.edits {
		for _, start := range e.ends[0] {
			if start != fromID {
				flush()
			}
			from, fromID = e, start
			for _, end := range e.ends[1] {
				row := appendValues(append(make([]any, 0, len(e.Values)+1), end), e.EndKey()[:endKey])
				if row = g.appendOwn(row, e); numbered {
					row = append(row, count)
				}
				own = append(own, row)
				count++
			}
		}
	}
	flush()
	return rows, count
}
