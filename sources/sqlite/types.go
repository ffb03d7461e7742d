package sqlite

import (
	"database/sql/driver"
	"regexp"
	"strconv"
	"strings"

	"modernc.org/sqlite"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/typing/decimal"
)

var decimalType = regexp.MustCompile(`^(?:DECIMAL|NUMERIC)\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)`)

// isText reports whether a declared type has text affinity.
func isText(declared string) bool {
	has := func(part string) bool { return strings.Contains(declared, part) }
	return !has("INT") && (has("CHAR") || has("CLOB") || has("TEXT"))
}

// describe reads a column by its declared type. SQLite does not enforce that, so a value which is something else stays
// the integer, float, text or bytes that it is.
func describe(info sqlite.ColumnInfo) (sqldb.Column, sqldb.Decoder) {
	column := sqldb.Column{Name: info.Name, Type: strings.ToUpper(info.DeclType)}
	match := decimalType.FindStringSubmatch(column.Type)
	if match != nil {
		precision, _ := strconv.Atoi(match[1])
		scale, _ := strconv.Atoi(match[2])
		kind := decimal.Kind(precision, scale)
		column.WideDecimal = kind == graph.KindString
		return column, decodeDecimal(kind)
	}
	name, _, _ := strings.Cut(strings.ReplaceAll(column.Type, "(", " "), " ")
	switch name {
	case "BOOL", "BOOLEAN":
		return column, decodeBoolean
	case "DATE":
		return column, fromText(firstOf(graph.KindDate, graph.KindLocalDateTime, graph.KindDateTime))
	case "DATETIME", "TIMESTAMP", "TIMESTAMPTZ":
		return column, fromText(decodeDateTime)
	case "TIME":
		return column, fromText(firstOf(graph.KindLocalTime, graph.KindTime))
	case "JSON", "JSONB":
		return column, fromText(func(text string) (any, bool) { return sqldb.ParseJSON([]byte(text)) })
	}
	return column, asStored
}

func asStored(raw driver.Value) (any, bool) {
	data, ok := raw.([]byte)
	if ok && data == nil {
		return []byte{}, true
	}
	return raw, true
}

func fromText(decode func(text string) (any, bool)) sqldb.Decoder {
	return func(raw driver.Value) (any, bool) {
		text, ok := raw.(string)
		if ok {
			return decode(text)
		}
		return asStored(raw)
	}
}

func firstOf(kinds ...graph.Kind) func(text string) (any, bool) {
	return func(text string) (any, bool) {
		for _, kind := range kinds {
			value, fits := sqldb.Parse(kind, text)
			if fits {
				return value, true
			}
		}
		return text, false
	}
}

var anyDate = firstOf(graph.KindLocalDateTime, graph.KindDateTime, graph.KindDate)

func decodeDateTime(text string) (any, bool) {
	value, fits := anyDate(text)
	day, ok := value.(graph.Date)
	if ok {
		return graph.LocalDateTime{Date: day}, true
	}
	return value, fits
}

func decodeBoolean(raw driver.Value) (any, bool) {
	n, ok := raw.(int64)
	if ok && (n == 0 || n == 1) {
		return n == 1, true
	}
	return asStored(raw)
}

// decodeDecimal undoes numeric affinity, which stores 2.00 as the integer 2.
func decodeDecimal(kind graph.Kind) sqldb.Decoder {
	const largestExact = 1 << 53
	return func(raw driver.Value) (any, bool) {
		switch v := raw.(type) {
		case int64:
			if kind == graph.KindString {
				return strconv.FormatInt(v, 10), true
			}
			if kind == graph.KindFloat && -largestExact <= v && v <= largestExact {
				return float64(v), true
			}
		case float64:
			if kind == graph.KindString {
				return strconv.FormatFloat(v, 'f', -1, 64), true
			}
		}
		return asStored(raw)
	}
}
