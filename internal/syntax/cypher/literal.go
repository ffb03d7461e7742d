package cypher

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
)

// bytesMark stands before a list of integers that was a byte array, for which Cypher has no literal.
const bytesMark = "/*bytes*/"

// Literal returns a value as a Cypher expression of the same type, on one line. The exception is bytes, which Cypher
// can't spell: they become a list of integers.
func Literal(value any) string { return string(AppendLiteral(nil, value)) }

// AppendLiteral appends [Literal].
func AppendLiteral(dst []byte, value any) []byte {
	switch v := value.(type) {
	case nil:
		return append(dst, "null"...)
	case bool:
		return strconv.AppendBool(dst, v)
	case int64:
		return strconv.AppendInt(dst, v, 10)
	case float64:
		return append(dst, graph.Text(v)...)
	case string:
		return appendString(dst, v)
	case graph.Vector:
		return append(dst, v.String()...)
	case []byte:
		return appendList(append(dst, bytesMark...), v, func(dst []byte, b byte) []byte {
			return strconv.AppendInt(dst, int64(int8(b)), 10)
		})
	case []any:
		return appendList(dst, v, AppendLiteral)
	case map[string]any:
		dst = append(dst, '{')
		for i, name := range slices.Sorted(maps.Keys(v)) {
			if i > 0 {
				dst = append(dst, ", "...)
			}
			dst = AppendLiteral(append(append(dst, ReadableName(name)...), ": "...), v[name])
		}
		return append(dst, '}')
	}
	dst = append(append(dst, graph.KindOf(value).String()...), '(')
	return append(AppendLiteral(dst, Argument(value)), ')')
}

// Argument returns the text or map from which the Cypher function named like its kind makes a temporal, a point or a
// UUID. Neo4j reads seconds in an offset only from a map, and most zones had some before 1900.
func Argument(value any) any {
	switch v := value.(type) {
	case graph.Point:
		return v.Map()
	case graph.Time:
		if v.Offset%60 != 0 {
			clock := time.Unix(0, int64(v.Clock)).UTC()
			return map[string]any{
				"hour": int64(clock.Hour()), "minute": int64(clock.Minute()), "second": int64(clock.Second()),
				"nanosecond": int64(clock.Nanosecond()), "timezone": offsetText(v.Offset),
			}
		}
	case graph.DateTime:
		if v.Offset%60 != 0 {
			instant := v.UTC()
			return map[string]any{
				"epochSeconds": instant.Unix(), "nanosecond": int64(instant.Nanosecond()), "timezone": cmp.Or(v.Zone, offsetText(v.Offset)),
			}
		}
	}
	return graph.Text(value)
}

const midnight = "00:00:00"

func offsetText(offset int) string { return graph.Time{Offset: offset}.String()[len(midnight):] }

// Apply is the inverse of [Argument].
func Apply(function graph.Kind, argument any) (any, error) {
	text, isText := argument.(string)
	if isText {
		return graph.Parse(function, text)
	}
	fields, _ := argument.(map[string]any)
	if function == graph.KindPoint {
		return graph.PointOf(fields)
	}
	number := func(name string) int64 { n, _ := fields[name].(int64); return n }
	zone := graph.Text(fields["timezone"])
	text = fmt.Sprintf("%02d:%02d:%02d.%09d%s", number("hour"), number("minute"), number("second"), number("nanosecond"), zone)
	value, err := graph.Parse(graph.KindTime, text)
	if function == graph.KindDateTime {
		instant := time.Unix(number("epochSeconds"), number("nanosecond"))
		clock, isOffset := value.(graph.Time)
		if isOffset {
			value = graph.DateTimeOf(instant.In(time.FixedZone("", clock.Offset)))
		} else {
			value, err = graph.DateTimeOf(instant.UTC()).In(zone)
		}
	}
	if err != nil || graph.KindOf(value) != function || !reflect.DeepEqual(Argument(value), argument) {
		return nil, fmt.Errorf("%.80s is not a valid %s", Literal(argument), function)
	}
	return value, nil
}

func appendList[T any](dst []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range items {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendItem(dst, item)
	}
	return append(dst, ']')
}

// appendString writes what both Neo4j and cypher-shell's own evaluator read. The latter takes \u0000 for six characters
// and \u005C for a finished escape, so a NUL stays as it is and a backslash is doubled.
func appendString(dst []byte, text string) []byte {
	dst = append(dst, '\'')
	copied := 0
	for i, r := range text {
		isControl := 0 < r && r < ' ' || 0x7f <= r && r <= 0x9f || r == '\u2028' || r == '\u2029'
		if !isControl && r != '\'' && r != '\\' {
			continue
		}
		dst, copied = append(dst, text[copied:i]...), i+utf8.RuneLen(r)
		escape := strings.IndexRune(escaped, r)
		if escape >= 0 {
			dst = append(dst, '\\', escapeLetters[escape])
		} else {
			dst = fmt.Appendf(dst, `\u%04X`, r)
		}
	}
	return append(append(dst, text[copied:]...), '\'')
}

// The characters that a backslash and a letter stand for.
const (
	escaped       = "\\'\"\n\r\t\b\f"
	escapeLetters = `\'"nrtbf`
)

var lineBreakEscaper = strings.NewReplacer("\n", `\u000A`, "\r", `\u000D`)

// ReadableName is like [Name], for scripts: it leaves a plain name bare, and keeps any name on one line.
func ReadableName(name string) string {
	special := func(r rune) bool { return r >= 0x80 || r == '$' || !isWordPart(r) }
	if name == "" || isDigit(rune(name[0])) || strings.ContainsFunc(name, special) {
		return lineBreakEscaper.Replace(Name(name))
	}
	return name
}
