// Package codec is the compact, exact binary form in which values, rows and elements wait in temporary files.
package codec

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/graphferry/graphferry/graph"
)

// AppendInt appends a signed number.
func AppendInt(dst []byte, n int64) []byte { return binary.AppendVarint(dst, n) }

// AppendString appends a text with its length.
func AppendString(dst []byte, text string) []byte {
	return append(AppendInt(dst, int64(len(text))), text...)
}

// AppendBytes appends bytes with their length.
func AppendBytes(dst, data []byte) []byte { return append(AppendInt(dst, int64(len(data))), data...) }

// AppendStrings appends a list of texts.
func AppendStrings(dst []byte, texts []string) []byte {
	dst = AppendInt(dst, int64(len(texts)))
	for _, text := range texts {
		dst = AppendString(dst, text)
	}
	return dst
}

// AppendValue appends a value. Two values give the same bytes exactly if they have the same type and content, so the
// bytes can be hashed and compared. It panics on a Go value that is no graph value.
func AppendValue(dst []byte, value any) []byte {
	dst = append(dst, byte(graph.KindOf(value)))
	switch v := value.(type) {
	case nil:
		return dst
	case bool:
		if v {
			return AppendInt(dst, 1)
		}
		return AppendInt(dst, 0)
	case int64:
		return AppendInt(dst, v)
	case float64:
		return appendFloat(dst, v)
	case string:
		return AppendString(dst, v)
	case []byte:
		return AppendBytes(dst, v)
	case graph.Date:
		return appendDate(dst, v)
	case graph.LocalTime:
		return AppendInt(dst, int64(v))
	case graph.Time:
		return AppendInt(AppendInt(dst, int64(v.Clock)), int64(v.Offset))
	case graph.LocalDateTime:
		return appendLocal(dst, v)
	case graph.DateTime:
		return AppendString(AppendInt(appendLocal(dst, v.Local), int64(v.Offset)), v.Zone)
	case graph.Duration:
		return AppendInt(AppendInt(AppendInt(AppendInt(dst, v.Months), v.Days), v.Seconds), int64(v.Nanos))
	case graph.Point:
		return appendFloat(appendFloat(appendFloat(AppendInt(dst, int64(v.SRID)), v.X), v.Y), v.Z)
	case graph.Vector:
		packed, _ := v.AppendBinary(nil) // It never fails.
		return AppendBytes(dst, packed)
	case graph.UUID:
		return AppendBytes(dst, v[:])
	case []any:
		dst = AppendInt(dst, int64(len(v)))
		for _, item := range v {
			dst = AppendValue(dst, item)
		}
		return dst
	case map[string]any:
		return AppendMap(dst, v)
	}
	panic(fmt.Sprintf("a Go %T is not a graph value", value))
}

// AppendMap appends a map, in the order of its keys.
func AppendMap(dst []byte, values map[string]any) []byte {
	names := make([]string, 0, 16)
	for name := range values {
		names = append(names, name)
	}
	slices.Sort(names)
	dst = AppendInt(dst, int64(len(names)))
	for _, name := range names {
		dst = AppendValue(AppendString(dst, name), values[name])
	}
	return dst
}

// AppendFields appends names and their values in the order given, for [Decoder.Map]. It saves making a map, but equal
// maps may then give different bytes.
func AppendFields(dst []byte, names []string, values []any) []byte {
	dst = AppendInt(dst, int64(len(names)))
	for i, name := range names {
		dst = AppendValue(AppendString(dst, name), values[i])
	}
	return dst
}

// AppendOrigin appends an origin.
func AppendOrigin(dst []byte, origin graph.Origin) []byte {
	return AppendString(AppendInt(AppendInt(AppendString(dst, origin.Source), origin.Line), origin.Record), origin.Key)
}

// AppendRow appends a row's origin and values. The order of its columns is not kept.
func AppendRow(dst []byte, row graph.Row) []byte {
	return AppendMap(AppendOrigin(dst, row.Origin), row.Values)
}

const (
	nodeTag = iota
	relationshipTag
	ruleTag
)

// AppendElement appends an element.
func AppendElement(dst []byte, element graph.Element) []byte {
	switch e := element.(type) {
	case *graph.Node:
		dst = AppendStrings(AppendString(AppendInt(dst, nodeTag), e.ID), e.Labels)
		return AppendOrigin(AppendMap(dst, e.Properties), e.Origin)
	case *graph.Relationship:
		dst = AppendString(AppendString(AppendString(AppendInt(dst, relationshipTag), e.Type), e.Start), e.End)
		return AppendOrigin(AppendMap(dst, e.Properties), e.Origin)
	case *graph.SchemaRule:
		dst = AppendString(AppendString(AppendInt(dst, ruleTag), e.Name), string(e.Kind))
		dst = AppendStrings(AppendStrings(AppendValue(dst, e.OnRelationships), e.Tokens), e.Properties)
		return AppendMap(AppendString(dst, e.PropertyType), e.Config)
	}
	panic(fmt.Sprintf("a Go %T is not a graph element", element))
}

func appendFloat(dst []byte, f float64) []byte {
	if math.IsNaN(f) {
		f = math.NaN()
	}
	return binary.BigEndian.AppendUint64(dst, math.Float64bits(f))
}

func appendDate(dst []byte, d graph.Date) []byte {
	return AppendInt(dst, int64(d.Year)<<9|int64(d.Month)<<5|int64(d.Day))
}

func appendLocal(dst []byte, l graph.LocalDateTime) []byte {
	return AppendInt(appendDate(dst, l.Date), int64(l.Clock))
}
