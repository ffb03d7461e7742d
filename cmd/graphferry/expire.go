package main

import (
	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources/all"
)

func (a *app) expireCommand() *cobra.Command {
	var expiry neo4j.Expiry
	var batch batchFlags
	var times scheduleFlags
	command := &cobra.Command{
		Use:   "expire (--label L | --type T) --property P",
		Short: "Delete the nodes or relationships whose time has passed",
		Example: `  graphferry expire --label Session --property expires --dry-run
  graphferry expire --label Session --property expires --force --every 5m
  graphferry expire --type VIEWED --property ttl --since at`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := expiry.Check(); err != nil {
				return withExample(command, err)
			}
			ctx := command.Context()
			return a.repeat(ctx, &times, func(tally *pipeline.Tally) error {
				return batch.with(tally, func(options pipeline.Options) error {
					return a.withDatabase(ctx, func(_ *all.Session, db *bolt.DB) error { return neo4j.Expire(ctx, db, expiry, options) })
				})
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&expiry.Label, "label", "", "expire nodes with this label")
	flags.StringVar(&expiry.Type, "type", "", "expire relationships of this type")
	flags.StringVar(&expiry.Property, "property", "", "when an element expires: a date, a datetime or epoch milliseconds")
	flags.StringVar(&expiry.Since, "since", "", "a property to count from; --property is then a duration or milliseconds")
	flags.BoolVar(&expiry.Force, "force", false, "also delete expired nodes that have relationships, with those")
	flags.BoolVar(&expiry.DryRun, "dry-run", false, "say what would be deleted, and delete nothing")
	batch.register(flags)
	times.register(flags)
	return command
}
