package graphferry

import (
	"reflect"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources/all"
)

// loadJob reads a job file, and checks the options that its sources have for the program's own schemes.
func (c *call) loadJob(path string) (*job.Job, error) {
	spec, err := job.Load(path, c.tally.Note)
	if err != nil {
		return nil, err
	}
	var problems job.Problems
	for name, source := range spec.Sources {
		location, err := all.Resolve(source.Location)
		if err != nil {
			continue // Opening the source reports it, if the run needs it.
		}
		if err := c.session.Schemes.Check(location, source.Options); err != nil {
			problems = append(problems, job.Problem{Position: source.At, Message: "the source " + name + ": " + err.Error()})
		}
	}
	return spec, problems.Err()
}

// loadJobAsInput is loadJob for a job that is given where tables could be, whose options then don't apply.
func (c *call) loadJobAsInput(path string, input Input) (*job.Job, error) {
	if !reflect.ValueOf(input).IsZero() {
		return nil, graph.Usagef("%s is a job, which itself says what to read and how: flags such as --exclude, --table and --types don't apply", path)
	}
	return c.loadJob(path)
}
