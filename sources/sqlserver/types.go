package sqlserver

import (
	"bytes"
	"database/sql/driver"
	"strings"
	"time"

	mssql "github.com/microsoft/go-mssqldb"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/decimal"
)

func describe(rows driver.Rows, i int) (sqldb.Column, sqldb.Decoder) {
	column, kind := sqldb.TypeOf(rows, i), graph.KindBytes
	switch column.Type {
	case "DECIMAL":
		precision, scale, _ := rows.(driver.RowsColumnTypePrecisionScale).ColumnTypePrecisionScale(i)
		kind = decimal.Kind(int(precision), int(scale))
	case "MONEY":
		kind = decimal.Kind(19, 4)
	case "SMALLMONEY":
		kind = decimal.Kind(10, 4)
	}
	column.WideDecimal = kind == graph.KindString
	return column, func(raw driver.Value) (any, bool) { return decode(column.Type, kind, raw) }
}

// decode reads the bytes of a decimal as the given kind.
func decode(typeName string, kind graph.Kind, raw driver.Value) (any, bool) {
	switch v := raw.(type) {
	case []byte:
		var id mssql.UniqueIdentifier
		if typeName == "UNIQUEIDENTIFIER" && id.Scan(v) == nil {
			return strings.ToLower(id.String()), true
		}
		if kind != graph.KindBytes {
			return sqldb.Parse(kind, string(v))
		}
		return bytes.Clone(v), true
	case float32:
		return store.Widen(v), true
	case float64:
		if typeName == "REAL" {
			return store.Widen(float32(v)), true
		}
	case time.Time:
		switch typeName {
		case "DATE":
			return graph.DateOf(v), true
		case "TIME":
			return graph.LocalTimeOf(v), true
		case "DATETIMEOFFSET":
			return graph.DateTimeOf(v), true
		}
		return graph.LocalDateTimeOf(v), true
	}
	return raw, true
}
