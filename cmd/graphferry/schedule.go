package main

import (
	"context"
	"time"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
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

// repeat is account, once or on the flags' schedule. On a schedule a signal is the normal way to stop.
func (a *app) repeat(ctx context.Context, f *scheduleFlags, work func(*pipeline.Tally) error) error {
	// The library would take an empty value for no schedule, and run once.
	if f.flags.Changed("every") && f.every <= 0 {
		return graph.Usagef("give either --every with a positive interval, or --schedule")
	}
	if f.flags.Changed("schedule") && f.cron == "" {
		return graph.Usagef("--schedule is empty; write five fields, such as '*/15 * * * *'")
	}
	options := graphferry.RepeatOptions{
		Every:     f.every,
		Schedule:  f.cron,
		Metrics:   f.metrics,
		OnNote:    a.log.note,
		OnWarning: a.log.warning,
		OnFailure: func(err error) { a.log.failure(explainFailure(ctx, err)) },
	}
	a.scheduled = f.every > 0 || f.cron != ""
	var last *pipeline.Tally
	err := graphferry.Repeat(ctx, options, func(tally *pipeline.Tally) error {
		last = tally
		return a.report(tally, work)
	})
	if err != nil || a.scheduled {
		return err
	}
	return exitForRejects(last)
}
