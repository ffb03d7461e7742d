package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jobfile"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/sources/all"
)

// diffFlags are the flags of diff.
type diffFlags struct {
	input    graphferry.Input
	formats  [2]string
	noSchema bool
	show     int
}

func (a *app) diffCommand() *cobra.Command {
	var f diffFlags
	command := &cobra.Command{
		Use:   "diff GRAPH GRAPH",
		Short: "Compare two graphs",
		Long: `Compare two graphs by labels, types, typed values, structure and schema, and never by internal id.

A GRAPH is neo4j (the configured server), a Neo4j URL, a graph file, a SQL database or other tables, or a job.
With a job, only what it owns of the other graph is compared.
The flags for reading, such as --types, describe the first that is neither a Neo4j nor a job; the limits hold for both.
The exit code is 0 if they are the same, 1 if they differ, and 2 on any failure.`,
		Example: `  graphferry diff neo4j backup.cypher.gz
  graphferry diff job.yaml neo4j
  graphferry diff bolt://old:7687 neo4j+s://new.example.com --no-schema`,
		Args: cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			result, err := a.compare(command.Context(), [2]string(args), f)
			if err == nil {
				err = a.printDiff(result, args)
			}
			switch {
			case err != nil:
				return &exit{code: exitUsage, cause: err}
			case !result.Same:
				return &exit{code: exitFailed}
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.formats[0], "format", "", "the format of the first graph, when its name and content don't tell")
	flags.StringVar(&f.formats[1], "to-format", "", "the same for the second graph")
	flags.BoolVar(&f.noSchema, "no-schema", false, "leave indexes and constraints out")
	flags.IntVar(&f.show, "show", 20, "how many differences to put into words")
	registerInput(flags, &f.input)
	return command
}

func (a *app) compare(ctx context.Context, locations [2]string, f diffFlags) (graphferry.DiffResult, error) {
	if f.show < 0 {
		return graphferry.DiffResult{}, graph.Usagef("--show can't be negative")
	}
	inputs, err := f.inputs(locations)
	if err != nil {
		return graphferry.DiffResult{}, err
	}
	limitMemory()
	tally := a.newTally()
	hide := a.showProgress(tally)
	defer hide()
	const noExamples = -1
	return graphferry.Diff(ctx, locations[0], locations[1], graphferry.DiffOptions{
		Options: a.options(tally), First: inputs[0], Second: inputs[1], NoSchema: f.noSchema, Examples: cmp.Or(f.show, noExamples),
	})
}

// inputs shares the flags out between two graphs, as the command's help says.
func (f diffFlags) inputs(locations [2]string) (inputs [2]graphferry.Input, err error) {
	var takesNoFlags [2]bool
	for i, given := range locations {
		location, err := all.Resolve(given)
		if err != nil {
			return inputs, err
		}
		takesNoFlags[i] = all.IsNeo4j(location) || jobfile.Is(given)
	}
	switch {
	case takesNoFlags[0]:
		inputs[1] = f.input
	case takesNoFlags[1]:
		inputs[0] = f.input
	default:
		inputs[0] = f.input
		inputs[1].Source.Limits = f.input.Source.Limits
	}
	for i, format := range f.formats {
		inputs[i].Source.Format = format
	}
	return inputs, nil
}

func (a *app) printDiff(result graphferry.DiffResult, locations []string) error {
	if a.json {
		return json.NewEncoder(os.Stdout).Encode(result)
	}
	_, err := fmt.Print(printable(fmt.Sprintf("first:  %s\nsecond: %s\n\n%s", redact.Location(locations[0]), redact.Location(locations[1]), result.Report)))
	return err
}
