package main

import (
	"context"
	"reflect"

	"github.com/spf13/pflag"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/neo4j"
)

// graphInput says how to read a GRAPH. Its zero value reads all of it.
type graphInput struct {
	source    sources.Options
	selection neo4j.GraphOptions
}

// register adds the flags for reading graph files and SQL databases: all that their readers' messages name.
func (f *graphInput) register(flags *pflag.FlagSet) {
	declared := pflag.NewFlagSet("", pflag.ContinueOnError)
	registerOptions(declared, &f.source)
	for _, name := range []string{"types", "encoding", "date-format", "timezone", "decimal", "list-separator", "null", "entities", "header", "ca-cert", "http-timeout", "http-retries", "schema", "table"} {
		flags.AddFlag(declared.Lookup(name))
	}
	registerOptions(flags, &f.source.Limits)
}

// registerSelection adds the flags that choose a part of a Neo4j database.
func (f *graphInput) registerSelection(flags *pflag.FlagSet) {
	flags.StringVar(&f.selection.Query, "query", "", "take the nodes, relationships and paths that this Cypher returns")
	flags.Var((*paramFlag)(&f.selection.Params), "param", "a parameter of --query; JSON if it parses, else text; may be repeated")
	flags.BoolVar(&f.selection.Induced, "induced", false, "with --query, add all relationships among its nodes")
	flags.StringSliceVar(&f.selection.Labels, "labels", nil, "take the nodes with any of these labels, and the relationships among them")
	flags.StringSliceVar(&f.selection.RelationshipTypes, "rel-types", nil, "take the relationships of these types, and without --labels their ends")
}

// openGraph reads any GRAPH: a Neo4j, a SQL database, or a graph file. The reader is closed before the session.
func (a *app) openGraph(ctx context.Context, session *all.Session, tally *pipeline.Tally, location, format string, input graphInput) (graph.ElementReader, error) {
	location, err := all.Resolve(location)
	if err != nil {
		return nil, err
	}
	options, shown := reportingTo(tally, input.source), redact.Location(location)
	options.Format = format
	switch {
	case format != "" && (all.IsNeo4j(location) || all.IsSQL(location)):
		return nil, graph.Usagef("%s is a database, so it has no format", shown)
	case all.IsNeo4j(location) && !reflect.ValueOf(input.source).IsZero():
		return nil, graph.Usagef("%s is a Neo4j database, so the flags for reading files and SQL, such as --types and --encoding, don't apply", shown)
	case all.IsNeo4j(location):
		return openNeo4jGraph(ctx, session, tally, location, input.selection)
	case input.selection.Selects() || len(input.selection.Params) > 0:
		return nil, graph.Usagef("--query, --param, --induced, --labels and --rel-types choose from a Neo4j database, and %s is not one", shown)
	case all.IsSQL(location):
		return a.openSQLGraph(ctx, session, tally, location, options)
	}
	file, err := formats.Open(ctx, location, options)
	if err != nil {
		return nil, err
	}
	return file, nil
}

func openNeo4jGraph(ctx context.Context, session *all.Session, tally *pipeline.Tally, location string, options neo4j.GraphOptions) (graph.ElementReader, error) {
	db, err := session.Database(ctx, location)
	if err != nil {
		return nil, err
	}
	options.Warn, options.OnRetry = tally.Warn, func() { tally.Add(pipeline.Counts{Retries: 1}) }
	return neo4j.OpenGraph(ctx, db, options)
}

// limitMemory does for export and diff what --memory does for the commands that have it.
func limitMemory() { (&memoryFlag{size: 280e6}).apply() }

// progressOf returns a graph reader's meter, for [pipeline.Tally.Begin], or nil.
func progressOf(reader graph.ElementReader) func() (done, total int64) {
	if meter, ok := reader.(graph.Meter); ok {
		return meter.Progress
	}
	return nil
}
