// Package boltvalue converts between graph values and the Neo4j driver's. Vectors and UUIDs stay as they are: a
// session of package bolt6 carries them.
package boltvalue

import (
	"fmt"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j/dbtype"

	"github.com/graphferry/graphferry/graph"
)

// offsetZone is the zone name by which the driver knows a datetime that has only an offset.
const offsetZone = "Offset"

// To returns a value as the driver sends it. It copies the lists and maps that it has to change, and no others.
func To(value any) any {
	if isPlain(value) {
		return value
	}
	switch v := value.(type) {
	case graph.Date:
		return dbtype.Date(v.UTC())
	case graph.LocalTime:
		return dbtype.LocalTime(time.Unix(0, int64(v)).UTC())
	case graph.Time:
		return dbtype.Time(time.Unix(-int64(v.Offset), int64(v.Clock)).In(time.FixedZone(offsetZone, v.Offset)))
	case graph.LocalDateTime:
		return dbtype.LocalDateTime(v.UTC())
	case graph.DateTime:
		// The driver sends the instant and the location's name, so the zone's rules are not needed.
		if v.Zone != "" {
			return v.UTC().In(time.FixedZone(v.Zone, v.Offset))
		}
		return v.UTC().In(time.FixedZone(offsetZone, v.Offset))
	case graph.Duration:
		return dbtype.Duration(v)
	case graph.Point:
		if v.Is3D() {
			return dbtype.Point3D{X: v.X, Y: v.Y, Z: v.Z, SpatialRefId: uint32(v.SRID)}
		}
		return dbtype.Point2D{X: v.X, Y: v.Y, SpatialRefId: uint32(v.SRID)}
	case []any:
		list := make([]any, len(v))
		for i, item := range v {
			list[i] = To(item)
		}
		return list
	case map[string]any:
		fields := make(map[string]any, len(v))
		for name, field := range v {
			fields[name] = To(field)
		}
		return fields
	}
	return value
}

// ToMap is [To] for a map.
func ToMap(values map[string]any) map[string]any { return To(values).(map[string]any) }

func isPlain(value any) bool {
	switch v := value.(type) {
	case nil, bool, int64, float64, string, []byte, graph.Vector, graph.UUID:
	case []any:
		for _, item := range v {
			if !isPlain(item) {
				return false
			}
		}
	case map[string]any:
		for _, field := range v {
			if !isPlain(field) {
				return false
			}
		}
	default:
		return false
	}
	return true
}

// From returns the driver's value as a graph value, changing lists and maps in place. A node becomes
// {id, labels, properties}, a relationship {id, type, start, end, properties} and a path {nodes, relationships}.
// A value that the driver could not carry is an error.
func From(value any) (any, error) {
	switch v := value.(type) {
	case nil, bool, int64, float64, string, []byte, graph.Vector, graph.UUID:
		return value, nil
	case dbtype.Date:
		return graph.DateOf(v.Time()), nil
	case dbtype.LocalTime:
		return graph.LocalTimeOf(v.Time()), nil
	case dbtype.Time:
		_, offset := v.Time().Zone()
		return graph.Time{Clock: graph.LocalTimeOf(v.Time()), Offset: offset}, nil
	case dbtype.LocalDateTime:
		return graph.LocalDateTimeOf(v.Time()), nil
	case time.Time:
		moment := graph.DateTimeOf(v)
		zone := v.Location().String()
		if zone != offsetZone {
			moment.Zone = zone
		}
		return moment, nil
	case dbtype.Duration:
		return graph.Duration(v), nil
	case dbtype.Point2D:
		return graph.Point{SRID: int(v.SpatialRefId), X: v.X, Y: v.Y}, nil
	case dbtype.Point3D:
		return graph.Point{SRID: int(v.SpatialRefId), X: v.X, Y: v.Y, Z: v.Z}, nil
	case []any:
		for i, item := range v {
			var err error
			v[i], err = From(item)
			if err != nil {
				return nil, err
			}
		}
		return value, nil
	case map[string]any:
		if len(v) == 2 && v["reason"] == "UNKNOWN_TYPE" && v["originalType"] != nil { // The server's stand-in for a newer type.
			return nil, fmt.Errorf("the Neo4j driver can't carry a value of type %v", v["originalType"])
		}
		return value, FromMap(v)
	case dbtype.Node:
		return From(map[string]any{"id": v.ElementId, "labels": List(v.Labels), "properties": v.Props})
	case dbtype.Relationship:
		return From(map[string]any{
			"id": v.ElementId, "type": v.Type, "start": v.StartElementId, "end": v.EndElementId, "properties": v.Props,
		})
	case dbtype.Path:
		return From(map[string]any{"nodes": List(v.Nodes), "relationships": List(v.Relationships)})
	case *dbtype.InvalidValue:
		return nil, fmt.Errorf("the Neo4j driver can't carry this value: %w", v.Err)
	case graph.Date, graph.LocalTime, graph.Time, graph.LocalDateTime, graph.DateTime, graph.Duration, graph.Point:
		return value, nil // A path can hold one node twice, and its properties are then converted already.
	}
	return nil, fmt.Errorf("the Neo4j driver can't carry a value of type %T", value)
}

// FromMap is [From] for a map.
func FromMap(values map[string]any) error {
	for name, value := range values {
		switch value.(type) {
		case nil, bool, int64, float64, string:
			continue
		}
		converted, err := From(value)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		values[name] = converted
	}
	return nil
}

// List returns the items as a list value.
func List[T any](items []T) []any {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = item
	}
	return list
}
