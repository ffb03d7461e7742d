package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
)

func (a *app) inferCommand() *cobra.Command {
	var (
		options graphferry.InferOptions
		memory  memoryFlag
	)
	command := &cobra.Command{
		Use:   "infer SOURCE...",
		Short: "Print a job for a folder of files, a database, any other source, or a Data Importer model",
		Long: "Print a commented job, to edit and run.\n" +
			"Tables become labels and their references relationships; --schema and --table (a,b,c) choose tables.\n" +
			"A SQL database declares its keys. Elsewhere they are found in the data, and proved on all rows, or on the first --limit.\n" +
			"A password is never printed.",
		Example: `  graphferry infer ./data > data.yaml
  graphferry infer postgres://localhost/shop --schema sales --table orders,customers
  graphferry infer customers.csv orders.jsonl
  graphferry infer neo4j_importer_model.json`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if a.json {
				return graph.Usagef("--json does not apply to infer, which prints a job and no summary")
			}
			options.Options, options.More, options.Memory = a.options(a.newTally()), args[1:], memory.apply()
			hide := a.showProgress(options.Tally)
			text, err := graphferry.Infer(command.Context(), args[0], options)
			hide()
			if err == nil {
				_, err = io.WriteString(command.OutOrStdout(), text)
			}
			return err
		},
	}
	registerOptions(command.Flags(), &options.Source)
	registerExclude(command.Flags(), &options.Exclude)
	command.Flags().BoolVar(&options.Sync, "sync", false, "print the job that sync runs, which has mirror: true")
	memory.register(command.Flags())
	return command
}
