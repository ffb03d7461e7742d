package parquetfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
)

const secondsPerDay = 24 * 60 * 60

// converter makes a graph value of a leaf's value, which is not null. With an error it still returns what it has.
type converter func(parquet.Value) (any, error)

func infallible[T any](convert func(parquet.Value) T) converter {
	return func(v parquet.Value) (any, error) { return convert(v), nil }
}

// converter chooses by the hint, then the logical type, then the physical type.
func (r *Reader) converter(e *element, path string, h *hint) converter {
	physical := parquet.Kind(e.Type.V)
	switch {
	case physical == parquet.Boolean:
		return infallible(parquet.Value.Boolean)
	case physical == parquet.Float:
		return infallible(func(v parquet.Value) float64 { return float64(v.Float()) })
	case physical == parquet.Double:
		return infallible(parquet.Value.Double)
	case physical == parquet.Int96:
		return infallible(int96)
	case physical == parquet.ByteArray && h.Kind != "":
		return hinted(h.Kind)
	}
	logical := logicalType(e)
	decimal, ok := logical.(*format.DecimalType)
	if ok {
		return r.decimal(int(decimal.Precision), int(decimal.Scale), path)
	}
	if physical == parquet.Int32 || physical == parquet.Int64 {
		return r.integerConverter(logical, path)
	}
	switch logical.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		return text
	case *format.UUIDType:
		if e.TypeLength.V == 16 {
			return infallible(uuid)
		}
	case *format.Float16Type:
		if e.TypeLength.V == 2 {
			return infallible(float16)
		}
	case nil:
		if e.converted(deprecated.Interval) && e.TypeLength.V == 12 {
			return infallible(interval)
		}
		if physical == parquet.ByteArray && r.holdsText(r.leaves) {
			return text
		}
	}
	return infallible(func(v parquet.Value) []byte { return append([]byte{}, v.ByteArray()...) })
}

// logicalType also translates the annotations of older writers.
func logicalType(e *element) format.LogicalTypeValue {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	switch e.ConvertedType.V {
	case deprecated.UTF8, deprecated.Enum, deprecated.Json:
		return &format.StringType{}
	case deprecated.Bson:
		return &format.BsonType{}
	case deprecated.Decimal:
		return &format.DecimalType{Scale: e.Scale.V, Precision: e.Precision.V}
	case deprecated.Date:
		return &format.DateType{}
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: parquet.Millisecond.TimeUnit()}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: parquet.Microsecond.TimeUnit()}
	case deprecated.TimestampMillis:
		return &format.TimestampType{IsAdjustedToUTC: true, Unit: parquet.Millisecond.TimeUnit()}
	case deprecated.TimestampMicros:
		return &format.TimestampType{IsAdjustedToUTC: true, Unit: parquet.Microsecond.TimeUnit()}
	case deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{}
	}
	return nil
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func dateOf(daysSince1970 int64) graph.Date {
	return graph.DateOf(time.Unix(daysSince1970*secondsPerDay, 0).UTC())
}

func (r *Reader) integerConverter(logical format.LogicalTypeValue, path string) converter {
	switch t := logical.(type) {
	case *format.DateType:
		return infallible(func(v parquet.Value) graph.Date { return dateOf(integer(v)) })
	case *format.TimeType:
		return clock(unitOf(t.Unit), t.IsAdjustedToUTC)
	case *format.TimestampType:
		unit := unitOf(t.Unit)
		perSecond := int64(time.Second / unit)
		return infallible(func(v parquet.Value) any {
			instant := time.Unix(integer(v)/perSecond, integer(v)%perSecond*int64(unit)).UTC()
			if t.IsAdjustedToUTC {
				return graph.DateTimeOf(instant)
			}
			return graph.LocalDateTimeOf(instant)
		})
	case *format.IntType:
		if !t.IsSigned {
			return r.unsigned(path)
		}
	}
	return infallible(integer)
}

func (r *Reader) unsigned(path string) converter {
	return infallible(func(v parquet.Value) any {
		switch {
		case v.Kind() == parquet.Int32:
			return int64(v.Uint32())
		case v.Int64() >= 0:
			return v.Int64()
		}
		r.warnOnce(path, "has integers beyond the range of 64 signed bits, which are kept as text")
		return strconv.FormatUint(v.Uint64(), 10)
	})
}

