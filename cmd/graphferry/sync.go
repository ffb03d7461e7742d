package main

import (
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
)

func (a *app) syncCommand() *cobra.Command {
	var (
		run     runFlags
		options graphferry.SyncOptions
	)
	command := &cobra.Command{
		Use:   "sync SOURCE... | JOB.yaml",
		Short: "Keep the graph equal to a database, to files, or to a job's sources",
		Long: `Keep the graph equal to a database, to files, or to a job's sources. This is run with mirror: true.

After each run that exits 0, what the job owns is exactly what a first load would give: rows that went are deleted,
and relationships have moved. What others added to the graph stays.
With no job file, each run takes the job that infer --sync prints, so new tables and columns arrive.`,
		Example: `  graphferry sync postgres://localhost/shop --every 5m
  graphferry sync @shop --exclude 'audit_*,users.password_hash' --dry-run
  graphferry sync job.yaml`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return a.runJob(command, &run, func(each graphferry.RunOptions) (graphferry.Result, error) {
				options.RunOptions, options.More = each, args[1:]
				return graphferry.Sync(command.Context(), args[0], options)
			})
		},
	}
	flags := command.Flags()
	run.register(flags)
	registerOptions(flags, &options.Source)
	registerExclude(flags, &options.Exclude)
	return command
}
