package graphferry

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/metrics"
	"github.com/graphferry/graphferry/internal/process/schedule"
	"github.com/graphferry/graphferry/pipeline"
)

// RepeatOptions say when to run, and who hears of it. With neither Every nor Schedule there is one run.
type RepeatOptions struct {
	// Every runs now, and then again at this interval.
	Every time.Duration
	// Schedule is a cron schedule of five fields, in UTC unless it starts with CRON_TZ=zone.
	Schedule string
	// Metrics is an address, such as 127.0.0.1:9090, on which to serve Prometheus metrics.
	Metrics string

	// OnNote hears when the next run is due, and each run's notes.
	OnNote func(message string)
	// OnWarning hears each run's warnings, and OnFailure the error of a run that Repeat gets past.
	// By default both go to the default logger of log/slog.
	OnWarning func(message string)
	OnFailure func(err error)
}

// Repeat calls run on a schedule until ctx ends, and then returns nil. Runs never overlap. Each gets a new tally, to
// pass on in its [Options]. After a failed run the next still comes, unless the first fails with a *graph.UsageError:
// no later one would do better, so that is returned. So is the error of a run that has no schedule.
func Repeat(ctx context.Context, options RepeatOptions, run func(tally *pipeline.Tally) error) error {
	options = options.withDefaults()
	times, repeats, err := options.times()
	if err != nil {
		return err
	}
	var watcher *metrics.Server
	if options.Metrics != "" {
		watcher, err = metrics.Serve(options.Metrics)
		if err != nil {
			return graph.Usagef("--metrics: %w", err)
		}
		defer watcher.Close()
		options.OnNote("serving metrics at http://" + watcher.Address() + "/metrics")
	}
	once := func() error {
		tally := pipeline.NewTally()
		tally.OnWarning = options.OnWarning
		tally.OnNote = options.OnNote
		return watcher.Observe(tally, func() error { return run(tally) })
	}
	if !repeats {
		return once()
	}
	return options.keepRunning(ctx, times, once)
}

func (o RepeatOptions) withDefaults() RepeatOptions {
	if o.OnNote == nil {
		o.OnNote = func(string) {}
	}
	if o.OnWarning == nil {
		o.OnWarning = logWarning
	}
	if o.OnFailure == nil {
		o.OnFailure = func(err error) { slog.Error("graphferry: a run failed", "error", err) }
	}
	return o
}

func logWarning(message string) { slog.Warn("graphferry: " + message) }

func (o RepeatOptions) times() (times schedule.Schedule, repeats bool, err error) {
	switch {
	case o.Every < 0, o.Every > 0 && o.Schedule != "":
		return times, false, graph.Usagef("give either --every with a positive interval, or --schedule")
	case o.Every > 0:
		return schedule.Every(o.Every), true, nil
	case o.Schedule == "":
		return times, false, nil
	}
	times, err = schedule.Cron(o.Schedule)
	if err != nil {
		return times, false, graph.Usagef("--schedule: %w; write five fields, such as '*/15 * * * *'", err)
	}
	return times, true, nil
}

func (o RepeatOptions) keepRunning(ctx context.Context, times schedule.Schedule, once func() error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	announce := func(due time.Time) { o.OnNote("next run at " + due.UTC().Format(time.RFC3339)) }
	var wrongUsage error
	first := true
	times.Repeat(ctx, announce, func() {
		err := once()
		if first && errors.As(err, new(*graph.UsageError)) {
			wrongUsage = err
			stop()
		} else if err != nil {
			o.OnFailure(err)
		}
		first = false
	})
	return wrongUsage
}
