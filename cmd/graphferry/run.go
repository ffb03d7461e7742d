package main

import (
	"cmp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources/all"
)

type runFlags struct {
	write    writeFlags
	schedule scheduleFlags
	memory   memoryFlag
	options  graphferry.RunOptions
}

// runner is a call of the library that runs a job.
type runner func(options graphferry.RunOptions) (graphferry.Result, error)

func (a *app) runCommand() *cobra.Command {
	f := &runFlags{}
	command := &cobra.Command{
		Use:   "run JOB.yaml",
		Short: "Load or sync the graph that a job describes",
		Long: `Load or sync the graph that a job describes.

The result is that of merging the rows one by one, in order, nodes before relationships.
A later run writes only what has changed, and an interrupted one carries on where it stopped.`,
		Example: `  graphferry run job.yaml
  graphferry run job.yaml --every 5m --rejects rejects.jsonl
  graphferry run job.yaml --to graph.gexf`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return a.runJob(command, f, func(options graphferry.RunOptions) (graphferry.Result, error) {
				return graphferry.Run(command.Context(), args[0], options)
			})
		},
	}
	f.register(command.Flags())
	return command
}

func (f *runFlags) register(flags *pflag.FlagSet) {
	o := &f.options
	f.write.register(flags)
	f.schedule.register(flags)
	f.memory.register(flags)
	flags.BoolVar(&o.NoConstraints, "no-constraints", false, "don't create the constraints and indexes that the keys need")
	flags.StringVar(&o.StateDir, "state", "", "the folder for fingerprints (default: graphferry in XDG_STATE_HOME)")
	flags.BoolVar(&o.Full, "full", false, "read and write everything, changed or not")
	flags.BoolVar(&o.AllowMassDelete, "allow-mass-delete", false, "let a run delete more than half of a mapping's elements")
	flags.BoolVar(&o.AllowPartialRead, "allow-partial-read", false, "let a run delete although a source may not have given all its rows")
	flags.BoolVar(&o.Follow, "follow", false, "after the first copy, go on writing the changes of PostgreSQL, MongoDB or Kafka")
	flags.StringVar((*string)(&o.Phase), "phase", "", "run one part of the job: before, nodes, relationships, queries or after")
	flags.Var(shardFlag{o}, "shard", "run one of n shares of the phase; count from 0 or from 1")
	flags.BoolVar(&o.DryRun, "dry-run", false, "print what would be created, updated and deleted, and write nothing")
	flags.StringVar(&o.To, "to", "", "write the graph to this file or folder, with no server")
	flags.StringVar(&o.Output.Format, "to-format", "", "the format of --to, when its name doesn't tell")
	registerOutput(flags, &o.Output)
}

// runJob runs once, on the flags' schedule, or dry.
func (a *app) runJob(command *cobra.Command, f *runFlags, run runner) (err error) {
	options := f.options
	options.WriteOptions, err = f.write.writeOptions()
	if err != nil {
		return err
	}
	if err := options.Check(); err != nil {
		return err
	}
	if err := a.checkStdout(options.To); err != nil {
		return err
	}
	options.Memory = f.memory.apply()
	if options.DryRun {
		if err := refuseFlags(command, "a dry run", "every", "schedule", "metrics"); err != nil {
			return err
		}
		return a.previewJob(options, run)
	}
	target, err := all.Resolve(cmp.Or(options.To, "neo4j"))
	if err != nil {
		return err
	}
	a.toFile = !all.IsNeo4j(target)
	return a.repeat(command.Context(), &f.schedule, func(tally *pipeline.Tally) error {
		options.Options = a.options(tally)
		_, err := run(options)
		return err
	})
}

// refuseFlags fails if one of the named flags is set.
func refuseFlags(command *cobra.Command, what string, names ...string) error {
	for _, name := range names {
		if command.Flags().Changed(name) {
			return graph.Usagef("--%s does not apply to %s", name, what)
		}
	}
	return nil
}
