// Package govalue makes graph values of the Go values that a program's own reader puts in its rows.
package govalue

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
)

// maxDepth stops a value that contains itself.
const maxDepth = 1000

var errTooDeep = errors.New("it is nested too deeply, or contains itself")

// Convert makes a graph value of each of a row's values, in place. The error names the first field that has none.
// Such a field then holds a text that describes it, so that the row can still be set aside.
func Convert(values map[string]any) error {
	var faults map[string]error
	for name, value := range values {
		if isPlain(value) {
			continue
		}
		converted, err := convert(value, 0)
		if err != nil {
			converted = standIn(value, err)
			if faults == nil {
				faults = map[string]error{}
			}
			faults[name] = err
		}
		values[name] = converted
	}
	if faults == nil {
		return nil
	}
	first := slices.Min(slices.Collect(maps.Keys(faults)))
	return fmt.Errorf("%s: %w", first, faults[first])
}

// isPlain reports whether a value is a graph value with no others inside it.
func isPlain(value any) bool {
	text, isText := value.(string)
	if isText {
		return utf8.ValidString(text)
	}
	kind := graph.KindOf(value)
	return kind != graph.KindInvalid && kind != graph.KindList && kind != graph.KindMap
}

// standIn keeps what can be kept of a value that has no graph value.
func standIn(value any, fault error) any {
	text, isText := value.(string)
	if isText {
		return []byte(text)
	}
	if !errors.Is(fault, errTooDeep) {
		encoded, err := json.Marshal(value)
		if err == nil {
			return string(encoded)
		}
	}
	return fmt.Sprintf("a Go %T", value)
}

func convert(value any, depth int) (any, error) {
	if depth > maxDepth {
		return nil, errTooDeep
	}
	if isPlain(value) {
		return value, nil
	}
	switch v := value.(type) {
	case time.Time:
		return graph.DateTimeOf(v), nil
	case time.Duration:
		return durationOf(v), nil
	case json.Number:
		return numberOf(v)
	}
	return convertByKind(reflect.ValueOf(value), depth)
}

func convertByKind(v reflect.Value, depth int) (any, error) {
	kind := v.Kind()
	switch {
	case kind == reflect.Bool:
		return v.Bool(), nil
	case v.CanInt():
		return v.Int(), nil
	case v.CanUint() && v.Uint() > math.MaxInt64:
		return nil, fmt.Errorf("%d is too large for an integer: give it as text", v.Uint())
	case v.CanUint():
		return int64(v.Uint()), nil
	case kind == reflect.Float32: // By its digits, so that 0.1 stays 0.1.
		return strconv.ParseFloat(strconv.FormatFloat(v.Float(), 'g', -1, 32), 64)
	case kind == reflect.Float64:
		return v.Float(), nil
	case kind == reflect.String && !utf8.ValidString(v.String()):
		return nil, errors.New("the text is not UTF-8: mend it, or give it as []byte")
	case kind == reflect.String:
		return v.String(), nil
	case kind == reflect.Pointer && v.IsNil():
		return nil, nil
	case kind == reflect.Pointer:
		return convert(v.Elem().Interface(), depth+1)
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		return v.Bytes(), nil
	case kind == reflect.Slice:
		return convertList(v, depth)
	case kind == reflect.Map && v.Type().Key().Kind() == reflect.String:
		return convertMap(v, depth)
	}
	return nil, fmt.Errorf("a Go %s is not a value: give one of those that package graph lists", v.Type())
}

func convertList(v reflect.Value, depth int) (any, error) {
	list := make([]any, v.Len())
	for i := range list {
		item, err := convert(v.Index(i).Interface(), depth+1)
		if err != nil {
			return nil, err
		}
		list[i] = item
	}
	return list, nil
}

func convertMap(v reflect.Value, depth int) (any, error) {
	fields := make(map[string]any, v.Len())
	for name, value := range v.Seq2() {
		field, err := convert(value.Interface(), depth+1)
		if err != nil {
			return nil, err
		}
		fields[name.String()] = field
	}
	return fields, nil
}

// durationOf keeps the nanoseconds from being negative, as Neo4j does.
func durationOf(span time.Duration) graph.Duration {
	seconds := int64(span / time.Second)
	nanos := span % time.Second
	if nanos < 0 {
		seconds--
		nanos += time.Second
	}
	return graph.Duration{Seconds: seconds, Nanos: int(nanos)}
}

func numberOf(number json.Number) (any, error) {
	if strings.ContainsAny(string(number), ".eE") {
		return graph.Parse(graph.KindFloat, string(number))
	}
	return graph.Parse(graph.KindInteger, string(number))
}
