package postgres

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/typing/decimal"
)

// decoder reads the text that the server sends for a value. If it fails, that text stands.
type decoder func(text []byte) (value any, ok bool)

// form is how a column's values are read.
type form struct {
	kind        graph.Kind
	decode      decoder
	wideDecimal bool
	vector      bool
}

var textForm = form{kind: graph.KindString, decode: func(text []byte) (any, bool) { return string(text), true }}

func parsed(kind graph.Kind) form {
	return form{kind: kind, decode: func(text []byte) (any, bool) { return sqldb.Parse(kind, string(text)) }}
}

var integerForm = form{kind: graph.KindInteger, decode: func(text []byte) (any, bool) {
	n, err := strconv.ParseInt(string(text), 10, 64)
	return n, err == nil
}}

var builtIn = map[uint32]form{
	pgtype.BoolOID:        {kind: graph.KindBoolean, decode: func(text []byte) (any, bool) { return string(text) == "t", true }},
	pgtype.Int2OID:        integerForm,
	pgtype.Int4OID:        integerForm,
	pgtype.Int8OID:        integerForm,
	pgtype.OIDOID:         integerForm,
	pgtype.Float4OID:      parsed(graph.KindFloat),
	pgtype.Float8OID:      parsed(graph.KindFloat),
	pgtype.TextOID:        textForm,
	pgtype.VarcharOID:     textForm,
	pgtype.BPCharOID:      textForm,
	pgtype.NameOID:        textForm,
	pgtype.UUIDOID:        textForm,
	pgtype.ByteaOID:       {kind: graph.KindBytes, decode: decodeBytes},
	pgtype.DateOID:        dated(graph.KindDate),
	pgtype.TimestampOID:   dated(graph.KindLocalDateTime),
	pgtype.TimestamptzOID: dated(graph.KindDateTime),
	pgtype.TimeOID:        parsed(graph.KindLocalTime),
	pgtype.TimetzOID:      parsed(graph.KindTime),
	pgtype.IntervalOID:    parsed(graph.KindDuration),
	pgtype.JSONOID:        {kind: graph.KindMap, decode: sqldb.ParseJSON},
	pgtype.JSONBOID:       {kind: graph.KindMap, decode: sqldb.ParseJSON},
	pgtype.PointOID:       {kind: graph.KindPoint, decode: decodePoint},
}

// pgType is what the catalog says of a type that is not in builtIn.
type pgType struct {
	// base and modifier are set for a domain, and element and delimiter for an array.
	base, element uint32
	modifier      int32
	delimiter     byte
	// vector is set for pgvector's types that are written as a list of numbers.
	vector bool
}

func (c *conn) formOf(ctx context.Context, oid uint32, modifier int32) (form, error) {
	known, ok := builtIn[oid]
	if ok {
		return known, nil
	}
	if oid == pgtype.NumericOID {
		return numericForm(modifier), nil
	}
	t, err := c.describe(ctx, oid)
	switch {
	case err != nil:
		return form{}, err
	case t.base != 0:
		return c.formOf(ctx, t.base, t.modifier)
	case t.element == 0:
		return form{kind: textForm.kind, decode: textForm.decode, vector: t.vector}, nil
	}
	element, err := c.formOf(ctx, t.element, modifier)
	decode := func(text []byte) (any, bool) { return decodeArray(text, t.delimiter, element.decode) }
	return form{kind: graph.KindList, decode: decode, wideDecimal: element.wideDecimal}, err
}

