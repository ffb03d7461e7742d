package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/metrics"
	"github.com/graphferry/graphferry/internal/process/schedule"
	"github.com/graphferry/graphferry/pipeline"
)

// scheduleFlags make a command run unattended.
type scheduleFlags struct {
	every         time.Duration
	cron, metrics string
	flags         *pflag.FlagSet
}

func (f *scheduleFlags) register(flags *pflag.FlagSet) {
	f.flags = flags
	flags.DurationVar(&f.every, "every", 0, "run now and then again at this interval, such as 5m")
	flags.StringVar(&f.cron, "schedule", "", "run on a cron schedule, in UTC unless it starts with CRON_TZ=zone")
	flags.StringVar(&f.metrics, "metrics", "", "serve Prometheus metrics on this address, such as 127.0.0.1:9090")
}

func (f *scheduleFlags) repeats() bool {
	return f.flags.Changed("every") || f.flags.Changed("schedule")
}

func (f *scheduleFlags) schedule() (schedule.Schedule, error) {
	switch {
	case !f.flags.Changed("schedule") && f.every > 0:
		return schedule.Every(f.every), nil
	case f.flags.Changed("every"):
		return schedule.Schedule{}, graph.Usagef("give either --every with a positive interval, or --schedule")
	}
	parsed, err := schedule.Cron(f.cron)
	if err != nil {
		return parsed, graph.Usagef("--schedule: %w; write five fields, such as '*/15 * * * *'", err)
	}
	return parsed, nil
}

// repeat is account, once or on the flags' schedule. On a schedule a failed run is reported and the next still comes,
// unless the first shows wrong usage; a signal is then the normal way to stop.
func (a *app) repeat(ctx context.Context, f *scheduleFlags, work func(*pipeline.Tally) error) (err error) {
	var watcher *metrics.Server
	if f.metrics != "" {
		if watcher, err = metrics.Serve(f.metrics); err != nil {
			return graph.Usagef("--metrics: %w", err)
		}
		defer watcher.Close()
		a.log.note("serving metrics at http://" + watcher.Address() + "/metrics")
	}
	once := func() error {
		return a.account(func(tally *pipeline.Tally) error {
			return watcher.Observe(tally, func() error { return work(tally) })
		})
	}
	if !f.repeats() {
		return once()
	}
	times, err := f.schedule()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	first := true
	times.Repeat(ctx, func(due time.Time) { a.log.note("next run at " + due.UTC().Format(time.RFC3339)) }, func() {
		switch failure := once(); {
		case first && errors.As(failure, new(*graph.UsageError)):
			err = failure
			stop()
		case failure != nil && !errors.As(failure, new(*exit)):
			a.log.failure(explainFailure(ctx, failure))
		}
		first = false
	})
	return err
}
