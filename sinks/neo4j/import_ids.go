package neo4j

import (
	"context"
	"errors"
	"io"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
)

// recordIDs stores the ids of a batch of nodes with it. They have no key, so a resumed import has no other way to find
// them. Each run of consecutive positions and ids takes three numbers: position, id and length.
func (i *importer) recordIDs(ctx context.Context, tx *transaction.Tx, edits []*target.Edit) error {
	var runs []int64
	for _, e := range edits {
		n := len(runs)
		if n > 0 && runs[n-3]+runs[n-1] == e.Position && runs[n-2]+runs[n-1] == e.NodeID {
			runs[n-1]++
		} else {
			runs = append(runs, e.Position, e.NodeID, 1)
		}
	}
	_, err := tx.QueryUncounted(ctx, "CREATE (:_Graphferry {job: $job, kind: 'ids', version: $version, from: $from, runs: $runs})",
		i.journal.Params("from", runs[0], "runs", runs))
	return err
}

// recallIDs gives the writer the ids that recordIDs stored.
func (i *importer) recallIDs(ctx context.Context, nodes *plan.Step, w *writer.Writer) error {
	batches, err := transaction.Query(ctx, i.db, "MATCH (n:_Graphferry {job: $job, kind: 'ids'}) RETURN id(n) AS id, n.from AS from ORDER BY from", i.journal.Params())
	if err != nil {
		return err
	}
	stream, err := nodes.Sorted()
	if err != nil {
		return err
	}
	defer stream.Close()
	for _, batch := range batches {
		rows, err := transaction.Query(ctx, i.db, "MATCH (n) WHERE id(n) = $id AND n.job = $job AND n.from = $from RETURN n.runs AS runs",
			i.journal.Params("id", batch["id"], "from", batch["from"]))
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			return target.ErrFenced
		}
		if err := recallBatch(rows[0]["runs"].([]any), stream, w); err != nil {
			return err
		}
	}
	return nil
}

// recallBatch gives the writer the ids of one batch's nodes.
func recallBatch(runs []any, nodes *plan.Stream, w *writer.Writer) error {
	for ; len(runs) >= 3; runs = runs[3:] {
		firstPosition := transaction.Integer(runs[0])
		firstID := transaction.Integer(runs[1])
		for offset := range transaction.Integer(runs[2]) {
			if err := advanceTo(nodes, firstPosition+offset); err != nil {
				return err
			}
			if err := w.KeepID(nodes.Change(), firstID+offset); err != nil {
				return err
			}
		}
	}
	return nil
}

func advanceTo(nodes *plan.Stream, position int64) error {
	for nodes.Position < position {
		err := nodes.Next()
		if errors.Is(err, io.EOF) {
			return state.ErrChangedInput
		}
		if err != nil {
			return err
		}
	}
	return nil
}
