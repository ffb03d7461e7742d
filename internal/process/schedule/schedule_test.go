package schedule_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/graphferry/graphferry/internal/process/schedule"
)

// starts returns the minutes at which runs of the given lengths begin. The test's clock starts at midnight UTC.
func starts(t *testing.T, s schedule.Schedule, minutes ...int) (got []int) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		begin := time.Now()
		s.Repeat(ctx, func(time.Time) {}, func() {
			got = append(got, int(time.Since(begin).Minutes()))
			time.Sleep(time.Duration(minutes[len(got)-1]) * time.Minute)
			if len(got) == len(minutes) {
				stop()
			}
		})
	})
	return got
}

func TestRunsNeverOverlap(t *testing.T) {
	if got := starts(t, schedule.Every(5*time.Minute), 1, 12, 1, 1); !slices.Equal(got, []int{0, 5, 17, 22}) {
		t.Errorf("every 5 minutes: %v", got)
	}
	cron, err := schedule.Cron("*/5 * * * *")
	if got := starts(t, cron, 1, 12, 1); err != nil || !slices.Equal(got, []int{5, 10, 25}) {
		t.Errorf("cron: %v, %v", got, err)
	}
}

func TestCronRefusesWhatCanNeverRun(t *testing.T) {
	for _, expression := range []string{"", "* * *", "0 0 30 2 *", "CRON_TZ=UTC"} {
		if _, err := schedule.Cron(expression); err == nil {
			t.Errorf("%q was accepted", expression)
		}
	}
}
