package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/mapping"
	"github.com/graphferry/graphferry/sources/all"
)

func (a *app) checkCommand() *cobra.Command {
	var diagram bool
	command := &cobra.Command{
		Use:   "check JOB.yaml",
		Short: "Find a job's problems and preview its first elements, writing nothing",
		Example: `  graphferry check job.yaml
  graphferry check job.yaml --diagram > model.mmd`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if diagram {
				return a.drawJob(args[0])
			}
			return a.checkJob(command.Context(), args[0])
		},
	}
	command.Flags().BoolVar(&diagram, "diagram", false, "print the model as a Mermaid diagram instead; no source is read")
	return command
}

func (a *app) drawJob(path string) error {
	if a.json {
		return graph.Usagef("--diagram prints Mermaid, so it can't go with --json")
	}
	j, err := job.Load(path, a.log.note)
	if err == nil {
		_, err = fmt.Print(j.Diagram())
	}
	return err
}

func (a *app) checkJob(ctx context.Context, path string) error {
	j, err := job.Load(path, a.log.note)
	invalid, isInvalid := errors.AsType[job.Problems](err)
	if err != nil && !isInvalid {
		return err
	}
	report := mapping.Report{Problems: invalid}
	if j != nil {
		session := a.newSession()
		defer session.Close()
		open := func(source *job.Source) (graph.RowReader, error) { return a.openSample(ctx, session, *source) }
		report, err = mapping.Inspect(ctx, j, invalid, open)
		if err != nil {
			return err
		}
	}
	for _, warning := range report.Problems.Warnings() {
		a.log.warning(warning.String())
	}
	if err := errors.Join(a.printReport(report), report.Problems.Err()); err != nil {
		return err
	}
	a.log.note(path + " is valid")
	return nil
}

// openSample opens a source, unless that would take messages from a queue or wait for the keyboard.
// A Neo4j that is out of reach does not fail the check.
func (a *app) openSample(ctx context.Context, session *all.Session, source job.Source) (_ graph.RowReader, err error) {
	source.Location, err = all.Resolve(source.Location)
	if err != nil {
		return nil, err
	}
	switch {
	case source.IsQueue() && !source.IsTopic():
		return nil, fmt.Errorf("it is a queue, so %w", mapping.ErrNotSampled)
	case source.Location == "-" && isTerminal(os.Stdin):
		return nil, fmt.Errorf("nothing is piped to stdin, so %w", mapping.ErrNotSampled)
	case all.IsNeo4j(source.Location):
		if _, err := session.Database(ctx, source.Location); err != nil {
			return nil, fmt.Errorf("%w: %w", mapping.ErrNotSampled, err)
		}
	}
	source.Warn, source.Note = a.log.warning, a.log.note
	return session.Open(ctx, source.Location, source.Options)
}

func (a *app) printReport(report mapping.Report) error {
	if a.json {
		report.Problems, report.Preview = append(job.Problems{}, report.Problems...), append([]string{}, report.Preview...)
		return json.NewEncoder(os.Stdout).Encode(report)
	}
	for _, line := range report.Preview {
		if _, err := fmt.Println(printable(line)); err != nil {
			return err
		}
	}
	return nil
}
