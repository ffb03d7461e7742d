// Package wellknown reads shapes in well-known binary.
package wellknown

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/twpayne/go-geom"
	"github.com/twpayne/go-geom/encoding/wkb"
	"github.com/twpayne/go-geom/encoding/wkbcommon"
	"github.com/twpayne/go-geom/encoding/wkt"

	"github.com/graphferry/graphferry/graph"
)

// Shape reads well-known binary in little-endian order. It reports false for what is no shape.
func Shape(data []byte) (geom.T, bool) {
	rest, whole := skipShape(data, 0)
	if !whole || len(rest) > 0 {
		return nil, false
	}
	shape, err := wkb.Unmarshal(data)
	return shape, err == nil
}

// FromMySQL reads an SRID followed by well-known binary. A point in a system that Neo4j has is a point, and
// any other shape is its well-known text, which does not fit. What is no shape stays bytes.
func FromMySQL(raw []byte) (value any, fits bool) {
	const sridSize = 4
	shape, isShape := Shape(raw[min(sridSize, len(raw)):])
	if !isShape {
		return bytes.Clone(raw), true
	}
	srid := binary.LittleEndian.Uint32(raw)
	point, ok := shape.(*geom.Point)
	if ok && !point.Empty() {
		x, y := math.Abs(point.X()), math.Abs(point.Y())
		if srid == 0 && max(x, y) <= math.MaxFloat64 {
			return graph.Point{SRID: graph.Cartesian, X: point.X(), Y: point.Y()}, true
		}
		if srid == graph.WGS84 && x <= 180 && y <= 90 {
			return graph.Point{SRID: graph.WGS84, X: point.X(), Y: point.Y()}, true
		}
	}
	text, err := wkt.Marshal(shape)
	if err != nil {
		return bytes.Clone(raw), true
	}
	if srid != 0 {
		text = fmt.Sprintf("SRID=%d;%s", srid, text)
	}
	return text, false
}

// skipShape returns what follows a shape, if the data holds all that its counts promise. The library would allocate
// for those on trust.
func skipShape(data []byte, depth int) (rest []byte, whole bool) {
	const littleEndian, headerSize, deepest = 1, 5, 100
	if len(data) < headerSize || data[0] != littleEndian || depth > deepest {
		return nil, false
	}
	kind, body := binary.LittleEndian.Uint32(data[1:]), data[headerSize:]
	switch kind {
	case wkbcommon.PointID:
		return skipPoint(body)
	case wkbcommon.LineStringID:
		return skipList(body, skipPoint)
	case wkbcommon.PolygonID:
		return skipList(body, func(ring []byte) ([]byte, bool) { return skipList(ring, skipPoint) })
	case wkbcommon.MultiPointID, wkbcommon.MultiLineStringID, wkbcommon.MultiPolygonID, wkbcommon.GeometryCollectionID:
		return skipList(body, func(part []byte) ([]byte, bool) { return skipShape(part, depth+1) })
	}
	return nil, false
}

func skipPoint(data []byte) (rest []byte, whole bool) {
	const size = 16
	return data[min(size, len(data)):], len(data) >= size
}

// skipList passes over a count, and then so many items.
func skipList(data []byte, skipItem func([]byte) ([]byte, bool)) (rest []byte, whole bool) {
	const countSize = 4
	if len(data) < countSize {
		return nil, false
	}
	rest, whole = data[countSize:], true
	for count := binary.LittleEndian.Uint32(data); count > 0 && whole; count-- {
		rest, whole = skipItem(rest)
	}
	return rest, whole
}
