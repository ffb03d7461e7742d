package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/pipeline"
)

func (a *app) exportCommand() *cobra.Command {
	var options graphferry.ExportOptions
	command := &cobra.Command{
		Use:   "export FILE",
		Short: "Write a graph to a file",
		Long: `Write a Neo4j database, a part of it or any other graph to a file, with its indexes and constraints.

The name's ending or --format chooses the format, .gz and .zst compress, and - is standard output.
The file appears whole or not at all. If the format can't hold something, a warning says what and how often.`,
		Example: `  graphferry export backup.cypher.gz
  graphferry export films.gexf --query 'MATCH p = (:Person)-[:DIRECTED]->() RETURN p' --caption name,title
  graphferry export bulk --format admin-csv --from graph.graphml`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx, path := command.Context(), args[0]
			if err := a.checkStdout(path); err != nil {
				return err
			}
			a.toFile = true
			limitMemory()
			if options.Estimate {
				return a.estimate(ctx, path, options)
			}
			return a.account(func(tally *pipeline.Tally) error {
				options.Options = a.options(tally)
				_, err := graphferry.Export(ctx, path, options)
				return err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.Output.Format, "format", "", "the format, when the name doesn't tell: "+strings.Join(formats.Formats(), ", "))
	flags.StringVar(&options.From, "from", "neo4j", "the graph to export: a Neo4j, a graph file, a SQL database or other tables, or a job")
	flags.StringVar(&options.Source.Format, "from-format", "", "the format of --from, when its name and content don't tell")
	flags.BoolVar(&options.Estimate, "estimate", false, "print the counts and the expected size, and write nothing")
	flags.StringSliceVar(&options.Output.ExcludeProperties, "exclude-property", nil, "properties to leave out, as name, Label.name or TYPE.name")
	registerSelection(flags, &options.Input)
	registerInput(flags, &options.Input)
	registerOutput(flags, &options.Output)
	return command
}

func (a *app) estimate(ctx context.Context, path string, options graphferry.ExportOptions) error {
	options.Options = a.options(a.newTally())
	hide := a.showProgress(options.Tally)
	result, err := graphferry.Export(ctx, path, options)
	hide()
	if err != nil {
		return err
	}
	summary, size := result.Summary, result.EstimatedBytes
	if a.json {
		return json.NewEncoder(os.Stdout).Encode(struct {
			pipeline.Summary
			EstimatedBytes int64 `json:"estimated_bytes"`
		}{summary, size})
	}
	_, err = fmt.Printf("nodes: %s\nrelationships: %s\nproperties: %s\nexpected size: about %s\n", humanize.Comma(summary.Nodes),
		humanize.Comma(summary.Relationships), humanize.Comma(summary.Properties), humanize.Bytes(uint64(size)))
	return err
}
