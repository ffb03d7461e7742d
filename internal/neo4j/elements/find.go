package elements

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// FindNodes implements target.Reader.
func (s *Store) FindNodes(ctx context.Context, ends []plan.End) (ids [][]int64, err error) {
	err = s.journal.Read(ctx, func(tx *transaction.Tx) (err error) {
		ids, err = nodeIDs(ctx, tx, "MATCH", ends)
		return err
	})
	return ids, err
}

// CreateNodes implements target.Writer.
func (s *Store) CreateNodes(ctx context.Context, worker int, ends []plan.End) (ids [][]int64, created int64, err error) {
	counts, err := s.journal.Do(ctx, worker, func(tx *transaction.Tx) (err error) {
		ids, err = nodeIDs(ctx, tx, "MERGE", ends)
		return err
	})
	return ids, counts.NodesCreated, err
}

// nodeIDs gets the ids of nodes with MATCH or MERGE.
func nodeIDs(ctx context.Context, tx *transaction.Tx, verb string, ends []plan.End) ([][]int64, error) {
	var namings []plan.Naming
	rows := map[string][]any{}
	for i, end := range ends {
		id := end.Naming.ID()
		if rows[id] == nil {
			namings = append(namings, end.Naming)
		}
		rows[id] = append(rows[id], appendValues([]any{i}, end.Key))
	}
	ids := make([][]int64, len(ends))
	for _, naming := range namings {
		statement := "UNWIND $rows AS r " + verb + " " + nodePattern("n", naming, "r", 1) + " RETURN collect([r[0], id(n)])"
		pairs, err := tx.Value(ctx, statement, map[string]any{"rows": rows[naming.ID()]})
		if err != nil {
			return nil, err
		}
		for _, pair := range pairs.([]any) {
			index := transaction.Integer(pair.([]any)[0])
			ids[index] = append(ids[index], transaction.Integer(pair.([]any)[1]))
		}
	}
	return ids, nil
}

// SharesLabels implements target.Reader.
func (s *Store) SharesLabels(ctx context.Context, labels []string) (bool, error) {
	var names []string
	for _, label := range labels {
		names = append(names, cypher.Name(label))
	}
	rows, err := transaction.Query(ctx, s.db,
		"MATCH (n:"+strings.Join(names, "|")+") WHERE size([label IN labels(n) WHERE label IN $labels]) > 1 RETURN 1 LIMIT 1",
		map[string]any{"labels": boltvalue.List(labels)})
	return len(rows) > 0, err
}

// HasKeyOfKind implements target.Reader. Values of different types compare as null, and an index has each type apart.
func (s *Store) HasKeyOfKind(ctx context.Context, naming plan.Naming, property string, kind graph.Kind) (bool, error) {
	var least any = math.Inf(-1)
	if kind == graph.KindString {
		least = ""
	}
	keys := keyOf("n", naming)
	tests := strings.Join(keys, " IS NOT NULL AND ") + " IS NOT NULL AND " + keys[slices.Index(naming.Key, property)] + " >= $least"
	rows, err := transaction.Query(ctx, s.db, "MATCH (n"+cypher.Labels(naming.Label)+") WHERE "+tests+" RETURN 1 LIMIT 1", map[string]any{"least": least})
	return len(rows) > 0, err
}
