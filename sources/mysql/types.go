package mysql

import (
	"bytes"
	"database/sql/driver"
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/stores/wellknown"
	"github.com/graphferry/graphferry/internal/typing/decimal"
)

func isText(name string) bool {
	return strings.HasSuffix(name, "CHAR") || strings.HasSuffix(name, "TEXT")
}

func isBinary(name string) bool {
	return strings.HasSuffix(name, "BINARY") || strings.HasSuffix(name, "BLOB")
}

// fromBytes reads a value that the driver gives as bytes, which it will reuse.
type fromBytes func(raw []byte) (value any, fits bool)

func parsed(kind graph.Kind) fromBytes {
	return func(raw []byte) (any, bool) { return sqldb.Parse(kind, string(raw)) }
}

var decoders = map[string]fromBytes{
	"UNSIGNED BIGINT": parsed(graph.KindInteger),
	"DATE":            parsed(graph.KindDate),
	"DATETIME":        parsed(graph.KindLocalDateTime),
	"TIMESTAMP":       decodeTimestamp,
	"TIME":            parsed(graph.KindLocalTime),
	"JSON":            sqldb.ParseJSON,
	"BIT":             decodeBits,
	"SET":             decodeSet,
	"GEOMETRY":        wellknown.FromMySQL,
	"VECTOR":          decodeVector,
}

func describe(rows driver.Rows, i int) (sqldb.Column, sqldb.Decoder) {
	column := sqldb.TypeOf(rows, i)
	decode := decoders[column.Type]
	switch {
	case column.Type == "DECIMAL":
		precision, scale, _ := rows.(driver.RowsColumnTypePrecisionScale).ColumnTypePrecisionScale(i)
		kind := decimal.Kind(int(precision), int(scale))
		decode, column.WideDecimal = parsed(kind), kind == graph.KindString
	case isBinary(column.Type):
		decode = func(raw []byte) (any, bool) { return bytes.Clone(raw), true }
	case decode == nil:
		decode = func(raw []byte) (any, bool) { return string(raw), true }
	}
	return column, func(raw driver.Value) (any, bool) {
		switch v := raw.(type) {
		case []byte:
			return decode(v)
		case float32:
			return store.Widen(v), true
		}
		return raw, true
	}
}

// decodeTimestamp relies on the session's zone being UTC.
func decodeTimestamp(raw []byte) (any, bool) {
	value, fits := sqldb.Parse(graph.KindLocalDateTime, string(raw))
	if fits {
		return graph.DateTime{Local: value.(graph.LocalDateTime)}, true
	}
	return value, false
}

func decodeBits(raw []byte) (any, bool) {
	var bits uint64
	for _, b := range raw {
		bits = bits<<8 | uint64(b)
	}
	if bits > math.MaxInt64 {
		return strconv.FormatUint(bits, 10), false
	}
	return int64(bits), true
}

func decodeSet(raw []byte) (any, bool) {
	members := []any{}
	if len(raw) > 0 {
		for member := range strings.SplitSeq(string(raw), ",") {
			members = append(members, member)
		}
	}
	return members, true
}

func decodeVector(raw []byte) (any, bool) {
	vector := make([]any, len(raw)/4)
	for i := range vector {
		vector[i] = store.Widen(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:])))
	}
	return vector, true
}
