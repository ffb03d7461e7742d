package main

import (
	"context"
	"errors"
	"io"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/output"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	sinks "github.com/graphferry/graphferry/sinks/all"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

type readFlags struct {
	source sources.Options
	to     string
	sink   sinks.Options
	batch  batchFlags
}

func (a *app) readCommand() *cobra.Command {
	var f readFlags
	command := &cobra.Command{
		Use:   "read SOURCE",
		Short: "Print a source's rows as JSON Lines, or copy them to a file, MongoDB or Elasticsearch",
		Long: "Print a source's rows as JSON Lines, or copy them to a file, MongoDB or Elasticsearch.\n" +
			"With the rows on stdout, --json adds the summary as the last line.",
		Example: `  graphferry read orders.json --path '$.data.orders[*]' --limit 5
  graphferry read catalog.xml --path /catalog/book --simple --to books.parquet
  graphferry read neo4j --query 'MATCH (p:Person) WHERE p.born > $year RETURN p.name' --param year=1970 --to people.csv
  graphferry read people.csv --to mongodb://localhost/shop --to-table people --key id`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return a.read(command.Context(), args[0], &f) },
	}
	flags := command.Flags()
	flags.StringVar(&f.to, "to", output.Stdout, "where the rows go: a file, or a MongoDB or Elasticsearch location")
	flags.StringVar(&f.sink.Table, "to-table", "", "the collection or index to write to")
	flags.StringVar(&f.sink.Format, "to-format", "", "jsonl, csv, tsv or parquet, when the name doesn't tell")
	flags.StringSliceVar(&f.sink.Key, "key", nil, "the fields that identify a document, which a row then replaces")
	flags.BoolVar(&f.sink.Raw, "raw", false, "in CSV, don't guard text that a spreadsheet would run as a formula")
	flags.BoolVar(&f.sink.Overwrite, "overwrite", false, "replace the file if it exists")
	flags.Var((*paramFlag)(&f.source.Params), "param", "a parameter of a Cypher query, as JSON or text; may be repeated")
	flags.BoolVar(&f.source.Follow, "follow", false, followTopicHelp)
	registerOptions(flags, &f.source)
	f.batch.register(flags)
	return command
}

func (a *app) read(ctx context.Context, location string, f *readFlags) error {
	to, err := all.Resolve(f.to)
	if err != nil {
		return err
	}
	if format, err := sinks.FileFormat(to, f.sink); err == nil && format != "jsonl" && to == output.Stdout && a.json {
		return graph.Usagef("the summary of --json would spoil the %s on stdout: write the rows to a file with --to", format)
	}
	a.toFile = !strings.Contains(to, "://") || filestore.InBucket(to)
	if err := f.checkFollow(location, a.toFile && to != output.Stdout); err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // A closed pipe is then an error, and the source and temporary files are cleaned up.
	session := a.newSession()
	defer session.Close()
	return a.account(func(tally *pipeline.Tally) error {
		err := f.batch.with(tally, func(run pipeline.Options) error {
			reader, err := session.Open(ctx, location, reportingTo(tally, f.source))
			if err != nil {
				return err
			}
			return errors.Join(sinks.Copy(ctx, reader, to, f.sink, run), reader.Close())
		})
		if to == output.Stdout && isClosedPipe(err) {
			a.json = false
			a.log.redirect(io.Discard)
			return nil
		}
		return err
	})
}

func (f *readFlags) checkFollow(location string, toFile bool) error {
	source := job.Source{Location: location, Options: f.source}
	switch {
	case !f.source.Follow:
		return nil
	case !source.IsTopic():
		return graph.Usagef("read can follow only a Kafka topic of plain messages; to follow a database, use sync or a job")
	case toFile && f.source.Limit == 0:
		return graph.Usagef("a file appears only when it is complete, which with --follow it never is: leave --to out and redirect the output, or give --limit")
	}
	return nil
}

func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // as Windows numbers them
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
