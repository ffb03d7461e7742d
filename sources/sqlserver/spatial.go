package sqlserver

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// The flags of a geometry or geography, as [MS-SSCLRT] gives them.
const (
	hasZ        = 0x01
	hasM        = 0x02
	singlePoint = 0x08
	singleLine  = 0x10
)

// The kinds of shape. Those past collection have arcs, or are the whole globe.
const (
	pointShape = iota + 1
	lineShape
	polygonShape
	multiPointShape
	multiLineShape
	multiPolygonShape
	collectionShape
)

var shapeNames = []string{"", "POINT", "LINESTRING", "POLYGON", "MULTIPOINT", "MULTILINESTRING", "MULTIPOLYGON", "GEOMETRYCOLLECTION"}

// spatial is a geometry or geography. A shape is a run of figures, and a figure a run of points.
type spatial struct {
	srid  int
	flags byte
	// points hold x, y, and any z and m.
	points [][]float64
	// figures hold the place of their first point.
	figures []int
	shapes  []shape
}

type shape struct {
	kind byte
	// figure is the place of its first, or -1 if it is empty.
	figure int
	parts  []int
}

// decodeSpatial returns a point in a system that Neo4j has as a point, and any other shape as its well-known text.
func decodeSpatial(data []byte, geography bool) (any, bool) {
	s, ok := parseSpatial(data, geography)
	if !ok {
		return asHex(data)
	}
	if s.shapes[0].kind == pointShape && len(s.points) == 1 && s.flags&(hasZ|hasM) == 0 {
		x, y := s.points[0][0], s.points[0][1]
		if s.srid == 0 && !math.IsNaN(x-x+y-y) {
			return graph.Point{SRID: graph.Cartesian, X: x, Y: y}, true
		}
		if s.srid == graph.WGS84 && math.Abs(x) <= 180 && math.Abs(y) <= 90 {
			return graph.Point{SRID: graph.WGS84, X: x, Y: y}, true
		}
	}
	if s.srid != 0 {
		return fmt.Sprintf("SRID=%d;%s", s.srid, s.text(0)), false
	}
	return s.text(0), false
}

// fields reads little-endian numbers. Past the end it gives zeros, and is short.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) next(size int) []byte {
	if len(f.rest) < size {
		f.rest, f.short = nil, true
		return make([]byte, size)
	}
	field := f.rest[:size]
	f.rest = f.rest[size:]
	return field
}

func (f *fields) integer() int { return int(int32(binary.LittleEndian.Uint32(f.next(4)))) }

func (f *fields) float() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(f.next(8))) }

// count reads how many items of a size follow, and trusts it no further than the data goes.
func (f *fields) count(size int) int {
	count := f.integer()
	if count < 0 || count > len(f.rest)/size {
		f.short = true
		return 0
	}
	return count
}

func parseSpatial(data []byte, geography bool) (s spatial, ok bool) {
	f := &fields{rest: data}
	s.srid = f.integer()
	s.flags = f.next(2)[1] // The version comes first. Its second only adds shapes.
	switch {
	case s.flags&singlePoint != 0:
		s.readPoints(f, 1, geography)
		s.figures, s.shapes, ok = []int{0}, []shape{{kind: pointShape}}, true
	case s.flags&singleLine != 0:
		s.readPoints(f, 2, geography)
		s.figures, s.shapes, ok = []int{0}, []shape{{kind: lineShape}}, true
	default:
		s.readPoints(f, f.count(16), geography)
		ok = s.readFigures(f) && s.readShapes(f)
	}
	return s, ok && !f.short && len(f.rest) == 0
}

func (s *spatial) readPoints(f *fields, count int, geography bool) {
	for range count {
		x, y := f.float(), f.float()
		if geography { // It has the latitude first.
			x, y = y, x
		}
		s.points = append(s.points, []float64{x, y})
	}
	for _, flag := range []byte{hasZ, hasM} {
		for i := 0; s.flags&flag != 0 && i < count; i++ {
			s.points[i] = append(s.points[i], f.float())
		}
	}
}

func (s *spatial) readFigures(f *fields) bool {
	previous := 0
	for range f.count(5) {
		f.next(1) // Its shape says whether it is a line or a ring.
		first := f.integer()
		if first < previous || first > len(s.points) {
			return false
		}
		s.figures, previous = append(s.figures, first), first
	}
	return true
}

func (s *spatial) readShapes(f *fields) bool {
	previous := 0
	for i := range f.count(9) {
		parent, figure, kind := f.integer(), f.integer(), f.next(1)[0]
		misplaced := figure != -1 && (figure < previous || figure >= len(s.figures))
		if misplaced || kind < pointShape || kind > collectionShape || parent >= i || (parent < 0) != (i == 0) {
			return false
		}
		if parent >= 0 {
			s.shapes[parent].parts = append(s.shapes[parent].parts, i)
		}
		s.shapes, previous = append(s.shapes, shape{kind: kind, figure: figure}), max(previous, figure)
	}
	return len(s.shapes) > 0
}

func (s *spatial) text(at int) string {
	dimensions := map[byte]string{hasZ: " Z", hasM: " M", hasZ | hasM: " ZM"}[s.flags&(hasZ|hasM)]
	return shapeNames[s.shapes[at].kind] + dimensions + " " + s.body(at)
}

// body returns a shape's text after its name.
func (s *spatial) body(at int) string {
	current := s.shapes[at]
	var items []string
	switch {
	case current.kind == collectionShape:
		for _, part := range current.parts {
			items = append(items, s.text(part))
		}
	case current.kind >= multiPointShape:
		for _, part := range current.parts {
			items = append(items, s.body(part))
		}
	case current.figure < 0:
	case current.kind == polygonShape:
		for figure, end := current.figure, s.figureAfter(at); figure < end; figure++ {
			items = append(items, s.figureText(figure))
		}
	default:
		return s.figureText(current.figure)
	}
	return enclosed(items)
}

// figureAfter returns the place of the first figure of the shapes that follow one.
func (s *spatial) figureAfter(at int) int {
	for _, later := range s.shapes[at+1:] {
		if later.figure >= 0 {
			return later.figure
		}
	}
	return len(s.figures)
}

func (s *spatial) figureText(figure int) string {
	end := len(s.points)
	if figure+1 < len(s.figures) {
		end = s.figures[figure+1]
	}
	var items []string
	for _, point := range s.points[s.figures[figure]:end] {
		coordinates := make([]string, len(point))
		for i, coordinate := range point {
			coordinates[i] = strconv.FormatFloat(coordinate, 'f', -1, 64)
		}
		items = append(items, strings.Join(coordinates, " "))
	}
	return enclosed(items)
}

func enclosed(items []string) string {
	if len(items) == 0 {
		return "EMPTY"
	}
	return "(" + strings.Join(items, ", ") + ")"
}
