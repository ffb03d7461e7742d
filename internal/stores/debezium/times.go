package debezium

import (
	"fmt"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
)

const (
	day = 24 * time.Hour
	// PostgreSQL's infinite dates and timestamps come as numbers at or beyond these, whatever the unit.
	infiniteDay          = 2145042906
	infiniteTime         = 9223372036825200000
	negativeInfiniteTime = -9223372036832400000
)

func (c *column) temporal(s *schema) converter {
	switch s.Name {
	case "io.debezium.time.Date", "org.apache.kafka.connect.data.Date":
		return from(asInteger, c.date)
	case "io.debezium.time.Time", "org.apache.kafka.connect.data.Time":
		return c.clock(time.Millisecond)
	case "io.debezium.time.MicroTime":
		return c.clock(time.Microsecond)
	case "io.debezium.time.NanoTime":
		return c.clock(time.Nanosecond)
	case "io.debezium.time.Timestamp", "org.apache.kafka.connect.data.Timestamp":
		return c.timestamp(time.Millisecond)
	case "io.debezium.time.MicroTimestamp":
		return c.timestamp(time.Microsecond)
	case "io.debezium.time.NanoTimestamp":
		return c.timestamp(time.Nanosecond)
	case "io.debezium.time.MicroDuration":
		return c.duration(time.Microsecond)
	case "io.debezium.time.NanoDuration":
		return c.duration(time.Nanosecond)
	case "io.debezium.time.Interval":
		return c.iso(graph.KindDuration, "")
	case "io.debezium.time.ZonedTimestamp":
		return c.iso(graph.KindDateTime, "")
	case "io.debezium.time.ZonedTime":
		c.warn("holds times with an offset, which Debezium has moved to UTC; time.precision.mode=structured keeps the offset")
		return c.iso(graph.KindTime, "")
	case "io.debezium.time.IsoDate":
		return c.iso(graph.KindDate, "Z")
	case "io.debezium.time.IsoTime":
		return c.iso(graph.KindLocalTime, "Z")
	case "io.debezium.time.IsoTimestamp":
		return c.iso(graph.KindLocalDateTime, "Z")
	}
	return nil
}

// iso reads text in ISO 8601, without a suffix that Debezium adds to values that have no zone. Infinity
// comes as a year that no database has.
func (c *column) iso(kind graph.Kind, suffix string) converter {
	return from(asText, func(text string) (any, error) {
		switch {
		case strings.HasPrefix(text, "+5877611-"), strings.HasPrefix(text, "+292278994-"):
			return c.misfit("infinity")
		case strings.HasPrefix(text, "-5877611-"), strings.HasPrefix(text, "-292275055-"):
			return c.misfit("-infinity")
		}
		return c.parse(kind, strings.TrimSuffix(text, suffix))
	})
}

func (c *column) date(days int64) (any, error) {
	switch {
	case days >= infiniteDay:
		return c.misfit("infinity")
	case days <= -infiniteDay:
		return c.misfit("-infinity")
	}
	return graph.DateOf(time.Unix(days*int64(day/time.Second), 0).UTC()), nil
}

func (c *column) timestamp(unit time.Duration) converter {
	return from(asInteger, func(n int64) (any, error) {
		switch {
		case n >= infiniteTime:
			return c.misfit("infinity")
		case n <= negativeInfiniteTime:
			return c.misfit("-infinity")
		}
		return graph.LocalDateTimeOf(time.Unix(split(n, unit)).UTC()), nil
	})
}

// split returns a count of units as seconds, and nanoseconds that are not negative.
func split(n int64, unit time.Duration) (seconds, nanos int64) {
	perSecond := int64(time.Second / unit)
	seconds, nanos = n/perSecond, n%perSecond*int64(unit)
	if nanos < 0 {
		return seconds - 1, nanos + int64(time.Second)
	}
	return seconds, nanos
}

func (c *column) clock(unit time.Duration) converter {
	return from(asInteger, func(n int64) (any, error) {
		if n != int64(time.Duration(n)*unit/unit) {
			return nil, mismatch(n, "a time")
		}
		return c.sinceMidnight(time.Duration(n) * unit)
	})
}

// sinceMidnight gives a time outside one day as the database writes it.
func (c *column) sinceMidnight(span time.Duration) (any, error) {
	if span >= 0 && span < day {
		return graph.LocalTime(span), nil
	}
	sign := ""
	if span < 0 {
		sign, span = "-", span.Abs()
	}
	text := fmt.Sprintf("%s%02d:%02d:%02d", sign, span/time.Hour, span/time.Minute%60, span/time.Second%60)
	fraction := fmt.Sprintf("%09d", span%time.Second)
	digits := len(strings.TrimRight(fraction, "0"))
	if c.database == mysql && c.length <= len(fraction) {
		digits = max(digits, c.length)
	}
	if digits > 0 {
		text += "." + fraction[:digits]
	}
	return c.misfit(text)
}

func (c *column) duration(unit time.Duration) converter {
	c.warn("holds intervals whose months and days Debezium has turned into seconds; set the connector's interval.handling.mode to string")
	return func(raw any) (any, error) {
		n, err := asInteger(raw)
		if err != nil {
			return nil, err
		}
		seconds, nanos := split(n, unit)
		return graph.Duration{Seconds: seconds, Nanos: int(nanos)}, nil
	}
}
