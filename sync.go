package graphferry

import (
	"context"
	"errors"
	"fmt"
	"os"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jobfile"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// SyncOptions say how to keep a mirror.
type SyncOptions struct {
	RunOptions
	// Source, More and Exclude are as in [Input]. They don't apply to a job file.
	Source  sources.Options
	More    []string
	Exclude []string
}

// Sync is [Run] with mirror: true. After it has succeeded, what the job owns is exactly what a first load would give.
//
// A location that ends in .yaml or .yml is a job file. For any other, each call infers the job anew, as [Infer] does,
// so new tables and columns arrive. That run's name comes from the location and the options that choose its rows.
func Sync(ctx context.Context, location string, options SyncOptions) (Result, error) {
	c := options.begin()
	defer c.close()
	if err := options.Check(); err != nil {
		return c.result(), err
	}
	retries := 0
	for attempts := 1; ; attempts++ {
		result, err := c.sync(ctx, location, options, retries)
		if !errors.Is(err, changefeed.ErrReshaped) || ctx.Err() != nil {
			return result, err
		}
		c.tally.Note(fmt.Sprintf("%v; copying everything again", err))
		retries = retry.Default // A source that has been followed may be away for a moment.
		c.close()               // The next job is inferred from the source as it is now.
		if err := retry.Pause(ctx, min(attempts, mostGrowingPauses), 0); err != nil {
			return result, err
		}
	}
}

// mostGrowingPauses keeps the pause between the jobs of a followed source to about a second.
const mostGrowingPauses = 7

// sync makes the job, with a number of retries, and runs it.
func (c *call) sync(ctx context.Context, location string, options SyncOptions, retries int) (Result, error) {
	if options.Follow && !jobfile.Is(location) {
		ctx = changefeed.WithSurvey(ctx)
	}
	ctx, tidy := c.keepingCopies(ctx, location, options)
	var spec *job.Job
	var name string
	err := retry.Do(ctx, retries, func() (err error) {
		spec, name, err = c.mirrorJob(ctx, location, options)
		if err == nil || retries == 0 || errors.As(err, new(*graph.UsageError)) {
			return err
		}
		c.close()
		return retry.Again(err, 0)
	})
	if err != nil {
		return c.result(), err
	}
	options.wholeSource = !jobfile.Is(location)
	result, err := c.runJob(ctx, spec, name, options.RunOptions)
	if err == nil {
		tidy()
	}
	return result, err
}

// mirrorJob returns the job and its run's name. That leaves Exclude out, so that a mirror which is told to exclude more
// is still the same one, and drops what it wrote.
func (c *call) mirrorJob(ctx context.Context, location string, o SyncOptions) (spec *job.Job, name string, err error) {
	input := Input{Source: o.Source, Exclude: o.Exclude}
	input.More = append(input.More, o.More...) // It stays nil if there are none.
	if !jobfile.Is(location) {
		spec, err = c.inferMirror(ctx, location, input, o.Memory)
		return spec, syncName(location, o.More, o.Source), err
	}
	spec, err = c.loadJobAsInput(location, input)
	if err != nil {
		return nil, "", err
	}
	return spec, jobName(spec, location), spec.MakeMirror()
}

func (c *call) inferMirror(ctx context.Context, given string, input Input, memory int64) (*job.Job, error) {
	location, err := all.Resolve(given)
	if err != nil {
		return nil, err
	}
	shown := redact.Location(location)
	source := job.Source{Location: location, Options: input.Source}
	switch {
	case input.Source.Limit != 0:
		return nil, graph.Usagef("a mirror needs all of the source's rows, so it can't go with --limit")
	case source.IsTopic():
		return nil, graph.Usagef("the messages of %s are events and no table, so they have no mirror: load them with a job and graphferry run, or give --format debezium if they are Debezium's", shown)
	case source.IsQueue():
		return nil, graph.Usagef("%s is a queue, whose rows go as they are read, so it has no mirror: load it with a job and graphferry run", shown)
	case isWholeDatabase(location, input.Source) && len(input.More) == 0:
		database, err := c.databaseAt(ctx, location, input)
		if err != nil {
			return nil, err
		}
		database.Mirror = true
		return database.Job(ctx)
	case input.Source.Format == "" && (isFile(location) || filestore.InBucket(location)) && formats.IsGraphFile(ctx, location, input.Source):
		return nil, graph.Usagef("%s is a graph file, and sync mirrors tables: copy it with graphferry import", shown)
	}
	data, err := c.dataAt(ctx, location, input, memory)
	if err != nil {
		return nil, err
	}
	data.Mirror = true
	return c.dataJob(ctx, data)
}

func isFile(location string) bool {
	info, err := os.Stat(location)
	return err == nil && info.Mode().IsRegular()
}
