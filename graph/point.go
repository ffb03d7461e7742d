package graph

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// The coordinate systems that Neo4j knows, by SRID.
const (
	WGS84       = 4326
	WGS84In3D   = 4979
	Cartesian   = 7203
	Cartesian3D = 9157
)

var systemNames = map[int]string{
	WGS84: "wgs-84", WGS84In3D: "wgs-84-3d", Cartesian: "cartesian", Cartesian3D: "cartesian-3d",
}

// Point is a place. On the globe X is the longitude, Y the latitude and Z the height. Z is 0 in two dimensions.
type Point struct {
	SRID    int
	X, Y, Z float64
}

// Is3D reports whether Z counts.
func (p Point) Is3D() bool { return p.SRID == WGS84In3D || p.SRID == Cartesian3D }

func (p Point) onGlobe() bool { return p.SRID == WGS84 || p.SRID == WGS84In3D }

// Map returns the point as Cypher's point function takes it, with its coordinates under their usual names.
func (p Point) Map() map[string]any {
	x, y, z := "x", "y", "z"
	if p.onGlobe() {
		x, y, z = "longitude", "latitude", "height"
	}
	fields := map[string]any{"crs": systemNames[p.SRID], x: p.X, y: p.Y}
	if p.Is3D() {
		fields[z] = p.Z
	}
	return fields
}

// String returns [Point.Map] as JSON.
func (p Point) String() string { return Text(p.Map()) }

// PointOf is the inverse of [Point.Map]. The crs or srid may be left out, and null fields are ignored.
func PointOf(fields map[string]any) (Point, error) {
	var (
		coordinates [3]float64
		given       [3]int
		globe       bool
		system      any
	)
	for name, value := range fields {
		name = strings.ToLower(name)
		axis, isAxis := axes[name]
		number, isNumber := value.(float64)
		whole, ok := value.(int64)
		if ok {
			number, isNumber = float64(whole), true
		}
		switch {
		case value == nil:
		case name == "crs" || name == "srid":
			system = value
		case !isAxis || !isNumber || math.IsNaN(number) || math.IsInf(number, 0):
			return Point{}, fmt.Errorf("%s: %s is not a coordinate of a point", name, Text(value))
		default:
			coordinates[axis] = number
			given[axis]++
			globe = globe || strings.HasPrefix(name, "l")
		}
	}
	if given[0] != 1 || given[1] != 1 || given[2] > 1 {
		return Point{}, errors.New("a point needs x and y, or latitude and longitude")
	}
	for _, srid := range []int{Cartesian, Cartesian3D, WGS84, WGS84In3D} {
		point := Point{srid, coordinates[0], coordinates[1], coordinates[2]}
		named := system == nil || Text(system) == fmt.Sprint(srid) || strings.EqualFold(Text(system), systemNames[srid])
		if !named || point.Is3D() != (given[2] == 1) || (globe && !point.onGlobe()) {
			continue
		}
		if point.onGlobe() && math.Abs(point.Y) > 90 {
			return Point{}, fmt.Errorf("latitude %v is not between -90 and 90", point.Y)
		}
		return point, nil
	}
	return Point{}, fmt.Errorf("the coordinates don't fit the coordinate system %s", Text(system))
}

var axes = map[string]int{"x": 0, "y": 1, "z": 2, "longitude": 0, "latitude": 1, "height": 2}

// parsePoint reads a flat map in JSON or Cypher spelling, with or without point(…) around it.
func parsePoint(text string) (Point, bool) {
	inner, ok := strings.CutPrefix(text, "point(")
	if ok {
		text = strings.TrimSuffix(inner, ")")
	}
	if len(text) < 2 || text[0] != '{' || text[len(text)-1] != '}' {
		return Point{}, false
	}
	const padding = " \t\"'"
	fields := map[string]any{}
	for field := range strings.SplitSeq(text[1:len(text)-1], ",") {
		name, value, ok := strings.Cut(field, ":")
		if !ok {
			return Point{}, false
		}
		name, value = strings.Trim(name, padding), strings.Trim(value, padding)
		number, ok := parseFloat(value)
		if ok && name != "srid" {
			fields[name] = number
		} else if value != "null" {
			fields[name] = value
		}
	}
	point, err := PointOf(fields)
	return point, err == nil
}
