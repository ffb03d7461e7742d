package main

import (
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources/all"
)

func (a *app) loopCommand() *cobra.Command {
	var (
		statement statementFlags
		schedule  scheduleFlags
		options   neo4j.Options
	)
	command := &cobra.Command{
		Use:     "loop --cypher TEXT",
		Short:   "Repeat a Cypher statement until it returns 0",
		Example: `  graphferry loop --cypher 'MATCH (n:Stale) WITH n LIMIT 10000 DETACH DELETE n RETURN count(*)'`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			ctx := command.Context()
			text, err := statement.text(a.log.note)
			if err != nil {
				return err
			}
			if options.Retries <= 0 {
				options.Retries = -1
			}
			return a.repeat(ctx, &schedule, func(tally *pipeline.Tally) error {
				options.Tally = tally
				return a.withDatabase(ctx, func(_ *all.Session, db *bolt.DB) error {
					return neo4j.Loop(ctx, db, text, statement.params, options)
				})
			})
		},
	}
	statement.register(command)
	schedule.register(command.Flags())
	command.Flags().DurationVar(&options.Timeout, "timeout", 0, timeoutHelp)
	command.Flags().IntVar(&options.Retries, "retries", retry.Default, "how often a round is tried again after a transient failure")
	return command
}
