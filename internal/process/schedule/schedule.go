// Package schedule repeats work on an interval or a cron schedule, one run at a time.
package schedule

import (
	"context"
	"fmt"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/graphferry/graphferry/internal/process/retry"
)

// Schedule says when work runs. The zero value is no schedule.
type Schedule struct {
	every time.Duration
	cron  cron.Schedule
}

// Every starts at once, and then an interval after each start.
func Every(interval time.Duration) Schedule { return Schedule{every: interval} }

// Cron reads a five-field expression or a descriptor such as @hourly. Times are in UTC, unless it starts with
// CRON_TZ=zone.
func Cron(expression string) (schedule Schedule, err error) {
	defer func() {
		if recover() != nil { // The parser panics on a zone with nothing after it.
			err = fmt.Errorf("%q has no fields", expression)
		}
	}()
	parsed, err := cron.ParseStandard(expression)
	if err != nil {
		return Schedule{}, err
	}
	if parsed.Next(time.Now().UTC()).IsZero() {
		return Schedule{}, fmt.Errorf("the time %q never comes", expression)
	}
	return Schedule{cron: parsed}, nil
}

// Repeat calls work at each due time until ctx ends. Runs never overlap: an interval that a run overshoots starts the
// next one when it ends, and a cron time that passes during a run is left out. Before each wait it calls waiting.
func (s Schedule) Repeat(ctx context.Context, waiting func(until time.Time), work func()) {
	for due := time.Now(); ctx.Err() == nil; {
		if s.cron != nil {
			due = s.cron.Next(time.Now().UTC())
		}
		if time.Until(due) > 0 {
			waiting(due)
			if retry.Sleep(ctx, time.Until(due)) != nil {
				return
			}
		}
		due = time.Now().Add(s.every)
		work()
	}
}
