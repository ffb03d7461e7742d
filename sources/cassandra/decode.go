package cassandra

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/bits"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gocql/gocql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// decoder reads values in the form of the native protocol, version 4.
type decoder struct {
	warnings store.Warnings
	// column is the one that is being read, and fault the row's first.
	column string
	fault  error
}

var errCutOff = errors.New("the value is cut off")

func (d *decoder) fail(err error) {
	if d.fault == nil {
		d.fault = fmt.Errorf("%s: %w", d.column, err)
	}
}

func (d *decoder) row(columns []gocql.ColumnInfo, cells []cell) (map[string]any, error) {
	d.fault = nil
	values := make(map[string]any, len(columns))
	for _, column := range columns {
		d.column = column.Name
		tuple, ok := column.TypeInfo.(gocql.TupleTypeInfo)
		if ok {
			values[column.Name] = d.spreadTuple(tuple, cells)
		} else {
			values[column.Name] = d.value(column.TypeInfo, cells[0].data)
		}
		cells = cells[cellsOf(column.TypeInfo):]
	}
	return values, d.fault
}

// spreadTuple gives null for a tuple of nulls, which the driver can't tell from one that is null.
func (d *decoder) spreadTuple(tuple gocql.TupleTypeInfo, cells []cell) any {
	if !slices.ContainsFunc(cells[:len(tuple.Elems)], func(c cell) bool { return c.data != nil }) {
		return nil
	}
	list := make([]any, len(tuple.Elems))
	for i, element := range tuple.Elems {
		list[i] = d.value(element, cells[i].data)
	}
	return list
}

func (d *decoder) value(info gocql.TypeInfo, data []byte) any {
	if data == nil {
		return nil
	}
	switch t := info.(type) {
	case gocql.CollectionType:
		return d.collection(t, data)
	case gocql.TupleTypeInfo:
		list := make([]any, len(t.Elems))
		for i, element := range t.Elems {
			list[i] = d.value(element, d.take(&data))
		}
		return list
	case gocql.UDTTypeInfo:
		fields := make(map[string]any, len(t.Elements))
		for _, field := range t.Elements {
			fields[field.Name] = d.value(field.Type, d.take(&data))
		}
		return fields
	}
	if info.Type() == gocql.TypeCustom {
		return d.custom(info.Custom(), data)
	}
	return d.scalar(info.Type(), data)
}

// take cuts the next value off the data. One that is missing is null: a field that its type gained later.
func (d *decoder) take(data *[]byte) []byte {
	if len(*data) < 4 {
		return nil
	}
	size := int(int32(binary.BigEndian.Uint32(*data)))
	*data = (*data)[4:]
	if size < 0 {
		return nil
	}
	return d.cut(data, uint64(size))
}

func (d *decoder) cut(data *[]byte, size uint64) (value []byte) {
	if size > uint64(len(*data)) {
		d.fail(errCutOff)
		*data = nil
		return nil
	}
	value, *data = (*data)[:size], (*data)[size:]
	return value
}

func (d *decoder) collection(t gocql.CollectionType, data []byte) any {
	data = data[min(4, len(data)):] // The count adds nothing to the data's length.
	if t.Type() != gocql.TypeMap {
		list := []any{}
		for len(data) >= 4 {
			list = append(list, d.value(t.Elem, d.take(&data)))
		}
		return list
	}
	fields := map[string]any{}
	for len(data) >= 4 {
		key := d.value(t.Key, d.take(&data))
		if graph.KindOf(key) != graph.KindString {
			d.warnings.Field(d.column, "holds maps whose keys become text")
		}
		fields[graph.Text(key)] = d.value(t.Elem, d.take(&data))
	}
	return fields
}

var sizes = map[gocql.Type]int{
	gocql.TypeBoolean: 1, gocql.TypeTinyInt: 1, gocql.TypeSmallInt: 2, gocql.TypeInt: 4, gocql.TypeFloat: 4, gocql.TypeDate: 4,
	gocql.TypeBigInt: 8, gocql.TypeCounter: 8, gocql.TypeDouble: 8, gocql.TypeTimestamp: 8, gocql.TypeTime: 8,
	gocql.TypeUUID: 16, gocql.TypeTimeUUID: 16,
}

func (d *decoder) scalar(t gocql.Type, data []byte) any {
	size := sizes[t]
	switch {
	case t == gocql.TypeBlob:
		return slices.Clone(data)
	case t == gocql.TypeAscii || t == gocql.TypeText || t == gocql.TypeVarchar:
		if utf8.Valid(data) {
			return string(data)
		}
	case len(data) == 0:
		d.warnings.Field(d.column, "holds empty values, which become null")
		return nil
	case t == gocql.TypeTime && uint64(signed(data)) >= uint64(24*time.Hour): // The server does not check one.
	case size == len(data):
		return fixed(t, data)
	case t == gocql.TypeVarint:
		d.warnings.Field(d.column, store.ExactText)
		return varint(data).String()
	case t == gocql.TypeDecimal && len(data) > 4:
		d.warnings.Field(d.column, store.ExactText)
		return decimalText(varint(data[4:]), int(signed(data[:4])))
	case t == gocql.TypeInet:
		address, ok := netip.AddrFromSlice(data)
		if ok {
			return address.String()
		}
	case t == gocql.TypeDuration:
		return d.duration(data)
	}
	d.fail(fmt.Errorf("the value is not a valid %s", t))
	return slices.Clone(data)
}

