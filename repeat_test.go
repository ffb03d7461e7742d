package graphferry_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
)

func TestRepeatGetsPastFailuresAndGivesEachRunItsOwnTally(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithTimeout(t.Context(), 150*time.Minute)
		defer stop()
		var failures []error
		var warnings []string
		options := graphferry.RepeatOptions{
			Every:     time.Hour,
			OnFailure: func(err error) { failures = append(failures, err) },
			OnWarning: func(message string) { warnings = append(warnings, message) },
		}
		outcomes := []error{errors.New("down"), graph.Usagef("a job that is being edited"), nil}
		check(t, graphferry.Repeat(ctx, options, func(tally *pipeline.Tally) error {
			tally.Warn("the same every time")
			outcome := outcomes[0]
			outcomes = outcomes[1:]
			return outcome
		}))
		if len(outcomes) != 0 || len(failures) != 2 || len(warnings) != 3 {
			t.Errorf("%d runs did not come; heard of the failures %q and the warnings %q", len(outcomes), failures, warnings)
		}
	})
}

func TestRepeatEndsAtWrongUsage(t *testing.T) {
	for want, options := range map[string]graphferry.RepeatOptions{
		"no such job":       {Every: time.Hour},
		"five fields":       {Schedule: "often"},
		"either --every":    {Every: time.Hour, Schedule: "* * * * *"},
		"positive interval": {Every: -time.Hour},
	} {
		err := graphferry.Repeat(t.Context(), options, func(*pipeline.Tally) error { return graph.Usagef("no such job") })
		wantUsageError(t, err, want)
	}
}
