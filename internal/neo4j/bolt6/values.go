package bolt6

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"time"

	type5 "github.com/neo4j/neo4j-go-driver/v5/neo4j/dbtype"
	type6 "github.com/neo4j/neo4j-go-driver/v6/neo4j/dbtype"

	"github.com/graphferry/graphferry/graph"
)

// oldValue returns a result's value in the types of version 5, and changes lists and maps in place.
func oldValue(value any) any {
	switch v := value.(type) {
	case nil, bool, int64, float64, string:
	case []any:
		oldList(v)
	case map[string]any:
		oldMap(v)
	case type6.Node:
		return oldNode(v)
	case type6.Relationship:
		return oldRelationship(v)
	case type6.Path:
		return type5.Path{Nodes: convertAll(v.Nodes, oldNode), Relationships: convertAll(v.Relationships, oldRelationship)}
	case type6.Date:
		return type5.Date(v)
	case type6.Time:
		return type5.Time(v)
	case type6.LocalTime:
		return type5.LocalTime(v)
	case type6.LocalDateTime:
		return type5.LocalDateTime(v)
	case type6.Duration:
		return type5.Duration(v)
	case type6.Point2D:
		return type5.Point2D(v)
	case type6.Point3D:
		return type5.Point3D(v)
	case type6.UUID:
		return graph.UUID(v)
	case type6.Vector[float32]:
		return oldVector(graph.Float32, v)
	case type6.Vector[float64]:
		return oldVector(graph.Float64, v)
	case type6.Vector[int8]:
		return oldVector(graph.Integer8, v)
	case type6.Vector[int16]:
		return oldVector(graph.Integer16, v)
	case type6.Vector[int32]:
		return oldVector(graph.Integer32, v)
	case type6.Vector[int64]:
		return oldVector(graph.Integer64, v)
	case *type6.InvalidValue:
		return (*type5.InvalidValue)(v)
	case *type6.UnsupportedType:
		return &type5.InvalidValue{Message: v.Name, Err: fmt.Errorf("its type, %s, is newer than this program", v.Name)}
	}
	return value
}

func oldList(list []any) {
	for i, item := range list {
		list[i] = oldValue(item)
	}
}

func oldMap(fields map[string]any) {
	for name, field := range fields {
		switch field.(type) {
		case nil, bool, int64, float64, string:
		default:
			fields[name] = oldValue(field)
		}
	}
}

func oldNode(node type6.Node) type5.Node {
	oldMap(node.Props)
	return type5.Node(node)
}

func oldRelationship(relationship type6.Relationship) type5.Relationship {
	oldMap(relationship.Props)
	return type5.Relationship(relationship)
}

func oldVector[T type6.VectorElement](t graph.CoordinateType, v type6.Vector[T]) any {
	var vector graph.Vector
	packed, err := binary.Append([]byte{byte(t)}, binary.BigEndian, v.Elems)
	if err == nil {
		err = vector.UnmarshalBinary(packed)
	}
	if err != nil {
		return &type5.InvalidValue{Message: "vector", Err: err}
	}
	return vector
}

// newMap returns parameters in the types of version 6. It does not change them, and copies only what has to differ.
func newMap(params map[string]any) map[string]any { return newValue(params).(map[string]any) }

func newValue(value any) any {
	if isShared(value) {
		return value
	}
	switch v := value.(type) {
	case []any:
		return convertAll(v, newValue)
	case map[string]any:
		fields := make(map[string]any, len(v))
		for name, field := range v {
			fields[name] = newValue(field)
		}
		return fields
	case type5.Date:
		return type6.Date(v)
	case type5.Time:
		return type6.Time(v)
	case type5.LocalTime:
		return type6.LocalTime(v)
	case type5.LocalDateTime:
		return type6.LocalDateTime(v)
	case type5.Duration:
		return type6.Duration(v)
	case type5.Point2D:
		return type6.Point2D(v)
	case type5.Point3D:
		return type6.Point3D(v)
	case graph.UUID:
		return type6.UUID(v)
	case graph.Vector:
		return newVector(v)
	}
	return newContainer(reflect.ValueOf(value))
}

// isShared reports whether a value is known to be the same in both versions.
func isShared(value any) bool {
	switch v := value.(type) {
	case nil, bool, int, int64, float64, string, []byte, []int64, [][]int64, []float64, []string, time.Time:
	case []any:
		for _, item := range v {
			if !isShared(item) {
				return false
			}
		}
	case map[string]any:
		for _, field := range v {
			if !isShared(field) {
				return false
			}
		}
	default:
		return false
	}
	return true
}

// newContainer looks into the pointers, slices and maps of other types, which the driver takes too.
func newContainer(v reflect.Value) any {
	switch {
	case v.Kind() == reflect.Pointer && !v.IsNil():
		return newValue(v.Elem().Interface())
	case v.Kind() == reflect.Slice:
		list := make([]any, v.Len())
		for i := range list {
			list[i] = newValue(v.Index(i).Interface())
		}
		return list
	case v.Kind() == reflect.Map && v.Type().Key().Kind() == reflect.String:
		fields := make(map[string]any, v.Len())
		for name, field := range v.Seq2() {
			fields[name.String()] = newValue(field.Interface())
		}
		return fields
	}
	return v.Interface()
}

func newVector(v graph.Vector) any {
	switch v.Type() {
	case graph.Float32:
		return unpack[float32](v)
	case graph.Float64:
		return unpack[float64](v)
	case graph.Integer8:
		return unpack[int8](v)
	case graph.Integer16:
		return unpack[int16](v)
	case graph.Integer32:
		return unpack[int32](v)
	}
	return unpack[int64](v)
}

func unpack[T type6.VectorElement](v graph.Vector) type6.Vector[T] {
	packed, _ := v.AppendBinary(nil) // It never fails.
	coordinates := make([]T, v.Len())
	_, _ = binary.Decode(packed[1:], binary.BigEndian, coordinates) // The sizes agree.
	return type6.Vector[T]{Elems: coordinates}
}
