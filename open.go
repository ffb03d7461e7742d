package graphferry

import (
	"context"
	"errors"
	"reflect"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/address/jobfile"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/neo4j"
)

// Input says how to read a graph. Its zero value reads all of it, and detects the format.
// What the readers have to say goes to the call's tally.
type Input struct {
	// Source is for a graph file, a SQL database or other tables: its format, encoding, schema, tables and so on.
	Source sources.Options
	// Selection chooses a part of a Neo4j database.
	Selection neo4j.GraphOptions
	// More are the locations of further files, whose tables make one graph with those of the first.
	More []string
	// Exclude holds patterns, such as audit_*, for the tables to leave out, and as table.column for the columns.
	// One that matches nothing is an error.
	Exclude []string
}

// OpenGraph reads the graph at a location: "neo4j", a Neo4j URL, a graph file, a SQL database or other tables, an
// @alias for one of those, or a job file. Tables and jobs give the graph that loading them would. The caller closes the reader.
// Warnings go to options.Tally, and without one to the default logger of log/slog.
func OpenGraph(ctx context.Context, location string, input Input, options Options) (graph.ElementReader, error) {
	if options.Tally == nil {
		options.Tally = pipeline.NewTally()
		options.Tally.OnWarning = logWarning
	}
	c := options.begin()
	reader, err := c.openGraph(ctx, location, input)
	if err != nil {
		c.close()
		return nil, err
	}
	return &sessionGraph{ElementReader: reader, session: c.session}, nil
}

// sessionGraph is a reader that closes its session with it.
type sessionGraph struct {
	graph.ElementReader
	session *all.Session
}

// SchemaOmissions lets a strict export see what a database's reader has left out.
func (g *sessionGraph) SchemaOmissions() []string {
	database, tells := g.ElementReader.(interface{ SchemaOmissions() []string })
	if !tells {
		return nil
	}
	return database.SchemaOmissions()
}

func (g *sessionGraph) Close() error {
	readerErr := g.ElementReader.Close()
	sessionErr := g.session.Close()
	return errors.Join(readerErr, sessionErr)
}

// openGraph returns a reader that must be closed before the call is.
func (c *call) openGraph(ctx context.Context, given string, input Input) (graph.ElementReader, error) {
	if jobfile.Is(given) {
		spec, err := c.loadJobAsInput(given, input)
		if err != nil {
			return nil, err
		}
		return c.openJob(ctx, spec)
	}
	location, err := all.Resolve(given)
	if err != nil {
		return nil, err
	}
	shown := redact.Location(location)
	isNeo4j := all.IsNeo4j(location)
	isSQL := all.IsSQL(location)
	switch {
	case len(input.More) > 0 && (isNeo4j || isSQL):
		return nil, graph.Usagef("%s is a database, which can't be read together with other sources; a job can", shown)
	case input.Source.Format != "" && (isNeo4j || isSQL):
		return nil, graph.Usagef("%s is a database, so it has no format", shown)
	case input.Source.IDProperty != "" && (isNeo4j || isSQL):
		return nil, graph.Usagef("--id-property applies to a graph file, and %s is a database", shown)
	case isNeo4j && !reflect.ValueOf(input.Source).IsZero():
		return nil, graph.Usagef("%s is a Neo4j database, so the flags for reading files and SQL, such as --types and --encoding, don't apply", shown)
	case isNeo4j && len(input.Exclude) > 0:
		return nil, graph.Usagef("--exclude applies to tables, and %s is a Neo4j database", shown)
	case isNeo4j:
		return c.openNeo4j(ctx, location, input.Selection)
	case input.Selection.Selects() || len(input.Selection.Params) > 0:
		return nil, graph.Usagef("--query, --param, --induced, --labels and --rel-types choose from a Neo4j database, and %s is not one", shown)
	case isSQL:
		spec, err := c.sqlJob(ctx, location, input)
		if err != nil {
			return nil, err
		}
		return c.openJob(ctx, spec)
	}
	file, spec, err := c.openFileOrData(ctx, location, input, jobGraphMemory)
	if err != nil {
		return nil, err
	}
	if spec != nil {
		return c.openJob(ctx, spec)
	}
	return file, nil
}

func (c *call) openNeo4j(ctx context.Context, location string, selection neo4j.GraphOptions) (graph.ElementReader, error) {
	db, err := c.session.Database(ctx, location)
	if err != nil {
		return nil, err
	}
	selection.Warn = c.tally.Warn
	selection.OnRetry = func() { c.tally.Add(pipeline.Counts{Retries: 1}) }
	return neo4j.OpenGraph(ctx, db, selection)
}

// sqlJob returns the job that infer would print for the SQL database at a resolved location.
func (c *call) sqlJob(ctx context.Context, location string, input Input) (*job.Job, error) {
	database, err := c.databaseAt(ctx, location, input)
	if err != nil {
		return nil, err
	}
	return database.Job(ctx)
}

func (c *call) databaseAt(ctx context.Context, location string, input Input) (infer.Database, error) {
	snapshot, err := c.session.Snapshot(ctx, location)
	return infer.Database{Snapshot: snapshot, Options: c.reporting(input.Source), Exclude: input.Exclude}, err
}

// jobGraphMemory leaves room for the writer or the comparison that a job's graph goes to.
const jobGraphMemory = 128_000_000

func (c *call) openJob(ctx context.Context, spec *job.Job) (graph.ElementReader, error) {
	return jobgraph.Open(ctx, spec, c.session.Open, jobgraph.Options{Memory: jobGraphMemory, Tally: c.tally})
}
