package elements

import (
	"context"
	"fmt"

	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// writeRelationships writes a group by the ids of its ends.
func writeRelationships(ctx context.Context, tx *transaction.Tx, g group, f form) error {
	rows, count := relationshipRows(g, f == formMerge)
	written, err := tx.Value(ctx, relationshipStatement(g, f), map[string]any{"rows": rows})
	lostAnEnd := err == nil && transaction.Integer(written) != count
	if lostAnEnd || boltfault.Code(err) == boltfault.EntityNotFound {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: target.ErrStaleEnd}
	}
	return err
}

// relationshipStatement takes a row s for each start, which ends with a list of rows r for its relationships.
// It returns how many of those had both ends.
func relationshipStatement(g group, f form) string {
	first := 1 + len(storedKey(g.shape.End))
	kind, key := cypher.Labels(g.shape.Own.Label), propertyMap(g.shape.Own.Key, "r", first)
	create := "CREATE (a)-[e" + kind + "]->(b)" + g.filling("e", first)
	text := "UNWIND $rows AS s\n" + nodeByID("a", g.shape.Start, "s", "s") + "UNWIND s[-1] AS r\n" + nodeByID("b", g.shape.End, "r", "a, r")
	update := setClause(g.setters("x", first))
	switch f {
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
	var from *target.Edit
	var fromID int64
	flush := func() {
		if own != nil {
			row := appendValues(append(make([]any, 0, startKey+2), fromID), from.StartKey()[:startKey])
			rows, own = append(rows, append(row, own)), nil
		}
	}
	for _, e := range g.edits {
		for _, start := range e.Ends[0] {
			if start != fromID {
				flush()
			}
			from, fromID = e, start
			for _, end := range e.Ends[1] {
				row := appendValues(append(make([]any, 0, len(e.Values)+1), end), e.EndKey()[:endKey])
				row = g.appendOwn(row, e)
				if numbered {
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
