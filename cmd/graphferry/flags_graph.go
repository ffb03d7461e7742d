package main

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
)

// tableFlags say how to read tables in files.
var tableFlags = []string{"delimiter", "quote", "escape", "no-header", "header-line", "columns", "comment", "ragged", "plain-json", "path", "simple"}

// registerInput adds the flags for reading graph files and SQL databases: all that their readers' messages name.
func registerInput(flags *pflag.FlagSet, input *graphferry.Input) {
	declared := pflag.NewFlagSet("", pflag.ContinueOnError)
	registerOptions(declared, &input.Source)
	for _, name := range []string{"types", "encoding", "date-format", "timezone", "decimal", "list-separator", "trim-items", "null", "entities", "header", "ca-cert", "http-timeout", "http-retries", "schema", "table"} {
		flags.AddFlag(declared.Lookup(name))
	}
	flags.StringVar(&input.Source.IDProperty, "id-property", "", "keep a graph file's node ids in this property")
	declared.VisitAll(func(flag *pflag.Flag) {
		if slices.Contains(tableFlags, flag.Name) {
			flags.AddFlag(flag)
		}
	})
	registerOptions(flags, &input.Source.Limits)
	registerExclude(flags, &input.Exclude)
}

func registerExclude(flags *pflag.FlagSet, patterns *[]string) {
	flags.StringSliceVar(patterns, "exclude", nil, "tables to leave out, or columns as table.column; * and ? are wildcards; may be repeated")
}

// registerSelection adds the flags that choose a part of a Neo4j database.
func registerSelection(flags *pflag.FlagSet, input *graphferry.Input) {
	flags.StringVar(&input.Selection.Query, "query", "", "take the nodes, relationships and paths that this Cypher returns")
	flags.Var((*paramFlag)(&input.Selection.Params), "param", "a parameter of --query; JSON if it parses, else text; may be repeated")
	flags.BoolVar(&input.Selection.Induced, "induced", false, "with --query, add all relationships among its nodes")
	flags.StringSliceVar(&input.Selection.Labels, "labels", nil, "take the nodes with any of these labels, and the relationships among them")
	flags.StringSliceVar(&input.Selection.RelationshipTypes, "rel-types", nil, "take the relationships of these types, and without --labels their ends")
}
