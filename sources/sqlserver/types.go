package sqlserver

import (
	"bytes"
	"database/sql/driver"
	"regexp"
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
	case "SQL_VARIANT":
		column.Caveat = "is a sql_variant, whose values come without their types: a decimal is text, a date or a time is a localdatetime, " +
			"and a uniqueidentifier is bytes; CAST it in a query"
	}
	column.WideDecimal = kind == graph.KindString
	return column, func(raw driver.Value) (any, bool) { return decode(column.Type, kind, raw) }
}

// decode reads the bytes of a decimal as the given kind.
func decode(typeName string, kind graph.Kind, raw driver.Value) (any, bool) {
	switch v := raw.(type) {
	case []byte:
		return decodeBytes(typeName, kind, v)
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
		case "SQL_VARIANT":
			if v.Location() != time.UTC { // The driver gives a zone of its own to each time with an offset, even +00:00.
				return graph.DateTimeOf(v), true
			}
		}
		return graph.LocalDateTimeOf(v), true
	}
	return raw, true
}

// decimalText matches what the driver makes of a decimal or of money.
var decimalText = regexp.MustCompile(`^-?\d+(\.\d+)?$`)

func decodeBytes(typeName string, kind graph.Kind, data []byte) (any, bool) {
	var id mssql.UniqueIdentifier
	switch {
	case typeName == "UNIQUEIDENTIFIER" && id.Scan(data) == nil:
		return strings.ToLower(id.String()), true
	case typeName == "HIERARCHYID":
		return decodeHierarchyID(data)
	case typeName == "GEOGRAPHY", typeName == "GEOMETRY":
		return decodeSpatial(data, typeName == "GEOGRAPHY")
	case typeName == "SQL_VARIANT" && decimalText.Match(data):
		return string(data), true
	case kind != graph.KindBytes:
		return sqldb.Parse(kind, string(data))
	}
	return bytes.Clone(data), true
}