func (c *conn) describe(ctx context.Context, oid uint32) (t pgType, err error) {
	known, ok := c.types[oid]
	if ok {
		return known, nil
	}
	const query = `SELECT format('%s %s %s %s %s', t.typbasetype, t.typtypmod, coalesce(e.oid, 0), ascii(coalesce(e.typdelim, ',')::text),
			t.typtype = 'b' AND t.typname IN ('vector', 'halfvec'))
		FROM pg_catalog.pg_type t LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem AND e.typarray = t.oid WHERE t.oid = $1`
	result := c.pg.ExecParams(ctx, query, [][]byte{fmt.Append(nil, oid)}, nil, nil, nil).Read()
	if result.Err != nil || len(result.Rows) == 0 {
		return t, result.Err
	}
	_, err = fmt.Sscan(string(result.Rows[0][0]), &t.base, &t.modifier, &t.element, &t.delimiter, &t.vector)
	if err == nil {
		c.types[oid] = t
	}
	return t, err
}

// numericForm unpacks a type modifier: after an offset of 4, the precision is its upper half and the scale its lowest
// 11 bits, with a sign.
func numericForm(modifier int32) form {
	precision, scale := 0, 0
	packed := int(modifier) - 4
	if packed >= 0 {
		precision, scale = packed>>16, (packed&0x7ff^0x400)-0x400
	}
	kind := decimal.Kind(precision, scale)
	f := parsed(kind)
	f.wideDecimal = kind == graph.KindString
	return f
}

func decodeBytes(text []byte) (any, bool) {
	data, err := hex.AppendDecode([]byte{}, bytes.TrimPrefix(text, []byte(`\x`)))
	return data, err == nil
}

// dated reads a type that has a year. ISO 8601 gives a long year a sign, and calls 1 BC the year 0.
func dated(kind graph.Kind) form {
	return form{kind: kind, decode: func(raw []byte) (any, bool) {
		text, bc := strings.CutSuffix(string(raw), " BC")
		digits := strings.IndexByte(text, '-')
		if bc && digits > 0 {
			year, _ := strconv.Atoi(text[:digits])
			text = fmt.Sprintf("-%04d%s", year-1, text[digits:])
		} else if digits > 4 {
			text = "+" + text
		}
		return sqldb.Parse(kind, text)
	}}
}

func decodePoint(text []byte) (any, bool) {
	first, second, _ := strings.Cut(strings.Trim(string(text), "()"), ",")
	x, xErr := strconv.ParseFloat(first, 64)
	y, yErr := strconv.ParseFloat(second, 64)
	return graph.Point{SRID: graph.Cartesian, X: x, Y: y}, xErr == nil && yErr == nil && !math.IsNaN(x-x+y-y)
}

// decodeArray reads {1,NULL,"a \" b"}, nested to any depth. It fails on an array that does not start at index 1,
// since a list would lose that.
func decodeArray(text []byte, delimiter byte, element decoder) (any, bool) {
	var open [][]any
	add := func(item any) { open[len(open)-1] = append(open[len(open)-1], item) }
	for len(text) > 0 {
		switch {
		case text[0] == '{':
			open, text = append(open, []any{}), text[1:]
		case len(open) == 0:
			return nil, false
		case text[0] == delimiter:
			text = text[1:]
		case text[0] == '}':
			list := open[len(open)-1]
			open, text = open[:len(open)-1], text[1:]
			if len(open) == 0 {
				return list, true
			}
			add(list)
		default:
			var item []byte
			item, text = cutItem(text, delimiter)
			if item == nil {
				add(nil)
			} else if value, ok := element(item); ok {
				add(value)
			} else {
				return nil, false
			}
		}
	}
	return nil, false
}

// cutItem returns an array's next item without its quotes, or nil for NULL.
func cutItem(text []byte, delimiter byte) (item, rest []byte) {
	end := 1
	if text[0] != '"' {
		for end < len(text) && text[end] != delimiter && text[end] != '}' {
			end++
		}
		if string(text[:end]) == "NULL" {
			return nil, text[end:]
		}
		return text[:end], text[end:]
	}
	for item = []byte{}; end < len(text)-1 && text[end] != '"'; end++ {
		if text[end] == '\\' {
			end++
		}
		item = append(item, text[end])
	}
	return item, text[min(end+1, len(text)):]
}
