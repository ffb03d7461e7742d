package job

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// TimeTree says where in the time tree a mapping's nodes belong.
type TimeTree struct {
	Field      Value      `yaml:"field,required" help:"the node's time: a date, a datetime, ISO 8601 text or epoch milliseconds"`
	Resolution Resolution `yaml:"resolution" help:"the tree's lowest level, from year to millisecond; day by default"`
	Timezone   string     `yaml:"timezone" help:"the IANA zone whose calendar the tree follows; UTC by default"`
}

// Resolution is a level of the time tree.
type Resolution string

// The levels of the time tree.
const (
	Year        Resolution = "year"
	Month       Resolution = "month"
	Day         Resolution = "day"
	Hour        Resolution = "hour"
	Minute      Resolution = "minute"
	Second      Resolution = "second"
	Millisecond Resolution = "millisecond"
)

var resolutions = []Resolution{Year, Month, Day, Hour, Minute, Second, Millisecond}

// Depth returns how many levels lie between the tree's root and the nodes: 1 for years, 7 for milliseconds.
func (t *TimeTree) Depth() int { return slices.Index(resolutions, cmp.Or(t.Resolution, Day)) + 1 }

// Clock returns what the clocks of the tree's zone show at a time. A time with no offset is taken to be in that zone.
func (t *TimeTree) Clock(value any) (graph.LocalDateTime, error) {
	switch v := value.(type) {
	case graph.LocalDateTime:
		return v, nil
	case graph.Date:
		return graph.LocalDateTime{Date: v}, nil
	case graph.DateTime:
		moved, err := v.In(cmp.Or(t.Timezone, "UTC"))
		return moved.Local, err
	case int64:
		return t.Clock(graph.DateTimeOf(time.UnixMilli(v).UTC()))
	case string:
		temporal, ok := parseTemporal(v)
		if ok {
			return t.Clock(temporal)
		}
	}
	return graph.LocalDateTime{}, fmt.Errorf(
		"the %s %.80q is no time: want a date, a datetime, ISO 8601 text, or epoch milliseconds as an integer",
		graph.KindOf(value), graph.Text(value))
}

// parseTemporal reads ISO 8601 text that has a date.
func parseTemporal(text string) (any, bool) {
	for _, kind := range []graph.Kind{graph.KindDateTime, graph.KindLocalDateTime, graph.KindDate} {
		value, err := graph.Parse(kind, text)
		if err == nil {
			return value, true
		}
	}
	return nil, false
}
