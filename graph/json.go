package graph

import (
	"maps"
	"math"
	"slices"
	"strconv"
)

// AppendJSON appends a value as JSON for people and other tools. Integers are exact and floats keep their point.
// Map keys are sorted. A point is an object and a vector an array of numbers; temporals, UUIDs, bytes, NaN and the
// infinities are strings in their [Text] form.
func AppendJSON(dst []byte, value any) []byte {
	switch v := value.(type) {
	case nil:
		return append(dst, "null"...)
	case bool:
		return strconv.AppendBool(dst, v)
	case int64:
		return strconv.AppendInt(dst, v, 10)
	case float64:
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			return appendFloat(dst, v)
		}
	case Point:
		return AppendJSON(dst, v.Map())
	case Vector:
		return v.appendCoordinates(dst)
	case []any:
		dst = append(dst, '[')
		for i, item := range v {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = AppendJSON(dst, item)
		}
		return append(dst, ']')
	case map[string]any:
		return appendObject(dst, slices.Sorted(maps.Keys(v)), v)
	}
	return appendQuoted(dst, Text(value))
}

// AppendJSON appends the row's values as one object, in the order of [Row.Names].
func (r Row) AppendJSON(dst []byte) []byte { return appendObject(dst, r.Names(), r.Values) }

func appendObject(dst []byte, names []string, values map[string]any) []byte {
	dst = append(dst, '{')
	for i, name := range names {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendJSON(append(appendQuoted(dst, name), ':'), values[name])
	}
	return append(dst, '}')
}

func appendQuoted(dst []byte, text string) []byte {
	const hex = "0123456789abcdef"
	dst = append(slices.Grow(dst, len(text)+len(`"",`)), '"')
	plain := 0
	for i := range len(text) {
		c := text[i]
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst = append(dst, text[plain:i]...)
		plain = i + 1
		switch c {
		case '"', '\\':
			dst = append(dst, '\\', c)
		case '\n':
			dst = append(dst, `\n`...)
		case '\r':
			dst = append(dst, `\r`...)
		case '\t':
			dst = append(dst, `\t`...)
		default:
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	return append(append(dst, text[plain:]...), '"')
}
