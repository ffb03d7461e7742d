package neo4j

import (
	"context"
	"errors"
	"io"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/pipeline"
)

// ImportOptions say how to import a graph.
type ImportOptions struct {
	Options
	// Append allows a database that already holds nodes. Resuming an interrupted import does not need it.
	Append bool
	// Memory is the limit in bytes past which data goes to temporary files; 512 MB by default.
	Memory int64
}

// Import creates a graph's elements and schema in a database, and does not close the reader. It reads the whole graph
// first, so one that is cut off writes nothing. It needs no set-up and leaves no helper.
func Import(ctx context.Context, db *bolt.DB, elements graph.ElementReader, options ImportOptions) error {
	j, err := openJournal(ctx, db, options.withWorkers(db))
	if err != nil {
		return err
	}
	return j.end(ctx, importGraph(ctx, j, elements, options), nil)
}

// checkEmpty fails with a usage error if the database holds nodes, other than graphferry's own.
func checkEmpty(ctx context.Context, db *bolt.DB) error {
	rows, err := ask(ctx, db, "MATCH (n) WHERE NOT n:_Graphferry RETURN 1 LIMIT 1", nil)
	if len(rows) > 0 {
		return graph.Usagef("%s already holds nodes, and an import could double them: give --append to add to them", db)
	}
	return err
}

func importGraph(ctx context.Context, j *journal, elements graph.ElementReader, options ImportOptions) error {
	if j.resume == nil && !options.Append {
		if err := checkEmpty(ctx, j.db); err != nil {
			return err
		}
	}
	var meter func() (int64, int64)
	if m, ok := elements.(graph.Meter); ok {
		meter = m.Progress
	}
	options.Tally.Begin("reading the graph", meter)
	p, rules, err := plan.FromElements(ctx, elements, plan.Config{Memory: options.Memory, KeepBadRows: options.Rejects != nil, Tally: options.Tally})
	if err != nil {
		return err
	}
	defer p.Close()
	if j.resume != nil && j.state[stateInput] != p.Digest() {
		return errChangedInput()
	}
	s, err := readSchema(ctx, j.db, options.Tally)
	if err != nil {
		return err
	}
	if err := errors.Join(j.carryOn(), p.Reject(options.Options.Options), j.save(ctx, map[string]any{stateInput: p.Digest()})); err != nil {
		return err
	}
	// An index is built faster after the data. But where old and new data may clash, constraints name the bad element.
	if options.Append {
		if err := s.adopt(ctx, rules); err != nil {
			return err
		}
		rules = nil
	}
	if err := writeElements(ctx, newWriter(j, s, p, false)); err != nil {
		return err
	}
	return s.adopt(ctx, rules)
}

func writeElements(ctx context.Context, w *writer) error {
	if w.journal.resume != nil {
		if err := w.recallIDs(ctx); err != nil {
			return err
		}
	}
	for number, step := range w.plan.Steps {
		options, done := w.journal.stepOptions(number)
		if done {
			options.Tally.Add(pipeline.Counts{Resumed: step.Len})
			continue
		}
		s := &stepWriter{writer: w, step: step, number: number, options: options}
		if w.journal.on() {
			s.inTransaction = w.recordIDs
		}
		if err := s.run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// recordIDs stores the ids of a batch of nodes with it. They have no key, so a resumed import has no other way to find
// them. Each run of consecutive positions and ids takes three numbers: position, id and length.
func (w *writer) recordIDs(ctx context.Context, t *txn, batch pipeline.Batch[*edit]) error {
	var runs []int64
	for _, e := range batch.Values {
		if n := len(runs); n > 0 && runs[n-3]+runs[n-1] == e.position && runs[n-2]+runs[n-1] == e.ids[0] {
			runs[n-1]++
		} else {
			runs = append(runs, e.position, e.ids[0], 1)
		}
	}
	_, err := t.quietly(ctx, "CREATE (:_Graphferry {job: $job, kind: 'ids', version: $version, from: $from, runs: $runs})",
		w.journal.params("from", runs[0], "runs", runs))
	return err
}

// recallIDs reads back what recordIDs stored, and checks that those nodes are still there.
func (w *writer) recallIDs(ctx context.Context) error {
	j := w.journal
	j.options.Tally.Begin("checking the nodes of the interrupted import", nil)
	batches, err := ask(ctx, j.db, "MATCH (n:_Graphferry {job: $job, kind: 'ids'}) RETURN id(n) AS id ORDER BY n.from", j.params())
	if err != nil {
		return err
	}
	nodes, err := w.plan.Steps[0].Sorted()
	if err != nil {
		return err
	}
	defer nodes.Close()
	for _, batch := range batches {
		rows, err := ask(ctx, j.db, "MATCH (n) WHERE id(n) = $id RETURN n.runs AS runs", batch)
		if err != nil {
			return err
		}
		var expected []any
		for runs := rows[0]["runs"].([]any); len(runs) >= 3; runs = runs[3:] {
			for i := range integer(runs[2]) {
				for err == nil && nodes.Position < integer(runs[0])+i {
					err = nodes.Next()
				}
				if errors.Is(err, io.EOF) {
					return errChangedInput()
				} else if err != nil {
					return err
				}
				node, id := nodes.Change(), integer(runs[1])+i
				expected = append(expected, []any{id, boltvalue.List(node.Shape.Extra)})
				err = w.ids.put(plan.ByID, node.Key(), id)
			}
		}
		if err == nil {
			rows, err = ask(ctx, j.db, `UNWIND $rows AS r MATCH (n) WHERE id(n) = r[0] AND NOT n:_Graphferry AND all(label IN r[1] WHERE label IN labels(n))
RETURN count(*) AS found`, map[string]any{"rows": expected})
		}
		if err != nil {
			return err
		}
		if integer(rows[0]["found"]) < int64(len(expected)) {
			return errors.New("nodes of the interrupted import have been deleted since, so it can't be resumed: remove the rest and give --restart")
		}
	}
	return nil
}
