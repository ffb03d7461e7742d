package neo4j

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// commit is the sink. It blames every failure that it can't place on the writes, which are then tried apart.
func (w *BatchWriter) commit(ctx context.Context, batch pipeline.Batch[*PendingWrite]) (pipeline.Result, error) {
	counts, err := transaction.Run(ctx, w.db, transaction.Settings{}, func(tx *transaction.Tx) error {
		for _, group := range groupWrites(batch.Values) {
			if err := runWrites(ctx, tx, group); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		for _, write := range batch.Values {
			write.committed = true
		}
	} else if fault.CauseOf(err) == 0 && !errors.Is(err, ErrUnknownOutcome) {
		err = &pipeline.Fault{Cause: pipeline.BadRow, Err: err}
	}
	return pipeline.Result{Counts: counts}, err
}

// groupWrites brings the writes of each statement together, as far as none overtakes an ordered one.
func groupWrites(writes []*PendingWrite) (groups [][]*PendingWrite) {
	latest, barrier := map[string]int{}, 0
	for _, write := range writes {
		i, ok := latest[write.statement]
		if !ok || i < barrier {
			i, groups = len(groups), append(groups, nil)
			latest[write.statement] = i
		}
		groups[i] = append(groups[i], write)
		if write.ordered {
			barrier = i
		}
	}
	return groups
}

// runWrites runs one statement for each write in turn, and hands each its own records.
func runWrites(ctx context.Context, tx *transaction.Tx, writes []*PendingWrite) error {
	const number = "_write"
	rows := make([]any, len(writes))
	for i, write := range writes {
		rows[i], write.records = write.row, nil
	}
	records, err := tx.Query(ctx, forEachWrite(writes[0].statement), map[string]any{"rows": rows})
	if err != nil || len(records) == 0 || len(records[0].Keys) == 1 {
		return err
	}
	column := slices.Index(records[0].Keys, number)
	for _, record := range records {
		values, write := record.AsMap(), writes[record.Values[column].(int64)]
		delete(values, number)
		if err := boltvalue.FromMap(values); err != nil {
			return err
		}
		write.records = append(write.records, values)
	}
	return nil
}

// forEachWrite wraps a statement in a subquery, so that each row sees the changes of those before it, and an
// aggregate or a LIMIT applies to one row.
func forEachWrite(statement string) string {
	tokens := cypher.Code(statement)
	n := len(tokens)
	if n > 0 && tokens[n-1].Is(";") {
		statement = statement[:tokens[n-1].Offset]
	}
	if !slices.ContainsFunc(tokens, func(token cypher.Token) bool { return token.Is("RETURN") }) {
		return "UNWIND $rows AS row CALL { WITH row WITH row\n" + statement + "\n}"
	}
	return "UNWIND range(0, size($rows) - 1) AS _write CALL { WITH _write WITH $rows[_write] AS row\n" + statement + "\n} RETURN *"
}

// writeSource is the source of one batch's writes.
type writeSource struct {
	writes []*PendingWrite
	next   int
}

func (s *writeSource) Next(context.Context) (item pipeline.Item[*PendingWrite], err error) {
	if s.next == len(s.writes) {
		return item, io.EOF
	}
	item.Value, item.Position = s.writes[s.next], int64(s.next)
	s.next++
	return item, nil
}

func (*writeSource) Rows(*PendingWrite) ([]graph.Row, error) { return make([]graph.Row, 1), nil }
