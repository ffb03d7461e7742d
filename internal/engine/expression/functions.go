package expression

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// function is one that we add to expr-lang's, or put in the place of one.
type function struct {
	arity int
	call  func(args ...any) (any, error)
}

var functions = map[string]function{
	"int":           unary(toInteger),
	"float":         unary(toFloat),
	"string":        unary(func(value any) (any, error) { return graph.Text(value), nil }),
	"type":          unary(func(value any) (any, error) { return graph.KindOf(value).String(), nil }),
	"date":          calendar(graph.KindDate, func(t graph.DateTime) any { return t.Local.Date }),
	"localtime":     calendar(graph.KindLocalTime, func(t graph.DateTime) any { return t.Local.Clock }),
	"time":          calendar(graph.KindTime, func(t graph.DateTime) any { return graph.Time{Clock: t.Local.Clock, Offset: t.Offset} }),
	"localdatetime": calendar(graph.KindLocalDateTime, func(t graph.DateTime) any { return t.Local }),
	"datetime":      calendar(graph.KindDateTime, func(t graph.DateTime) any { return t }),
	"year":          calendar(graph.KindInvalid, func(t graph.DateTime) any { return int64(t.Local.Date.Year) }),
	"month":         calendar(graph.KindInvalid, func(t graph.DateTime) any { return int64(t.Local.Date.Month) }),
	"day":           calendar(graph.KindInvalid, func(t graph.DateTime) any { return int64(t.Local.Date.Day) }),
	"inZone":        {2, inZone},
	"duration":      unary(func(value any) (any, error) { return graph.Parse(graph.KindDuration, graph.Text(value)) }),
	"point":         unary(toPoint),
	"abs":           unary(absolute),
	"sum":           unary(sum),
	"toJSON":        unary(func(value any) (any, error) { return string(graph.AppendJSON(nil, value)), nil }),
	"fromJSON":      unary(func(value any) (any, error) { return jsonvalue.Parse([]byte(graph.Text(value))) }),
	"keys":          eachEntry(func(name string, _ any) any { return name }),
	"values":        eachEntry(func(_ string, value any) any { return value }),
	"toPairs":       eachEntry(func(name string, value any) any { return []any{name, value} }),
}

func unary(call func(value any) (any, error)) function {
	return function{1, func(args ...any) (any, error) {
		value, err := graphValue(args[0])
		if err != nil {
			return nil, err
		}
		return call(value)
	}}
}

// toInteger cuts off a float's fraction.
func toInteger(value any) (any, error) {
	number, isFloat := value.(float64)
	if !isFloat {
		return graph.Parse(graph.KindInteger, strings.TrimSpace(graph.Text(value)))
	}
	if number >= math.MinInt64 && number < math.MaxInt64 {
		return int64(number), nil
	}
	return nil, errOverflow
}

func toFloat(value any) (any, error) {
	number, ok := asFloat(value)
	if ok {
		return number, nil
	}
	return graph.Parse(graph.KindFloat, strings.TrimSpace(graph.Text(value)))
}

// toPoint gives null if a coordinate is null, as Cypher does.
func toPoint(value any) (any, error) {
	fields, isMap := value.(map[string]any)
	if !isMap {
		return graph.Parse(graph.KindPoint, graph.Text(value))
	}
	for _, coordinate := range fields {
		if coordinate == nil {
			return nil, nil
		}
	}
	return graph.PointOf(fields)
}

// calendar makes a function that takes a part of a time. A value of the result's own kind, or its text, passes.
func calendar(kind graph.Kind, part func(graph.DateTime) any) function {
	return unary(func(value any) (any, error) {
		same, err := graph.Parse(kind, graph.Text(value))
		if err == nil {
			return same, nil
		}
		t, err := toDateTime(value)
		return part(t), err
	})
}

// toDateTime takes an integer for epoch milliseconds, and a time with no offset for UTC.
func toDateTime(value any) (graph.DateTime, error) {
	switch v := widen(value).(type) {
	case graph.DateTime:
		return v, nil
	case instant:
		return graph.DateTimeOf(v.UTC()), nil
	case int64:
		return graph.DateTimeOf(time.UnixMilli(v).UTC()), nil
	case string:
		for _, kind := range []graph.Kind{graph.KindDateTime, graph.KindLocalDateTime, graph.KindDate} {
			parsed, err := graph.Parse(kind, v)
			if err == nil {
				return toDateTime(parsed)
			}
		}
	}
	return graph.DateTime{}, fmt.Errorf("%s is no time: want ISO 8601 or epoch milliseconds", describe(value))
}

func inZone(args ...any) (any, error) {
	t, err := toDateTime(args[0])
	if err != nil {
		return nil, err
	}
	return t.In(graph.Text(args[1]))
}

func absolute(value any) (any, error) {
	number, ok := asFloat(value)
	switch {
	case !ok:
		return nil, fmt.Errorf("abs can't take %s", describe(value))
	case math.Signbit(number):
		return negate(value)
	}
	return value, nil
}

func sum(value any) (total any, err error) {
	list, ok := value.([]any)
	if !ok {
		return nil, fmt.Errorf("sum needs a list, not %s", describe(value))
	}
	total = int64(0)
	for i := 0; i < len(list) && err == nil; i++ {
		total, err = arithmetic("+")(total, list[i])
	}
	return total, err
}

// eachEntry makes a function that lists a map in the order of its names.
func eachEntry(item func(name string, value any) any) function {
	return unary(func(value any) (any, error) {
		fields, ok := value.(map[string]any)
		if !ok {
			return nil, fmt.Errorf("want a map, not %s", describe(value))
		}
		list := []any{}
		for _, name := range slices.Sorted(maps.Keys(fields)) {
			list = append(list, item(name, fields[name]))
		}
		return list, nil
	})
}
