package mongodoc

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/x/bsonx/bsoncore"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// mostNames bounds the field names that a decoder remembers.
const mostNames = 4096

// Decoder turns documents into rows. It remembers field names, so that rows share them.
type Decoder struct {
	Warnings store.Warnings

	names          map[string]string
	order, columns []string
	// field is the top-level field that is being read, and fault the document's first.
	field string
	fault error
}

// Row returns a document's values and the order of its fields. With an error, the row holds all that could be read.
func (d *Decoder) Row(document bson.Raw) (graph.Row, error) {
	d.order, d.fault = d.order[:0], nil
	values := make(map[string]any, len(d.columns))
	for key, value := range d.elements(document) {
		d.field = d.name(key)
		d.order = append(d.order, d.field)
		d.set(values, d.field, value)
	}
	if !slices.Equal(d.order, d.columns) {
		d.columns = slices.Clone(d.order)
	}
	return graph.Row{Values: values, Columns: d.columns}, d.fault
}

func (d *Decoder) fail(err error) {
	if d.fault == nil {
		d.fault = fmt.Errorf("%s: %w", d.field, err)
	}
}

// elements walks a document or an array without the allocations of the driver's own ways.
func (d *Decoder) elements(document []byte) func(yield func([]byte, bson.RawValue) bool) {
	return func(yield func([]byte, bson.RawValue) bool) {
		for rest := document[min(4, len(document)):]; len(rest) > 1; {
			element, after, ok := bsoncore.ReadElement(rest)
			if !ok {
				d.fail(errors.New("the document is not valid BSON"))
				return
			}
			key := element.KeyBytes()
			if !yield(key, bson.RawValue{Type: bson.Type(element[0]), Value: element[len(key)+2:]}) {
				return
			}
			rest = after
		}
	}
}

func (d *Decoder) name(key []byte) string {
	if name, ok := d.names[string(key)]; ok {
		return name
	}
	name := string(key)
	if !utf8.ValidString(name) {
		d.fail(fmt.Errorf("the field name %q is not UTF-8", name))
		return fmt.Sprintf("%q", name)
	}
	if d.names == nil || len(d.names) == mostNames {
		d.names = map[string]string{}
	}
	d.names[name] = name
	return name
}

func (d *Decoder) set(values map[string]any, name string, value bson.RawValue) {
	before := len(values)
	values[name] = d.value(value)
	if len(values) == before {
		d.fail(fmt.Errorf("the document has the field %s twice", name))
	}
}

func (d *Decoder) document(document []byte) map[string]any {
	values := map[string]any{}
	for key, value := range d.elements(document) {
		d.set(values, d.name(key), value)
	}
	return values
}

func (d *Decoder) value(v bson.RawValue) any {
	switch v.Type {
	case bson.TypeNull, bson.TypeUndefined:
		return nil
	case bson.TypeBoolean:
		return v.Boolean()
	case bson.TypeInt32:
		return int64(v.Int32())
	case bson.TypeInt64:
		return v.Int64()
	case bson.TypeDouble:
		return v.Double()
	case bson.TypeString, bson.TypeSymbol, bson.TypeJavaScript:
		text, _, ok := bsoncore.ReadString(v.Value)
		if !ok || !utf8.ValidString(text) {
			d.fail(errors.New("the text is not UTF-8"))
			return []byte(text)
		}
		return text
	case bson.TypeObjectID:
		return v.ObjectID().Hex()
	case bson.TypeDateTime:
		return graph.DateTimeOf(time.UnixMilli(v.DateTime()).UTC())
	case bson.TypeEmbeddedDocument:
		return d.document(v.Value)
	case bson.TypeArray:
		list := []any{}
		for _, item := range d.elements(v.Value) {
			list = append(list, d.value(item))
		}
		return list
	case bson.TypeBinary:
		subtype, data, ok := v.BinaryOK()
		if ok {
			return binaryValue(bson.Binary{Subtype: subtype, Data: data})
		}
	}
	return d.rareValue(v)
}

// rareValue reads the types that no kind of value matches.
func (d *Decoder) rareValue(v bson.RawValue) any {
	number, ok := v.Decimal128OK()
	if ok {
		d.Warnings.Field(d.field, store.ExactText)
		return number.String()
	}
	seconds, increment, ok := v.TimestampOK()
	if ok {
		return map[string]any{"t": int64(seconds), "i": int64(increment)}
	}
	pattern, flags, ok := v.RegexOK()
	if ok {
		return "/" + pattern + "/" + flags
	}
	code, scope, ok := v.CodeWithScopeOK()
	if ok {
		return map[string]any{"code": code, "scope": d.document(scope)}
	}
	collection, id, ok := v.DBPointerOK()
	if ok {
		return map[string]any{"$ref": collection, "$id": id.Hex()}
	}
	switch v.Type {
	case bson.TypeMinKey:
		return "MinKey"
	case bson.TypeMaxKey:
		return "MaxKey"
	}
	d.fail(fmt.Errorf("the value is not a valid %s", v.Type))
	return slices.Clone(v.Value)
}

// binaryValue leaves a legacy UUID as bytes, since each driver wrote those in an order of its own.
func binaryValue(b bson.Binary) any {
	if b.Subtype == bson.TypeBinaryUUID && len(b.Data) == 16 {
		digits := hex.EncodeToString(b.Data)
		return digits[:8] + "-" + digits[8:12] + "-" + digits[12:16] + "-" + digits[16:20] + "-" + digits[20:]
	}
	if b.Subtype == bson.TypeBinaryVector {
		vector, err := bson.NewVectorFromBinary(b)
		floats, ok := vector.Float32OK()
		if ok && err == nil {
			return listOf(floats, store.Widen)
		}
		integers, ok := vector.Int8OK()
		if ok && err == nil {
			return listOf(integers, func(n int8) int64 { return int64(n) })
		}
	}
	return append([]byte{}, b.Data...)
}

func listOf[From, To any](items []From, convert func(From) To) []any {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = convert(item)
	}
	return list
}

// ObjectID returns the id whose usual text a value is.
func ObjectID(value any) (bson.ObjectID, bool) {
	text, _ := value.(string)
	id, err := bson.ObjectIDFromHex(text)
	return id, err == nil && id.Hex() == text
}
