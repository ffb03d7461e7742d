package deadline_test

import (
	"math"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/deadline"
)

func parse(t *testing.T, kind graph.Kind, text string) any {
	t.Helper()
	value, err := graph.Parse(kind, text)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestOutlivedTurnsTrueAtTheEndOfTheLifetime(t *testing.T) {
	for _, c := range []struct {
		start, lifetime any
		end             string
	}{
		{int64(1500), int64(600), "1970-01-01T00:00:02.1Z"},
		{-1500.0, 0.5, "1969-12-31T23:59:58.501Z"},
		{parse(t, graph.KindDate, "2024-02-28"), int64(0), "2024-02-29T00:00:00Z"},
		{parse(t, graph.KindLocalDateTime, "2024-01-31T10:00"), graph.Duration{Months: 1}, "2024-02-29T10:00:00Z"},
		{parse(t, graph.KindDateTime, "2024-01-31T00:30+02:00"), graph.Duration{Months: 1, Days: 1}, "2024-02-29T22:30:00Z"},
		{parse(t, graph.KindDateTime, "2024-03-30T12:00[Europe/Vienna]"), graph.Duration{Days: 1}, "2024-03-31T10:00:00Z"},
		{parse(t, graph.KindDateTime, "2024-03-30T12:00[Europe/Vienna]"), graph.Duration{Seconds: 86400}, "2024-03-31T11:00:00Z"},
	} {
		end := parse(t, graph.KindDateTime, c.end).(graph.DateTime).UTC()
		early, _ := deadline.Outlived(c.start, c.lifetime, end.Add(-1))
		if due, err := deadline.Outlived(c.start, c.lifetime, end); early || !due || err != nil {
			t.Errorf("%v + %v: %v just before %s and %v at it (%v)", c.start, c.lifetime, early, c.end, due, err)
		}
	}
}

func TestAHugeLifetimeNeverEnds(t *testing.T) {
	const most = math.MaxInt64
	for _, lifetime := range []any{int64(most), math.Inf(1), graph.Duration{Months: most, Days: most, Seconds: most}} {
		for _, start := range []any{int64(1), int64(most)} {
			if due, err := deadline.Outlived(start, lifetime, time.Now()); due || err != nil {
				t.Errorf("%v + %v: %v, %v", start, lifetime, due, err)
			}
		}
	}
}

func TestWhatIsNoTimeIsAnError(t *testing.T) {
	for _, value := range []any{nil, "2020-01-01", math.NaN(), true, graph.LocalTime(0), graph.Duration{}} {
		if due, err := deadline.Passed(value, time.Now()); due || err == nil {
			t.Errorf("%v: %v, %v", value, due, err)
		}
	}
}
