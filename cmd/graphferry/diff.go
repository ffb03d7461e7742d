package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/diff"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources/all"
)

// diffFlags are the flags of diff.
type diffFlags struct {
	input   graphInput
	formats [2]string
	options diff.Options
}

func (a *app) diffCommand() *cobra.Command {
	var f diffFlags
	command := &cobra.Command{
		Use:   "diff GRAPH GRAPH",
		Short: "Compare two graphs",
		Long: `Compare two graphs by labels, types, typed values, structure and schema, and never by internal id.

A GRAPH is neo4j (the configured server), a Neo4j URL, a graph file or a SQL database.
The flags for reading one, such as --types, describe the first that is not a Neo4j; the limits hold for both.
The exit code is 0 if they are the same, 1 if they differ, and 2 on any failure.`,
		Example: `  graphferry diff neo4j backup.cypher.gz
  graphferry diff bolt://old:7687 neo4j+s://new.example.com --no-schema`,
		Args: cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			tally := a.newTally()
			hide := a.showProgress(tally)
			report, err := a.compare(command.Context(), tally, [2]string(args), f)
			hide()
			if err == nil {
				err = a.printDiff(report, tally.Summary(), args)
			}
			switch {
			case err != nil:
				return &exit{code: exitUsage, cause: err}
			case !report.Same:
				return &exit{code: exitFailed}
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.formats[0], "format", "", "the format of the first graph, when its name and content don't tell")
	flags.StringVar(&f.formats[1], "to-format", "", "the same for the second graph")
	flags.BoolVar(&f.options.NoSchema, "no-schema", false, "leave indexes and constraints out")
	flags.IntVar(&f.options.Examples, "show", 20, "how many differences to put into words")
	f.input.register(flags)
	return command
}

func (a *app) compare(ctx context.Context, tally *pipeline.Tally, locations [2]string, f diffFlags) (*diff.Report, error) {
	switch {
	case locations == [2]string{"-", "-"}:
		return nil, graph.Usagef("only one of the graphs can come from standard input")
	case f.options.Examples < 0:
		return nil, graph.Usagef("--show can't be negative")
	}
	limitMemory()
	session := a.newSession()
	defer session.Close()
	var readers [2]graph.ElementReader
	inputs, err := f.input.forEach(locations)
	if err != nil {
		return nil, err
	}
	for i, location := range locations {
		reader, err := a.openGraph(ctx, session, tally, location, f.formats[i], inputs[i])
		if err != nil {
			return nil, err
		}
		defer reader.Close()
		readers[i] = reader
	}
	tally.Begin("comparing", nil)
	f.options.OnRead = func(nodes, relationships int64) {
		tally.Add(pipeline.Counts{Nodes: nodes, Relationships: relationships})
	}
	return diff.Compare(ctx, readers[0], readers[1], f.options)
}

// forEach shares the flags out between two graphs, as the command's help says.
func (f graphInput) forEach(locations [2]string) (inputs [2]graphInput, err error) {
	var isNeo4j [2]bool
	for i, given := range locations {
		location, err := all.Resolve(given)
		if err != nil {
			return inputs, err
		}
		isNeo4j[i] = all.IsNeo4j(location)
	}
	if isNeo4j[0] {
		return [2]graphInput{1: f}, nil
	}
	if inputs[0] = f; !isNeo4j[1] {
		inputs[1].source.Limits = f.source.Limits
	}
	return inputs, nil
}

func (a *app) printDiff(report *diff.Report, summary pipeline.Summary, locations []string) error {
	if a.json {
		return json.NewEncoder(os.Stdout).Encode(struct {
			*diff.Report
			Warnings []string `json:"warnings"`
			Seconds  float64  `json:"seconds"`
		}{report, summary.Warnings, summary.Seconds})
	}
	_, err := fmt.Print(printable(fmt.Sprintf("first:  %s\nsecond: %s\n\n%s", redact.Location(locations[0]), redact.Location(locations[1]), report)))
	return err
}
