package debezium

import (
	"encoding/base64"
	"fmt"
	"strconv"

	"github.com/graphferry/graphferry/graph"
)

// A raw value is one that JSON or Avro has given, before its schema is applied. The functions here hide which it was.

func mismatch(raw any, wanted string) error {
	return fmt.Errorf("%.60q is not %s, as its schema says it is", graph.Text(raw), wanted)
}

func asInteger(raw any) (int64, error) {
	switch v := raw.(type) {
	case int64:
		return v, nil
	case number:
		n, err := strconv.ParseInt(string(v), 10, 64)
		if err == nil {
			return n, nil
		}
	}
	return 0, mismatch(raw, "an integer")
}

func asFloat(raw any) (float64, error) {
	switch v := raw.(type) {
	case float64:
		return v, nil
	case number, string: // NaN and Infinity are strings in JSON.
		f, err := strconv.ParseFloat(graph.Text(v), 64)
		if err == nil {
			return f, nil
		}
	}
	return 0, mismatch(raw, "a float")
}

func asBoolean(raw any) (bool, error) { return as[bool](raw, "a boolean") }

func asText(raw any) (string, error) { return as[string](raw, "a string") }

func asList(raw any) ([]any, error) { return as[[]any](raw, "an array") }

func asStruct(raw any) (map[string]any, error) { return as[map[string]any](raw, "a struct") }

func as[T any](raw any, wanted string) (T, error) {
	value, ok := raw.(T)
	if !ok {
		return value, mismatch(raw, wanted)
	}
	return value, nil
}

func asBytes(raw any) ([]byte, error) {
	switch v := raw.(type) {
	case []byte:
		return v, nil
	case string:
		data, err := base64.StdEncoding.DecodeString(v)
		if err == nil {
			return data, nil
		}
	}
	return nil, mismatch(raw, "bytes")
}

// asMap takes the list of pairs too, as which both converters write a map whose keys are not plain strings.
func asMap(raw any) (map[string]any, error) {
	pairs, isList := raw.([]any)
	if !isList {
		return as[map[string]any](raw, "a map")
	}
	entries := make(map[string]any, len(pairs))
	for _, pair := range pairs {
		list, _ := pair.([]any)
		record, _ := pair.(map[string]any)
		switch {
		case len(list) == 2:
			entries[graph.Text(list[0])] = list[1]
		case record["key"] != nil:
			entries[graph.Text(record["key"])] = record["value"]
		default:
			return nil, mismatch(raw, "a map")
		}
	}
	return entries, nil
}

// parts reads a struct's fields, and keeps the first error.
type parts struct {
	fields map[string]any
	err    error
}

func partsOf(raw any) (*parts, error) {
	fields, err := asStruct(raw)
	return &parts{fields: fields}, err
}

func part[T any](p *parts, name string, read func(raw any) (T, error)) T {
	value, err := read(p.fields[name])
	if err != nil && p.err == nil {
		p.err = fmt.Errorf("its %s: %w", name, err)
	}
	return value
}

func (p *parts) integer(name string) int64 { return part(p, name, asInteger) }

func (p *parts) float(name string) float64 { return part(p, name, asFloat) }