// A date is a number of days, with 1970 in the middle of the unsigned range.
const (
	dayOf1970    = 1 << 31
	secondsInDay = 24 * 60 * 60
)

func fixed(t gocql.Type, data []byte) any {
	n := signed(data)
	switch t {
	case gocql.TypeBoolean:
		return n != 0
	case gocql.TypeFloat:
		return store.Widen(math.Float32frombits(uint32(n)))
	case gocql.TypeDouble:
		return math.Float64frombits(uint64(n))
	case gocql.TypeTimestamp:
		return graph.DateTimeOf(time.UnixMilli(n).UTC())
	case gocql.TypeDate:
		return graph.DateOf(time.Unix((int64(uint32(n))-dayOf1970)*secondsInDay, 0).UTC())
	case gocql.TypeTime:
		return graph.LocalTime(n)
	case gocql.TypeUUID, gocql.TypeTimeUUID:
		return gocql.UUID(data).String()
	default:
		return n
	}
}

func signed(data []byte) int64 {
	n := int64(int8(data[0]))
	for _, b := range data[1:] {
		n = n<<8 | int64(b)
	}
	return n
}

func varint(data []byte) *big.Int {
	n := new(big.Int).SetBytes(data)
	if data[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	return n
}

// decimalText uses an exponent where a point would need many zeros: a scale may be in the billions.
func decimalText(unscaled *big.Int, scale int) string {
	digits, negative := strings.CutPrefix(unscaled.String(), "-")
	switch {
	case scale < 0 || scale > len(digits)+40:
		digits += "E" + strconv.Itoa(-scale)
	case scale > 0:
		digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
		digits = digits[:len(digits)-scale] + "." + digits[len(digits)-scale:]
	}
	if negative {
		return "-" + digits
	}
	return digits
}

// vint cuts off an unsigned number, whose first byte begins with a 1 for each byte that follows.
func (d *decoder) vint(data *[]byte) uint64 {
	first := d.cut(data, 1)
	if first == nil {
		return 0
	}
	more := bits.LeadingZeros8(^first[0])
	n := uint64(first[0] & (0xff >> more))
	for _, b := range d.cut(data, uint64(more)) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (d *decoder) duration(data []byte) graph.Duration {
	var parts [3]int64
	for i := range parts {
		zigzag := d.vint(&data)
		parts[i] = int64(zigzag>>1) ^ -int64(zigzag&1)
	}
	span := graph.Duration{Months: parts[0], Days: parts[1], Seconds: parts[2] / 1e9, Nanos: int(parts[2] % 1e9)}
	if span.Nanos < 0 {
		span.Seconds, span.Nanos = span.Seconds-1, span.Nanos+1e9
	}
	return span
}

const classPrefix = "org.apache.cassandra.db.marshal."

// element is a type that a vector can hold, and the size that the server packs it in: 0 if each gives its own.
type element struct {
	gocql.Type
	size uint64
}

var elements = map[string]element{
	"FloatType": {gocql.TypeFloat, 4}, "DoubleType": {gocql.TypeDouble, 8}, "Int32Type": {gocql.TypeInt, 4},
	"LongType": {gocql.TypeBigInt, 8}, "BooleanType": {gocql.TypeBoolean, 1}, "TimestampType": {gocql.TypeTimestamp, 8},
	"UUIDType": {gocql.TypeUUID, 16}, "TimeUUIDType": {gocql.TypeTimeUUID, 16},
	"ByteType": {gocql.TypeTinyInt, 0}, "ShortType": {gocql.TypeSmallInt, 0}, "SimpleDateType": {gocql.TypeDate, 0},
	"TimeType": {gocql.TypeTime, 0}, "UTF8Type": {gocql.TypeText, 0}, "AsciiType": {gocql.TypeAscii, 0},
	"BytesType": {gocql.TypeBlob, 0}, "IntegerType": {gocql.TypeVarint, 0}, "DecimalType": {gocql.TypeDecimal, 0},
	"InetAddressType": {gocql.TypeInet, 0}, "DurationType": {gocql.TypeDuration, 0},
}

// custom reads a type that the protocol names by its Java class. Vectors are such.
func (d *decoder) custom(class string, data []byte) any {
	inner, isVector := strings.CutPrefix(class, classPrefix+"VectorType("+classPrefix)
	name, _, _ := strings.Cut(inner, ",")
	of, known := elements[strings.TrimSpace(name)]
	if !isVector || !known {
		d.warnings.Field(d.column, "has the type "+strings.ReplaceAll(class, classPrefix, "")+", whose values stay bytes; select it with toJson() for text")
		return slices.Clone(data)
	}
	list := []any{}
	for len(data) > 0 {
		size := of.size
		if size == 0 {
			size = d.vint(&data)
		}
		list = append(list, d.scalar(of.Type, d.cut(&data, size)))
	}
	return list
}
