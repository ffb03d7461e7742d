// Package deadline judges whether a time that is stored in a property has passed.
//
// A time is a datetime, a local datetime in UTC, epoch milliseconds, or a date, which lasts to its end in UTC.
package deadline

import (
	"fmt"
	"math"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// Passed reports whether a time is now or earlier.
func Passed(value any, now time.Time) (bool, error) { return Outlived(value, int64(0), now) }

// Outlived reports whether a lifetime, which is a duration or milliseconds, has run out since its start.
// Months and days follow the calendar of the start's zone, as they do in Cypher.
func Outlived(start, lifetime any, now time.Time) (bool, error) {
	from, ok := instant(start)
	if !ok {
		return false, fmt.Errorf("%s is not a date, a datetime or epoch milliseconds", describe(start))
	}
	span, isDuration := lifetime.(graph.Duration)
	if !isDuration {
		seconds, nanos, ok := splitMillis(lifetime)
		if !ok {
			return false, fmt.Errorf("%s is not a duration or milliseconds", describe(lifetime))
		}
		span = graph.Duration{Seconds: seconds, Nanos: int(nanos)}
	}
	if span.Months != 0 || span.Days != 0 {
		month := from.Month() + time.Month(bounded(span.Months, 1<<34))
		lastDay := time.Date(from.Year(), month+1, 0, 0, 0, 0, 0, time.UTC).Day()
		from = time.Date(from.Year(), month, min(from.Day(), lastDay)+int(bounded(span.Days, 1<<40)),
			from.Hour(), from.Minute(), from.Second(), from.Nanosecond(), from.Location())
	}
	return !time.Unix(from.Unix()+bounded(span.Seconds, 1<<56), int64(from.Nanosecond()+span.Nanos)).After(now), nil
}

// bounded keeps a number that stands for "never" from wrapping round into the past.
func bounded(n, bound int64) int64 { return min(max(n, -bound), bound) }

func instant(value any) (time.Time, bool) {
	switch v := value.(type) {
	case graph.Date:
		return v.UTC().AddDate(0, 0, 1), true
	case graph.LocalDateTime:
		return v.UTC(), true
	case graph.DateTime:
		if v.Zone != "" {
			zone, err := time.LoadLocation(v.Zone)
			if err == nil {
				return v.UTC().In(zone), true
			}
		}
		return v.UTC().In(time.FixedZone("", v.Offset)), true
	}
	seconds, nanos, ok := splitMillis(value)
	return time.Unix(seconds, nanos).UTC(), ok
}

func splitMillis(value any) (seconds, nanos int64, ok bool) {
	millis, ok := value.(int64)
	number, isFloat := value.(float64)
	if isFloat && !math.IsNaN(number) {
		millis, ok = int64(min(max(math.Ceil(number), -1<<62), 1<<62)), true
	}
	return millis / 1e3, millis % 1e3 * 1e6, ok
}

func describe(value any) string {
	if value == nil {
		return "a missing value"
	}
	return fmt.Sprintf("the %s %.80q", graph.KindOf(value), graph.Text(value))
}
