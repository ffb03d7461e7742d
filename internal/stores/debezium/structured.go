package debezium

import (
	"fmt"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// structuredTemporal is for time.precision.mode=structured, where each part of a value is a field.
func (c *column) structuredTemporal(s *schema) converter {
	switch s.Name {
	case "io.debezium.time.StructuredDate":
		return c.structured(graph.KindDate, dateText)
	case "io.debezium.time.StructuredTime":
		return c.structured(graph.KindLocalTime, clockText)
	case "io.debezium.time.StructuredZonedTime":
		return c.structured(graph.KindTime, func(p *parts) string { return clockText(p) + offsetText(p) })
	case "io.debezium.time.StructuredTimestamp":
		return c.structured(graph.KindLocalDateTime, func(p *parts) string { return dateText(p) + " " + clockText(p) })
	case "io.debezium.time.StructuredZonedTimestamp":
		return c.structured(graph.KindDateTime, func(p *parts) string { return dateText(p) + " " + clockText(p) + offsetText(p) })
	case "io.debezium.time.StructuredDuration":
		return from(partsOf, c.structuredDuration)
	}
	return nil
}

// structured goes by way of text, so that a value such as MySQL's 0000-00-00 is kept as that.
func (c *column) structured(kind graph.Kind, write func(*parts) string) converter {
	return from(partsOf, func(p *parts) (any, error) {
		switch p.fields["specialValue"] {
		case "POSITIVE_INFINITY":
			return c.misfit("infinity")
		case "NEGATIVE_INFINITY":
			return c.misfit("-infinity")
		}
		text := write(p)
		if p.err != nil {
			return nil, p.err
		}
		return c.parse(kind, text)
	})
}

func dateText(p *parts) string {
	year := p.integer("year")
	rest := fmt.Sprintf("-%02d-%02d", p.integer("month"), p.integer("day"))
	if year < 0 || year > 9999 {
		return fmt.Sprintf("%+05d%s", year, rest)
	}
	return fmt.Sprintf("%04d%s", year, rest)
}

func clockText(p *parts) string {
	text := fmt.Sprintf("%02d:%02d:%02d", p.integer("hour"), p.integer("minute"), p.integer("second"))
	nanos := p.integer("nanos")
	if nanos == 0 {
		return text
	}
	return fmt.Sprintf("%s.%09d", text, nanos)
}

func offsetText(p *parts) string {
	return time.Time{}.In(time.FixedZone("", int(p.integer("offsetSeconds")))).Format("-07:00:00")
}

func (c *column) structuredDuration(p *parts) (any, error) {
	seconds, nanos := split(p.integer("nanos"), time.Nanosecond)
	seconds += p.integer("hours")*3600 + p.integer("minutes")*60 + p.integer("seconds")
	duration := graph.Duration{Months: p.integer("years")*12 + p.integer("months"), Days: p.integer("days"), Seconds: seconds, Nanos: int(nanos)}
	if p.err != nil {
		return nil, p.err
	}
	if c.database == mysql { // It has no intervals, and this is a TIME.
		return c.sinceMidnight(time.Duration(duration.Days)*day + time.Duration(seconds)*time.Second + time.Duration(nanos))
	}
	return duration, nil
}
