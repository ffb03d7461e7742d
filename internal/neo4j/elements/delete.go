package elements

import (
	"context"
	"fmt"

	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// How many relationships of the nodes to be deleted go in one transaction: at most, and at least where the server has
// little memory. A node with more loses them over several.
const (
	mostRelationshipsAtOnce   = 10000
	fewestRelationshipsAtOnce = 100
)

// Delete implements target.Writer. It finds the elements by their keys, so it can't meet one that took another's id.
func (s *Store) Delete(ctx context.Context, deletion target.Deletion) (counts pipeline.Counts, done bool, err error) {
	rows := make([]any, len(deletion.Keys))
	for i, key := range deletion.Keys {
		rows[i] = appendValues(nil, key)
	}
	params := map[string]any{"rows": rows}
	find := "UNWIND $rows AS r MATCH " + keyPattern(deletion.Shape)
	relationshipsAtOnce := int64(mostRelationshipsAtOnce) >> s.halvings.Load()
	counts, err = s.journal.Transact(ctx, target.Lead, func(tx *transaction.Tx) error {
		done = false
		if deletion.Shape.IsNode() && deletion.Which == target.All {
			err := detach(ctx, tx, find, params, relationshipsAtOnce, deletion.Detached)
			if err != nil || tx.Counts().RelationshipsDeleted == relationshipsAtOnce {
				return err
			}
		}
		done = true
		return tx.Exec(ctx, find+deleting(deletion), params)
	})
	cause := fault.CauseOf(err)
	lacksMemory := cause == pipeline.TooLarge || cause == pipeline.Crowded
	if lacksMemory && len(rows) == 1 && deletion.Shape.IsNode() && relationshipsAtOnce/2 >= fewestRelationshipsAtOnce {
		s.halvings.Add(1)
		clear(deletion.Detached)
		return pipeline.Counts{}, false, nil
	}
	// Deleting is safe to repeat, and an element that another writer has just deleted won't be found again.
	if boltfault.Code(err) == boltfault.EntityNotFound {
		err = &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	}
	return counts, done, boltfault.Repeatable(err)
}

// detach deletes up to a limit of the relationships of the nodes that find matches, and counts them by type.
func detach(ctx context.Context, tx *transaction.Tx, find string, params map[string]any, limit int64, byType map[string]int64) error {
	statement := fmt.Sprintf("%s MATCH (e)-[x]-() WITH DISTINCT x LIMIT %d WITH x, type(x) AS name DELETE x RETURN name, count(*)", find, limit)
	records, err := tx.Query(ctx, statement, params)
	if err != nil || byType == nil {
		return err
	}
	for _, record := range records {
		byType[record.Values[0].(string)] = transaction.Integer(record.Values[1])
	}
	return nil
}

func deleting(deletion target.Deletion) string {
	switch deletion.Which {
	case target.Twins:
		return " WITH r, collect(e) AS twins UNWIND twins[1..] AS twin DELETE twin"
	case target.Unused:
		return fmt.Sprintf(" WHERE size(labels(e)) = 1 AND size(keys(e)) = %d AND COUNT { (e)--() } = 0 DELETE e", len(deletion.Shape.Own.Key))
	}
	return " DETACH DELETE e"
}