func unitOf(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

func clock(unit time.Duration, inUTC bool) converter {
	return func(v parquet.Value) (any, error) {
		n := integer(v)
		local := graph.LocalTime(time.Duration(n) * unit)
		switch {
		case n < 0 || n >= int64(24*time.Hour/unit):
			return n, errors.New("the time is not within a day")
		case inUTC:
			return graph.Time{Clock: local}, nil
		default:
			return local, nil
		}
	}
}

// int96 counts in microseconds that wrap around, as Spark does when it writes a far date.
func int96(v parquet.Value) graph.LocalDateTime {
	const epochJulianDay = 2440588
	words := v.Int96()
	nanos := int64(words[1])<<32 | int64(words[0])
	micros := (int64(int32(words[2]))-epochJulianDay)*secondsPerDay*1e6 + nanos/1000
	return graph.LocalDateTimeOf(time.UnixMicro(micros).Add(time.Duration(nanos % 1000)).UTC())
}

// decimal lets the column decide: integers up to 18 digits, floats up to 15, and text beyond.
func (r *Reader) decimal(precision, scale int, path string) converter {
	const maxDigits = 1000
	inVariant := r.inVariant
	return func(v parquet.Value) (any, error) {
		var digits string
		if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
			digits = strconv.FormatInt(integer(v), 10)
		} else if len(v.ByteArray()) <= maxDigits {
			digits = twosComplement(v.ByteArray()).String()
		}
		if digits == "" || scale < 0 || scale > maxDigits {
			return nil, fmt.Errorf("a decimal can't have a negative scale, or more than %d digits", maxDigits)
		}
		if inVariant {
			return r.looseDecimal(digits, scale, path)
		}
		return r.decimalValue(digits, precision, scale, path)
	}
}

// looseDecimal lets the digits of a decimal in a variant decide its type, whether or not they got a column.
func (r *Reader) looseDecimal(digits string, scale int, path string) (any, error) {
	return r.decimalValue(digits, len(strings.TrimPrefix(digits, "-")), scale, path)
}

func (r *Reader) decimalValue(digits string, precision, scale int, path string) (any, error) {
	digits = withPoint(digits, scale)
	switch {
	case scale == 0 && precision <= 18:
		return parsed(graph.KindInteger, digits)
	case precision <= 15:
		return parsed(graph.KindFloat, digits)
	}
	r.warnOnce(path, "holds decimals with more digits than a number keeps, so they are read as text; --types can choose otherwise")
	return digits, nil
}

func twosComplement(data []byte) *big.Int {
	n := new(big.Int).SetBytes(data)
	if len(data) > 0 && data[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return n
}

func withPoint(number string, scale int) string {
	if scale == 0 {
		return number
	}
	digits := strings.TrimPrefix(number, "-")
	sign := number[:len(number)-len(digits)]
	digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
	return sign + digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
}

func parsed(kind graph.Kind, text string) (any, error) {
	value, err := graph.Parse(kind, text)
	if err != nil {
		return text, err
	}
	return value, nil
}

func hinted(kindName string) converter {
	kind := graph.KindNamed(kindName)
	return func(v parquet.Value) (value any, err error) {
		if kindName == typedJSONKind {
			value, err = typedjson.Parse(v.ByteArray())
		} else {
			value, err = typedjson.Restore(map[string]any{"$" + kind.String(): string(v.ByteArray())})
		}
		if err != nil {
			return string(v.ByteArray()), err
		}
		return value, nil
	}
}

func text(v parquet.Value) (any, error) {
	if !utf8.Valid(v.ByteArray()) {
		return bytes.Clone(v.ByteArray()), errors.New("the text is not valid UTF-8")
	}
	return string(v.ByteArray()), nil
}

func uuid(v parquet.Value) string {
	b := v.ByteArray()
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

func float16(v parquet.Value) float64 {
	half := binary.LittleEndian.Uint16(v.ByteArray())
	exponent, fraction := int(half>>10&0x1F), float64(half&0x3FF)
	size := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		size = math.Ldexp(fraction, -24)
	case exponent == 0x1F && fraction == 0:
		size = math.Inf(1)
	case exponent == 0x1F:
		return math.NaN()
	}
	return math.Copysign(size, float64(int16(half)))
}

func interval(v parquet.Value) graph.Duration {
	part := func(i int) int64 { return int64(binary.LittleEndian.Uint32(v.ByteArray()[4*i:])) }
	return graph.Duration{Months: part(0), Days: part(1), Seconds: part(2) / 1000, Nanos: int(part(2)%1000) * 1e6}
}
