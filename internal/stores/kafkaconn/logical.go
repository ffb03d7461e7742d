package kafkaconn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/twmb/avro"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/decimal"
)

// conversion makes a graph value of what a logical type is written as. As Avro demands, it leaves alone a value of a
// type that the logical one can't stand on.
type conversion = func(written any, node *avro.SchemaNode) (any, error)

var logicalTypes = map[string]conversion{
	"date":                   date,
	"time-millis":            timeOfDay(time.Millisecond),
	"time-micros":            timeOfDay(time.Microsecond),
	"timestamp-millis":       timestamp(time.UnixMilli, graph.DateTimeOf),
	"timestamp-micros":       timestamp(time.UnixMicro, graph.DateTimeOf),
	"timestamp-nanos":        timestamp(unixNano, graph.DateTimeOf),
	"local-timestamp-millis": timestamp(time.UnixMilli, graph.LocalDateTimeOf),
	"local-timestamp-micros": timestamp(time.UnixMicro, graph.LocalDateTimeOf),
	"local-timestamp-nanos":  timestamp(unixNano, graph.LocalDateTimeOf),
	"duration":               duration,
	"uuid":                   uuid,
	"decimal":                fixedDecimal,
	"big-decimal":            bigDecimal,
}

func date(written any, _ *avro.SchemaNode) (any, error) {
	days, ok := written.(int32)
	if !ok {
		return written, nil
	}
	return graph.DateOf(time.Unix(int64(days)*24*60*60, 0).UTC()), nil
}

func timeOfDay(unit time.Duration) conversion {
	return func(written any, _ *avro.SchemaNode) (any, error) {
		var count int64
		switch n := written.(type) {
		case int32:
			count = int64(n)
		case int64:
			count = n
		default:
			return written, nil
		}
		if count < 0 || count >= int64(24*time.Hour/unit) {
			return nil, fmt.Errorf("%d times %v is no time of day", count, unit)
		}
		return graph.LocalTime(time.Duration(count) * unit), nil
	}
}

func unixNano(nanos int64) time.Time { return time.Unix(0, nanos) }

func timestamp[T any](instant func(int64) time.Time, value func(time.Time) T) conversion {
	return func(written any, _ *avro.SchemaNode) (any, error) {
		count, ok := written.(int64)
		if !ok {
			return written, nil
		}
		return value(instant(count).UTC()), nil
	}
}

func duration(written any, _ *avro.SchemaNode) (any, error) {
	data, ok := written.([]byte)
	if !ok || len(data) != 12 {
		return written, nil
	}
	d := avro.DurationFromBytes(data)
	return graph.Duration{
		Months: int64(d.Months), Days: int64(d.Days), Seconds: int64(d.Milliseconds / 1000), Nanos: int(d.Milliseconds%1000) * 1e6,
	}, nil
}

// uuid gives text, as the other sources do, since most servers can't store Neo4j's own type.
func uuid(written any, _ *avro.SchemaNode) (any, error) {
	data, ok := written.([]byte)
	if !ok || len(data) != len(graph.UUID{}) {
		return written, nil
	}
	return graph.UUID(data).String(), nil
}

// exactText is a decimal that no number could keep.
type exactText string

// maxDigits bounds the work that one decimal can cause.
const maxDigits = 10000

func fixedDecimal(written any, node *avro.SchemaNode) (any, error) {
	data, ok := written.([]byte)
	if !ok || node.Precision == 0 {
		return written, nil
	}
	text, err := decimalText(data, int64(node.Scale))
	if err != nil {
		return nil, err
	}
	kind := decimal.Kind(node.Precision, node.Scale)
	if kind == graph.KindString {
		return exactText(text), nil
	}
	digits := new(big.Int).Abs(signedInteger(data)).String()
	if len(digits) > node.Precision {
		return nil, fmt.Errorf("%.80s has more than the %d digits of its decimal type", text, node.Precision)
	}
	return graph.Parse(kind, text)
}

// bigDecimal reads a decimal that carries its own scale: Avro's bytes, and then Avro's int.
func bigDecimal(written any, _ *avro.SchemaNode) (any, error) {
	data, ok := written.([]byte)
	if !ok {
		return written, nil
	}
	damaged := errors.New("a big-decimal is damaged")
	size, used := binary.Varint(data)
	if used <= 0 || size < 0 || size > int64(len(data)-used) {
		return nil, damaged
	}
	digits, rest := data[used:][:size], data[used:][size:]
	scale, used := binary.Varint(rest)
	if used <= 0 || used != len(rest) {
		return nil, damaged
	}
	text, err := decimalText(digits, scale)
	return exactText(text), err
}

func decimalText(unscaled []byte, scale int64) (string, error) {
	if len(unscaled) > maxDigits/2 || scale > maxDigits || scale < -maxDigits {
		return "", fmt.Errorf("a decimal has more than %d digits", maxDigits)
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(max(scale, -scale)), nil)
	number := signedInteger(unscaled)
	if scale <= 0 {
		return number.Mul(number, power).String(), nil
	}
	return new(big.Rat).SetFrac(number, power).FloatString(int(scale)), nil
}

// signedInteger reads big-endian two's complement.
func signedInteger(data []byte) *big.Int {
	number := new(big.Int).SetBytes(data)
	if len(data) > 0 && data[0] >= 0x80 {
		number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return number
}
