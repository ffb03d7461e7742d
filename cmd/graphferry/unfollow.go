package main

import (
	"encoding/json"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
)

func (a *app) unfollowCommand() *cobra.Command {
	var options graphferry.UnfollowOptions
	command := &cobra.Command{
		Use:   "unfollow SOURCE | JOB.yaml",
		Short: "Remove the slot and publication that --follow made in PostgreSQL",
		Long: `Remove the slot and publication that --follow made in PostgreSQL, so that it no longer keeps its WAL for the job.

Stop the run first, and give the source or job that it was given. The graph stays, and so does all that you made yourself.`,
		Example: `  graphferry unfollow postgres://localhost/shop
  graphferry unfollow job.yaml
  graphferry unfollow postgres://localhost/shop --all`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			options.Options = a.options(a.newTally())
			result, err := graphferry.Unfollow(command.Context(), args[0], options)
			for _, what := range result.Removed {
				a.log.note("removed " + what)
			}
			for _, what := range result.Left {
				a.log.warning("left " + what)
			}
			if err == nil && len(result.Removed) == 0 {
				a.log.note("removed nothing: the database has no slot or publication that graphferry made for this job")
			}
			if a.json {
				return errors.Join(err, json.NewEncoder(os.Stdout).Encode(result))
			}
			return err
		},
	}
	flags := command.Flags()
	flags.BoolVar(&options.All, "all", false, "remove what graphferry made in this database for any job, without asking Neo4j")
	flags.StringVar(&options.Name, "name", "", "the --name that the run was given")
	flags.StringVar(&options.Source.Schema, "schema", "", "the --schema that the run was given")
	flags.StringVar(&options.Source.Table, "table", "", "the --table that the run was given")
	flags.StringVar(&options.Source.Slot, "slot", "", "the --slot that the run was given")
	flags.StringVar(&options.Source.Publication, "publication", "", "the --publication that the run was given")
	return command
}
