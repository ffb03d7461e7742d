package neo4j

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
)

// liveSources are those of a job's sources that are read after the first copy.
type liveSources struct {
	queueName string
	queue     graph.RowReader
	followers []*follower
	// cypher names the sources that query Neo4j.
	cypher  []string
	readers []io.Closer

	mu sync.Mutex
	// failed has the rows of followed sources whose last change did not land. Their elements are not deleted.
	failed map[graph.Origin]failedRow
}

type failedRow struct {
	source string
	row    graph.Row
}

// fail remembers a row that did not land, if its source is followed.
func (l *liveSources) fail(source string, row graph.Row) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if slices.ContainsFunc(l.followers, func(f *follower) bool { return f.name == source }) {
		if l.failed == nil {
			l.failed = map[graph.Origin]failedRow{}
		}
		l.failed[failureKey(row)] = failedRow{source, row}
	}
}

// failureKey is a row's origin without its number, which differs from one change to the next. A row whose origin has
// no key is known by its values.
func failureKey(row graph.Row) graph.Origin {
	if row.Origin.Key == "" {
		row.Origin.Key = string(row.AppendJSON(nil))
	}
	return graph.Origin{Source: row.Origin.Source, Key: row.Origin.Key}
}

type follower struct {
	graph.Follower
	name, position string
}

// keptOpen is a reader that outlives the plan's use of it.
type keptOpen struct{ graph.RowReader }

func (keptOpen) Close() error              { return nil }
func (k keptOpen) Unwrap() graph.RowReader { return k.RowReader }

// adopt keeps a reader that is needed later, and returns what the plan is to read now.
func (l *liveSources) adopt(ctx context.Context, name string, reader graph.RowReader, options RunOptions) (graph.RowReader, error) {
	if _, ok := graph.As[graph.Queue](reader); ok {
		l.readers = append(l.readers, reader)
		if options.Phase != "" || options.Shards > 1 {
			return nil, graph.Usagef("a queue gives each message only once, so it can't go with --phase or --shard; to share the work, run the job under several names")
		}
		if l.queue != nil || options.Follow {
			return nil, graph.Usagef("a run can wait for one queue, or follow change streams: make a job for each")
		}
		l.queueName, l.queue = name, reader
		return nil, nil
	}
	stream, ok := graph.As[graph.Follower](reader)
	if !ok || !options.Follow {
		return reader, nil
	}
	l.readers = append(l.readers, reader)
	position, err := stream.Position(ctx)
	l.followers = append(l.followers, &follower{stream, name, position})
	return keptOpen{reader}, err
}

func (l *liveSources) positions() map[string]string {
	positions := map[string]string{}
	for _, f := range l.followers {
		positions[f.name] = f.position
	}
	return positions
}

func (l *liveSources) close() {
	for _, reader := range l.readers {
		_ = reader.Close() // Nothing was written through it.
	}
}

func (r *jobRun) newWindow(options pipeline.Options) *plan.Job {
	return plan.NewJob(r.spec, r.options.part(), plan.Config{Memory: r.options.Memory, KeepBadRows: options.Rejects != nil, Tally: options.Tally})
}

// writeWindow writes a few rows, by source, through the job's mappings and queries. It leaves no markers: the source
// gives the rows again if they did not land.
func (r *jobRun) writeWindow(ctx context.Context, p *plan.Job, rows map[string][]plan.Record, options pipeline.Options) error {
	for name, records := range rows {
		for _, record := range records {
			if err := p.Add(name, record); err != nil {
				return err
			}
		}
	}
	options.Tally.Add(p.Counts())
	if err := errors.Join(p.Reject(options), r.prepareSchema(ctx, p)); err != nil {
		return err
	}
	w := newWriter(r.journal, r.schema, p.Plan, r.options.Shards > 1)
	for _, step := range p.Steps {
		if err := (&stepWriter{writer: w, step: step, number: unmarked, options: options, hold: r.holder(p, step)}).run(ctx); err != nil {
			return err
		}
	}
	options.Workers = r.queryWorkers
	for _, query := range r.spec.Queries {
		if len(rows[query.Source]) > 0 && r.options.has(PhaseQueries) {
			if err := iterateStaged(ctx, r.journal, unmarked, p.QueryRows(query.Source), r.queries[query], options); err != nil {
				return err
			}
		}
	}
	return nil
}
