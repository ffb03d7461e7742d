package parquetfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/variant"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
)

var errVariant = errors.New("the variant is damaged")

// variantReader makes a value of the struct in which a VARIANT is stored. That has the names of its fields in
// metadata, and each value either encoded in value or, if it is shredded, in the Parquet types of typed_value.
//
// The library decodes only the scalars, since it bounds neither the depth nor the size of what containers unfold to.
type variantReader struct {
	*Reader
	path  string
	names variant.Metadata
}

// variant returns the stored struct itself, with a fault, if that is not a variant.
func (r *Reader) variant(n *node, stored map[string]any) any {
	metadata, _ := stored["metadata"].([]byte)
	names, err := variant.DecodeMetadata(metadata)
	var value any
	if err == nil {
		value, _, err = variantReader{r, n.path, names}.shredded(stored)
	}
	if err != nil {
		r.noteFault(n, err)
		return stored
	}
	return value
}

// shredded joins the two halves of a value. It is absent if both are null, as is a field that an object lacks.
func (v variantReader) shredded(halves any) (value any, present bool, err error) {
	stored, _ := halves.(map[string]any)
	encoded, present := stored["value"].([]byte)
	if present {
		value, err = v.decode(encoded, 1)
	}
	if err != nil {
		return nil, false, err
	}
	switch typed := stored["typed_value"].(type) {
	case nil:
		return value, present, nil
	case []any:
		items := make([]any, len(typed))
		for i := 0; i < len(typed) && err == nil; i++ {
			items[i], _, err = v.shredded(typed[i])
		}
		return items, true, err
	case map[string]any:
		fields, err := v.shreddedObject(typed, value)
		return fields, true, err
	default:
		return typed, true, nil
	}
}

// shreddedObject adds the shredded fields to the rest of an object, which may be nil.
func (v variantReader) shreddedObject(typed map[string]any, rest any) (map[string]any, error) {
	fields, isObject := rest.(map[string]any)
	if !isObject && rest != nil {
		return nil, errVariant
	}
	if fields == nil {
		fields = make(map[string]any, len(typed))
	}
	for name, halves := range typed {
		value, present, err := v.shredded(halves)
		if err != nil {
			return nil, err
		}
		if present {
			fields[name] = value
		}
	}
	return fields, nil
}

func (v variantReader) decode(data []byte, depth int) (any, error) {
	v.cost += limit.ValueCost
	switch {
	case len(data) == 0:
		return nil, errVariant
	case depth > limit.Depth(v.options.Limits):
		return nil, limit.DepthError(v.options.Limits)
	case v.size+v.cost > limit.Memory(v.options.Limits):
		return nil, limit.MemoryError(v.options.Limits, "the record")
	}
	kind := variant.BasicType(data[0] & 3)
	if kind == variant.BasicObject || kind == variant.BasicArray {
		return v.container(data, kind == variant.BasicObject, depth)
	}
	scalar, err := variant.Decode(v.names, data)
	if err != nil {
		return nil, err
	}
	v.cost += int64(len(scalar.Str()) + len(scalar.Bytes()))
	return v.scalar(scalar)
}

// container reads a header byte, a count, an object's field numbers, the offset of each value and of their end, and
// the values. The header has the sizes of those numbers.
func (v variantReader) container(data []byte, isObject bool, depth int) (any, error) {
	header := int(data[0] >> 2)
	offsetSize, idSize, countSize := header&3+1, 0, 1+3*(header>>2&1)
	if isObject {
		idSize, countSize = header>>2&3+1, 1+3*(header>>4&1)
	}
	if len(data) < 1+countSize {
		return nil, errVariant
	}
	count := littleEndian(data[1:], countSize)
	ids := data[1+countSize:]
	if count > len(ids) || count*idSize+(count+1)*offsetSize > len(ids) {
		return nil, errVariant
	}
	offsets := ids[count*idSize:]
	values := offsets[(count+1)*offsetSize:]
	items := []any{}
	for i := range count {
		start := min(littleEndian(offsets[i*offsetSize:], offsetSize), len(values))
		item, err := v.decode(values[start:], depth+1)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	if !isObject {
		return items, nil
	}
	v.cost += limit.MapCost
	fields := make(map[string]any, count)
	for i, item := range items {
		name, err := v.names.Lookup(littleEndian(ids[i*idSize:], idSize))
		if err != nil {
			return nil, err
		}
		fields[name] = item
	}
	if len(fields) < count {
		return nil, fmt.Errorf("%w: an object repeats a field", errVariant)
	}
	return fields, nil
}

func littleEndian(data []byte, size int) (n int) {
	for i, b := range data[:size] {
		n |= int(b) << (8 * i)
	}
	return n
}

func (v variantReader) scalar(s variant.Value) (any, error) {
	switch s.Type() {
	case variant.PrimitiveInt8, variant.PrimitiveInt16, variant.PrimitiveInt32, variant.PrimitiveInt64:
		return s.Int(), nil
	case variant.PrimitiveFloat:
		return s.FloatValue(), nil
	case variant.PrimitiveDecimal4, variant.PrimitiveDecimal8:
		return v.looseDecimal(strconv.FormatInt(s.Int(), 10), int(s.Scale()), v.path)
	case variant.PrimitiveDecimal16:
		number := s.Decimal16Value()
		slices.Reverse(number[:])
		return v.looseDecimal(twosComplement(number[:]).String(), int(s.Scale()), v.path)
	case variant.PrimitiveDate:
		return dateOf(s.Int()), nil
	case variant.PrimitiveTime:
		return clock(time.Microsecond, false)(parquet.Int64Value(s.Int()))
	case variant.PrimitiveTimestamp:
		return graph.DateTimeOf(time.UnixMicro(s.Int()).UTC()), nil
	case variant.PrimitiveTimestampNanos:
		return graph.DateTimeOf(time.Unix(0, s.Int()).UTC()), nil
	case variant.PrimitiveTimestampNTZ:
		return graph.LocalDateTimeOf(time.UnixMicro(s.Int()).UTC()), nil
	case variant.PrimitiveTimestampNTZNanos:
		return graph.LocalDateTimeOf(time.Unix(0, s.Int()).UTC()), nil
	case variant.PrimitiveUUID:
		return s.UUIDValue().String(), nil
	}
	return s.GoValue(), nil // null, a boolean, a double, text or bytes
}
