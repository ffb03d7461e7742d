package mongodb

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/x/bsonx/bsoncore"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// The server fails a whole request for one document that is too large or too deep, so those are found here.
const (
	largestDocument = 16 << 20
	deepestNesting  = 100
	// furthestYear is the last whose milliseconds fit into 64 bits.
	furthestYear = 292_000_000
)

// encoder writes one row as BSON.
type encoder struct {
	warnings *store.Warnings
	// field is the top-level field that is being written, and fault the row's first.
	field string
	fault error
}

func (e *encoder) fail(err error) {
	if e.fault == nil {
		e.fault = fmt.Errorf("%s: %w", e.field, err)
	}
}

// document leaves out a null _id, so that the document gets one.
func (e *encoder) document(row graph.Row) bson.Raw {
	start, dst := bsoncore.AppendDocumentStart(make([]byte, 0, 256))
	for _, e.field = range row.Names() {
		if strings.HasPrefix(e.field, "$") {
			e.fail(errors.New("the name of a top-level field can't begin with $"))
		}
		value := row.Values[e.field]
		if value != nil || e.field != "_id" {
			dst = e.top(dst, e.field, value)
		}
	}
	dst = end(dst, start)
	if len(dst) > largestDocument && e.fault == nil {
		e.fault = fmt.Errorf("the document has %d bytes, and MongoDB takes 16 MB at most", len(dst))
	}
	return dst
}

// filter compares with $eq, so that a value which looks like an operator stays a value.
func (e *encoder) filter(fields []string, values []any) bson.Raw {
	start, dst := bsoncore.AppendDocumentStart(nil)
	for i, field := range fields {
		var inner int32
		inner, dst = bsoncore.AppendDocumentElementStart(dst, field)
		e.field = field
		dst = end(e.top(dst, "$eq", values[i]), inner)
	}
	return end(dst, start)
}

// top writes the value of the current top-level field under a name.
func (e *encoder) top(dst []byte, name string, value any) []byte {
	if e.field == "_id" {
		id, ok := mongodoc.ObjectID(value)
		if ok {
			return bsoncore.AppendObjectIDElement(dst, name, id)
		}
	}
	return e.element(dst, name, value, 1)
}

func end(dst []byte, start int32) []byte {
	return bsoncore.UpdateLength(append(dst, 0), start, int32(len(dst)+1)-start)
}

func (e *encoder) element(dst []byte, name string, value any, depth int) []byte {
	if strings.ContainsRune(name, 0) {
		e.fail(fmt.Errorf("the field name %q holds a NUL character", name))
		return dst
	}
	if depth > deepestNesting {
		e.fail(fmt.Errorf("MongoDB takes %d levels of nesting at most", deepestNesting))
		return dst
	}
	switch v := value.(type) {
	case nil:
		return bsoncore.AppendNullElement(dst, name)
	case bool:
		return bsoncore.AppendBooleanElement(dst, name, v)
	case int64:
		return bsoncore.AppendInt64Element(dst, name, v)
	case float64:
		return bsoncore.AppendDoubleElement(dst, name, v)
	case string:
		if !utf8.ValidString(v) {
			e.fail(errors.New("the text is not UTF-8"))
		}
		return bsoncore.AppendStringElement(dst, name, v)
	case []byte:
		return bsoncore.AppendBinaryElement(dst, name, bson.TypeBinaryGeneric, v)
	case []any:
		start, dst := bsoncore.AppendArrayElementStart(dst, name)
		for i, item := range v {
			dst = e.element(dst, strconv.Itoa(i), item, depth+1)
		}
		return end(dst, start)
	case map[string]any:
		start, dst := bsoncore.AppendDocumentElementStart(dst, name)
		for _, key := range slices.Sorted(maps.Keys(v)) {
			dst = e.element(dst, key, v[key], depth+1)
		}
		return end(dst, start)
	case graph.Point:
		e.warnings.Field(e.field, store.PointChange)
		return e.element(dst, name, store.PointDocument(v), depth)
	case graph.Vector:
		e.warnings.Field(e.field, "holds vectors, which become arrays of numbers")
		return e.element(dst, name, v.List(), depth)
	case graph.UUID:
		return bsoncore.AppendBinaryElement(dst, name, bson.TypeBinaryUUID, v[:])
	case graph.DateTime:
		if v.Offset != 0 || v.Zone != "" {
			e.warnings.Field(e.field, "holds datetimes with a zone, of which a BSON date keeps only the instant")
		}
		return e.date(dst, name, v.UTC())
	case graph.LocalDateTime:
		e.warnings.Field(e.field, "holds local datetimes, which become BSON dates as if they were in UTC")
		return e.date(dst, name, v.UTC())
	case graph.Date:
		e.warnings.Field(e.field, "holds dates, which become BSON dates at midnight UTC")
		return e.date(dst, name, v.UTC())
	}
	e.warnings.Field(e.field, "holds times or durations, which become ISO 8601 text")
	return bsoncore.AppendStringElement(dst, name, graph.Text(value))
}

func (e *encoder) date(dst []byte, name string, instant time.Time) []byte {
	year := instant.Year()
	if year > furthestYear || year < -furthestYear {
		e.fail(fmt.Errorf("a BSON date can't hold the year %d", year))
	}
	if instant.Nanosecond()%int(time.Millisecond) != 0 {
		e.warnings.Field(e.field, "holds fractions of a millisecond, which a BSON date drops")
	}
	return bsoncore.AppendDateTimeElement(dst, name, instant.UnixMilli())
}
