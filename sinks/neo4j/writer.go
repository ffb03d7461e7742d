package neo4j

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
)

// writer writes a plan's steps. The result is always that of merging the rows one by one, in order; all that it knows
// from the plan and from the server's counts only lets it ask for less.
type writer struct {
	journal *journal
	schema  *schema
	plan    *plan.Plan
	ids     *nodeIDs
	// sharded says that other processes write other elements with the same labels and types.
	sharded bool
}

func newWriter(j *journal, s *schema, p *plan.Plan, sharded bool) *writer {
	return &writer{journal: j, schema: s, plan: p, ids: &nodeIDs{table: p.Lookups.NewTable()}, sharded: sharded}
}

// stepWriter is the source and the sink of one step's batches.
type stepWriter struct {
	*writer
	step    *plan.Step
	number  int
	options pipeline.Options
	// filter, if not nil, leaves out the changes that the last run wrote.
	filter *changeFilter
	// hold, if not nil, hears of each row that is rejected or skipped.
	hold func(row graph.Row, rejected bool) error
	// inTransaction, if not nil, is called with a batch of nodes, which have their ids, before it commits.
	inTransaction func(ctx context.Context, t *txn, batch pipeline.Batch[*edit]) error

	inRowOrder bool
	stream     *plan.Stream
	read       atomic.Int64
	ready      []pipeline.Item[*edit]

	mu       sync.Mutex
	censuses map[string]*census
}

func (w *stepWriter) run(ctx context.Context) error {
	if w.step.Len == 0 {
		w.filter.finish()
		return nil
	}
	aliased, err := w.hasAliases(ctx)
	if err != nil {
		return err
	}
	if !aliased {
		if unchanged := w.filter.skipAll(); unchanged > 0 {
			w.options.Tally.Add(pipeline.Counts{Unchanged: unchanged})
			w.filter.finish()
			return nil
		}
	}
	if w.inRowOrder = aliased || w.step.NeedsRowOrder() || w.schema.constrains(w.step); w.inRowOrder || w.isTimed() {
		w.options.Workers = 1
	}
	if err := w.open(aliased); err != nil {
		return err
	}
	defer w.stream.Close()
	w.censuses = map[string]*census{}
	w.options.Tally.Begin(w.task(), func() (int64, int64) { return w.read.Load(), w.step.Len })
	if err := pipeline.Run(ctx, w, w, w.options); err != nil {
		return err
	}
	w.filter.finish()
	return nil
}

func (w *stepWriter) task() string {
	if len(w.step.Tokens) == 1 {
		return w.step.Tokens.Sorted()[0] + " " + whatOf(w.step)
	}
	return whatOf(w.step)
}

func (w *stepWriter) isTimed() bool { return w.step.Node != nil && w.step.Node.TimeTree != nil }

// hasAliases reports whether changes with different keys can be about one element. They can if labels come from data,
// and a node has two of them, or will have.
func (w *stepWriter) hasAliases(ctx context.Context) (bool, error) {
	choices := []plan.Names{w.step.StartLabels, w.step.EndLabels}
	if w.step.Node != nil {
		if choices = []plan.Names{w.step.Tokens}; w.step.NeedsRowOrder() {
			return true, nil
		}
	}
	for _, labels := range choices {
		if len(labels) < 2 || !w.step.Merges() {
			continue
		}
		var names []string
		for _, label := range labels.Sorted() {
			names = append(names, cypher.Name(label))
		}
		rows, err := ask(ctx, w.journal.db,
			"MATCH (n:"+strings.Join(names, "|")+") WHERE size([label IN labels(n) WHERE label IN $labels]) > 1 RETURN 1 LIMIT 1",
			map[string]any{"labels": boltvalue.List(labels.Sorted())})
		if err != nil || len(rows) > 0 {
			return true, err
		}
	}
	return false, nil
}
