package main

import (
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/pipeline"
)

func (a *app) importCommand() *cobra.Command {
	var (
		options graphferry.ImportOptions
		write   writeFlags
		memory  memoryFlag
	)
	command := &cobra.Command{
		Use:   "import GRAPH | FILE...",
		Short: "Copy a graph file, a folder of tables, a database or another Neo4j into Neo4j",
		Long: `Copy a graph file, a folder of tables, a database or another Neo4j into Neo4j.

Tables, in SQL, files, sheets or MongoDB, are merged through the job that infer prints, so they can be imported again;
that adds and updates, and only sync also deletes.
A Cypher script is run. Any other graph is created, which needs an empty database or --append.`,
		Example: `  graphferry import ./data
  graphferry import backup.jsonl.zst
  graphferry import postgres://localhost/shop`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) (err error) {
			options.More = args[1:]
			options.WriteOptions, err = write.writeOptions()
			if err != nil {
				return err
			}
			options.Memory = memory.apply()
			return a.account(func(tally *pipeline.Tally) error {
				options.Options = a.options(tally)
				_, err := graphferry.Import(command.Context(), args[0], options)
				return err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.Source.Format, "format", "", "the file's format, when name and content don't tell")
	flags.BoolVar(&options.Append, "append", false, "add to a database that already holds nodes")
	flags.BoolVar(&options.Strict, "strict", false, "fail at the end if an index, a constraint or a value had to be weakened or left out")
	flags.BoolVar(&options.NoConstraints, "no-constraints", false, "don't create the constraints that the keys of tables need")
	write.register(flags)
	memory.register(flags)
	registerInput(flags, &options.Input)
	registerSelection(flags, &options.Input)
	return command
}
