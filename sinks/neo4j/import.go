package neo4j

import (
	"context"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/neo4j/elements"
	"github.com/graphferry/graphferry/internal/neo4j/fallback"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/neo4j/journal"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/neo4j/schema"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/pipeline"
)

// ImportOptions say how to import a graph.
type ImportOptions struct {
	Options
	// Append allows a database that already holds nodes. Resuming an interrupted import does not need it.
	Append bool
	// Memory is the limit in bytes past which data goes to temporary files; 512 MB by default.
	Memory int64
	// Strict makes an import fail at its end if it has weakened or left out what the server can't take.
	Strict bool
}

// Import creates a graph's elements and schema in a database, and does not close the reader. It reads the whole graph
// first, so one that is cut off writes nothing. It needs no set-up and leaves no helper. A rule or a value
// that the server can't take is weakened or left out, with a warning.
func Import(ctx context.Context, db *bolt.DB, reader graph.ElementReader, options ImportOptions) error {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return err
	}
	options.Options = options.withWorkers(db)
	j, err := journal.Open(ctx, db, options.forTarget())
	if err != nil {
		return err
	}
	job, progress := j.Stored()
	i := &importer{db: db, journal: j, job: job, progress: progress, options: options}
	i.losses = &losses{tally: options.Tally, strict: options.Strict}
	if err := j.End(ctx, i.run(ctx, reader), nil); err != nil {
		return err
	}
	return i.losses.verdict()
}

// importer is one run of Import.
type importer struct {
	db      *bolt.DB
	journal *journal.Journal
	job     state.Job
	// progress is that of an interrupted import, or nil.
	progress *state.Progress
	options  ImportOptions
	losses   *losses
}

func (i *importer) run(ctx context.Context, reader graph.ElementReader) error {
	if i.progress == nil && !i.options.Append {
		if err := checkEmpty(ctx, i.db); err != nil {
			return err
		}
	}
	i.options.Tally.Expect(pipeline.Writing, pipeline.Finishing)
	p, rules, err := i.read(ctx, reader)
	if err != nil {
		return err
	}
	defer p.Close()
	i.losses.addOmissionsOf(reader)
	s, err := schema.Read(ctx, i.db, i.options.Tally)
	if err != nil {
		return err
	}
	if err := i.begin(ctx, p); err != nil {
		return err
	}
	i.options.Tally.Enter(pipeline.Writing, p.Len())
	i.options.Tally.Begin("preparing to write", nil)
	// An index is built faster after the data. But where old and new data may clash, constraints name the bad element.
	if i.options.Append {
		if err := s.Adopt(i.losses.add).All(ctx, rules); err != nil {
			return err
		}
		rules = nil
	}
	if err := i.write(ctx, p, elements.New(i.db, i.journal, s)); err != nil {
		return err
	}
	i.options.Tally.Enter(pipeline.Finishing, 0)
	i.options.Tally.Begin("creating indexes and constraints", nil)
	return s.Adopt(i.losses.add).All(ctx, rules)
}

// checkEmpty fails with a usage error if the database holds nodes, other than graphferry's own.
func checkEmpty(ctx context.Context, db *bolt.DB) error {
	rows, err := transaction.Query(ctx, db, "MATCH (n) WHERE NOT n:_Graphferry RETURN 1 LIMIT 1", nil)
	if len(rows) > 0 {
		return graph.Usagef("%s already holds nodes, and an import could double them: give --append to add to them", db)
	}
	return err
}

func (i *importer) read(ctx context.Context, reader graph.ElementReader) (*plan.Plan, []*graph.SchemaRule, error) {
	var meter func() (int64, int64)
	m, ok := reader.(graph.Meter)
	if ok {
		meter = m.Progress
	}
	values, err := fallback.For(ctx, i.db, i.losses.add)
	if err != nil {
		return nil, nil, err
	}
	i.options.Tally.Enter(pipeline.Reading, 0)
	i.options.Tally.Begin("reading the graph", meter)
	return plan.FromElements(ctx, values.Elements(reader), plan.Config{Memory: i.options.Memory, KeepBadRows: i.options.Rejects != nil, Tally: i.options.Tally})
}

// begin takes up an interrupted import of the same graph, sets the bad elements aside, and records what was read.
func (i *importer) begin(ctx context.Context, p *plan.Plan) error {
	if i.progress != nil && i.job.Unfinished.Input != p.Digest() {
		return state.ErrChangedInput
	}
	if _, err := i.progress.CarryOn(i.options.Options.Options); err != nil {
		return err
	}
	if err := p.Reject(i.options.Options.Options); err != nil {
		return err
	}
	i.job.Unfinished.Input = p.Digest()
	return i.journal.Save(ctx, i.job, i.progress)
}

func (i *importer) write(ctx context.Context, p *plan.Plan, store *elements.Store) error {
	if i.journal.IsOn() {
		store.BeforeNodesCommit = i.recordIDs
	}
	w := writer.New(store, p, false)
	guard := &importGuard{db: i.db, nodes: p.Steps[0], writer: w, hold: idguard.Begin(ctx, i.db)}
	defer guard.close()
	store.BeforeRelationshipsCommit = guard.vouch
	if i.progress != nil {
		i.options.Tally.Begin("checking the nodes of the interrupted import", nil)
		if err := i.recallIDs(ctx, p.Steps[0], w); err != nil {
			return err
		}
		if err := guard.compare(ctx); err != nil {
			return err
		}
	}
	for number, step := range p.Steps {
		if i.progress.IsPast(number) {
			i.options.Tally.Add(pipeline.Counts{Resumed: step.Len})
			i.options.Tally.Advance(step.Len)
			continue
		}
		task := writer.Task{Step: step, Number: number, Options: i.progress.StepOptions(i.options.Options.Options, number)}
		if _, err := w.Write(ctx, task); err != nil {
			return err
		}
	}
	return nil
}
