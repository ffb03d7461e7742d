package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
)

type iterateFlags struct {
	source    sources.Options
	statement statementFlags
	write     writeFlags
	schedule  scheduleFlags
	as        string
}

const followTopicHelp = "go on with a Kafka topic's new messages until stopped"

func (a *app) iterateCommand() *cobra.Command {
	f := &iterateFlags{}
	command := &cobra.Command{
		Use:   "iterate SOURCE --cypher TEXT",
		Short: "Run a Cypher statement for each row of a source, in batches",
		Long: `Run a Cypher statement for each row of a source, in batches.

Each row is bound to the variable row. With Neo4j as the source, each column is a variable too.
A statement that mentions $rows or $_batch gets the whole batch and is sent as it is.
After an interruption, the same command carries on where it stopped.`,
		Example: `  graphferry iterate ports.csv --types berths:integer \
    --cypher 'MERGE (p:Port {code: row.code}) SET p.berths = row.berths'
  graphferry iterate neo4j --query 'MATCH (p:Port) RETURN p' --cypher 'SET p:Place'`,
		Args: f.needsSource,
		RunE: func(command *cobra.Command, args []string) error { return a.iterate(command.Context(), f, args[0]) },
	}
	flags := command.Flags()
	f.statement.register(command)
	flags.StringVar(&f.as, "as", "", "the row's variable (default row); APOC's statements use value")
	flags.BoolVar(&f.source.Follow, "follow", false, followTopicHelp)
	f.write.register(flags)
	f.schedule.register(flags)
	registerOptions(flags, &f.source)
	return command
}

func (a *app) iterate(ctx context.Context, f *iterateFlags, location string) error {
	text, err := f.statement.text(a.log.note)
	if err != nil {
		return err
	}
	statement := neo4j.Statement{Cypher: text, As: f.as, Params: f.statement.params}
	write, err := f.write.writeOptions()
	if err != nil {
		return err
	}
	return a.repeat(ctx, &f.schedule, func(tally *pipeline.Tally) error {
		options := graphferry.IterateOptions{Options: a.options(tally), WriteOptions: write, Source: f.source}
		_, err := graphferry.Iterate(ctx, location, statement, options)
		return err
	})
}
