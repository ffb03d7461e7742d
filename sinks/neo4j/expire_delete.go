package neo4j

import (
	"context"
	"fmt"

	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/pipeline"
)

// denseDegree is how many relationships of one node go in one transaction. A node with more loses them over several.
const denseDegree = 5000

// Write deletes those of the elements that are still expired once it holds their locks. So it does no harm to one that
// has taken the id of an expired one.
func (s *sweep) Write(ctx context.Context, batch pipeline.Batch[string]) (pipeline.Result, error) {
	var dense []string
	err := s.transact(ctx, func(tx *transaction.Tx) error {
		due, err := s.judge(ctx, tx, batch.Values)
		if err != nil {
			return err
		}
		dense = due.dense
		return s.delete(ctx, tx, due.whole)
	})
	for i := 0; err == nil && i < len(dense); i++ {
		err = s.deleteDense(ctx, dense[i])
	}
	return pipeline.Result{}, err
}

// transact counts what has committed at once, since a batch may fail after its first transaction.
func (s *sweep) transact(ctx context.Context, work func(*transaction.Tx) error) error {
	counts, err := transaction.Run(ctx, s.db, transaction.Settings{}, work)
	if err == nil {
		s.tally.Add(counts)
	}
	// Deleting is safe to repeat, and an element that another writer has just deleted won't be found again.
	if boltfault.Code(err) == boltfault.EntityNotFound {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	}
	return boltfault.Repeatable(err)
}

// verdicts are the ids of elements that go in one transaction, that take several, and that stay.
type verdicts struct{ whole, dense, kept []string }

// find binds x to the elements with the ids in $ids.
func (s *sweep) find() string { return "UNWIND $ids AS id " + s.match() + " WHERE elementId(x) = id" }

// judge locks elements, and judges them again.
func (s *sweep) judge(ctx context.Context, tx *transaction.Tx, ids []string) (v verdicts, err error) {
	params := map[string]any{"ids": ids}
	if _, err := tx.QueryUncounted(ctx, s.find()+" SET x._graphferry_lock = true REMOVE x._graphferry_lock", params); err != nil {
		return v, err
	}
	degree := "0"
	if s.Force {
		degree = "COUNT { (x)--() }"
	}
	records, err := tx.Query(ctx, s.find()+s.facts()+", "+degree+" AS degree", params)
	for _, record := range records {
		id, held := record.Values[0].(string), record.Values[3].(bool)
		passed, _ := s.passed(record.Values)
		switch {
		case !passed || held:
			v.kept = append(v.kept, id)
		case transaction.Integer(record.Values[4]) > denseDegree:
			v.dense = append(v.dense, id)
		default:
			v.whole = append(v.whole, id)
		}
	}
	return v, err
}

func (s *sweep) delete(ctx context.Context, tx *transaction.Tx, ids []string) error {
	remove := " DELETE x"
	if s.Force {
		remove = " DETACH DELETE x"
	}
	return tx.Exec(ctx, s.find()+remove, map[string]any{"ids": ids})
}

// deleteDense deletes a node's relationships in batches, and the node with the last. It judges the node before each.
func (s *sweep) deleteDense(ctx context.Context, id string) error {
	trim := fmt.Sprintf("%s MATCH (x)-[r]-() WITH DISTINCT r LIMIT %d DELETE r", s.find(), denseDegree)
	for trimmed := false; ; trimmed = true {
		var due verdicts
		err := s.transact(ctx, func(tx *transaction.Tx) (err error) {
			due, err = s.judge(ctx, tx, []string{id})
			switch {
			case err != nil:
				return err
			case due.dense != nil:
				return tx.Exec(ctx, trim, map[string]any{"ids": due.dense})
			}
			return s.delete(ctx, tx, due.whole)
		})
		if trimmed && due.kept != nil {
			s.tally.Warn(fmt.Sprintf("%s was renewed while its relationships were being deleted, so it stays without some of them", id))
		}
		if err != nil || due.dense == nil {
			return err
		}
	}
}
