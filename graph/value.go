// Package graph is the vocabulary that every reader and writer shares: values, rows and graph elements.
//
// A value is an any that holds one of nil, bool, int64, float64, string, []byte, [Date], [LocalTime], [Time],
// [LocalDateTime], [DateTime], [Duration], [Point], [Vector], [UUID], []any or map[string]any. Nothing else is a
// value, and no value depends on the machine's time zone or locale.
package graph

import (
	"encoding/base64"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Kind is the type of a value.
type Kind uint8

// The kinds of value. KindInvalid is the kind of a Go value that is none of them.
const (
	KindInvalid Kind = iota
	KindNull
	KindBoolean
	KindInteger
	KindFloat
	KindString
	KindBytes
	KindDate
	KindLocalTime
	KindTime
	KindLocalDateTime
	KindDateTime
	KindDuration
	KindPoint
	KindList
	KindMap
	KindVector
	KindUUID
)

var kindNames = [...]string{
	"invalid", "null", "boolean", "integer", "float", "string", "bytes", "date", "localtime", "time",
	"localdatetime", "datetime", "duration", "point", "list", "map", "vector", "uuid",
}

// String returns the kind's name as jobs and flags spell it.
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		k = KindInvalid
	}
	return kindNames[k]
}

// KindNamed is the inverse of [Kind.String]. An unknown name gives KindInvalid.
func KindNamed(name string) Kind {
	for kind, known := range kindNames {
		if name == known {
			return Kind(kind)
		}
	}
	return KindInvalid
}

// KindOf returns the kind of a value.
func KindOf(value any) Kind {
	switch value.(type) {
	case nil:
		return KindNull
	case bool:
		return KindBoolean
	case int64:
		return KindInteger
	case float64:
		return KindFloat
	case string:
		return KindString
	case []byte:
		return KindBytes
	case Date:
		return KindDate
	case LocalTime:
		return KindLocalTime
	case Time:
		return KindTime
	case LocalDateTime:
		return KindLocalDateTime
	case DateTime:
		return KindDateTime
	case Duration:
		return KindDuration
	case Point:
		return KindPoint
	case []any:
		return KindList
	case map[string]any:
		return KindMap
	case Vector:
		return KindVector
	case UUID:
		return KindUUID
	}
	return KindInvalid
}

// Text returns a value's text form: ISO 8601 for temporals, base64 for bytes, JSON for lists and maps, and the empty
// string for null. [Parse] is its inverse for every kind but those last three.
func Text(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return v
	case int64:
		return strconv.FormatInt(v, 10)
	case float64:
		return string(appendFloat(nil, v))
	case []byte:
		return base64.StdEncoding.EncodeToString(v)
	case []any, map[string]any:
		return string(AppendJSON(nil, v))
	}
	return fmt.Sprint(value)
}

// Parse reads the text form of a value of the given kind. It is strict: local spellings are the readers' business.
func Parse(kind Kind, text string) (any, error) {
	value, ok := parse(kind, text)
	if !ok {
		return nil, fmt.Errorf("%.80q is not a valid %s%s", text, kind, examples[kind])
	}
	return value, nil
}

var examples = map[Kind]string{
	KindBoolean:       " (true or false)",
	KindInteger:       " (a whole number of at most 64 bits)",
	KindBytes:         " (base64)",
	KindDate:          " (such as 2024-02-29)",
	KindLocalTime:     " (such as 09:30:00)",
	KindTime:          " (such as 09:30:00+01:00)",
	KindLocalDateTime: " (such as 2024-02-29T09:30:00)",
	KindDateTime:      " (such as 2024-02-29T09:30:00+01:00)",
	KindDuration:      " (such as P1DT2H)",
	KindPoint:         " (such as {latitude: 48.2, longitude: 16.4} or {x: 1, y: 2})",
	KindVector:        " (such as vector([0.5, 1.0], 2, FLOAT32))",
	KindUUID:          " (such as 550e8400-e29b-41d4-a716-446655440000)",
}

func parse(kind Kind, text string) (any, bool) {
	switch kind {
	case KindString:
		return text, true
	case KindBoolean:
		return text == "true", text == "true" || text == "false"
	case KindInteger:
		n, err := strconv.ParseInt(text, 10, 64)
		return n, err == nil
	case KindFloat:
		return parseFloat(text)
	case KindBytes:
		data, err := base64.StdEncoding.DecodeString(text)
		return data, err == nil
	case KindDate:
		return parseDate(text)
	case KindLocalTime:
		return parseLocalTime(text)
	case KindTime:
		return parseTime(text)
	case KindLocalDateTime:
		return parseLocalDateTime(text)
	case KindDateTime:
		return parseDateTime(text)
	case KindDuration:
		return parseDuration(text)
	case KindPoint:
		return parsePoint(text)
	case KindVector:
		return parseVector(text)
	case KindUUID:
		return parseUUID(text)
	default:
		return nil, false
	}
}

func parseFloat(text string) (float64, bool) {
	f, err := strconv.ParseFloat(text, 64)
	return f, err == nil && !strings.ContainsAny(text, "xX_")
}

// appendFloat writes the shortest text that reads back as the same float, and never as an integer.
func appendFloat(dst []byte, f float64) []byte {
	size := math.Abs(f)
	switch {
	case math.IsNaN(f):
		return append(dst, "NaN"...)
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return append(dst, strings.Replace(strconv.FormatFloat(f, 'e', -1, 64), "+", "", 1)...)
	case f == math.Trunc(f):
		return append(strconv.AppendFloat(dst, f, 'f', -1, 64), ".0"...)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, 64)
}
