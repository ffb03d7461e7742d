package debezium

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/wellknown"
)

func (c *column) spatial(s *schema) converter {
	switch s.Name {
	case "io.debezium.data.geometry.Point":
		if c.database == postgres {
			return from(partsOf, c.point)
		}
		return from(partsOf, c.shape)
	case "io.debezium.data.geometry.Geometry", "io.debezium.data.geometry.Geography":
		if c.database == postgres {
			return from(partsOf, postgresShape)
		}
		return from(partsOf, c.shape)
	case "io.debezium.data.geometry.Circle":
		return from(partsOf, circle)
	case "io.debezium.data.geometry.Line":
		return from(partsOf, line)
	}
	return nil
}

func (c *column) shape(p *parts) (any, error) {
	var srid int64
	if p.fields["srid"] != nil {
		srid = p.integer("srid")
	}
	data := part(p, "wkb", asBytes)
	if p.err != nil {
		return nil, p.err
	}
	value, fits := wellknown.FromMySQL(append(binary.LittleEndian.AppendUint32(nil, uint32(srid)), data...))
	if !fits {
		return c.misfit(graph.Text(value))
	}
	return value, nil
}

func (c *column) point(p *parts) (any, error) {
	x, y := p.float("x"), p.float("y")
	if p.err != nil {
		return nil, p.err
	}
	if math.IsNaN(x+y) || math.IsInf(x, 0) || math.IsInf(y, 0) {
		return c.misfit(pointText(x, y))
	}
	return graph.Point{SRID: graph.Cartesian, X: x, Y: y}, nil
}

// The rest gives shapes as PostgreSQL writes them.

func pointText(x, y float64) string { return "(" + floatText(x, 64) + "," + floatText(y, 64) + ")" }

func circle(p *parts) (any, error) {
	radius := p.float("radius")
	center := &parts{fields: part(p, "center", asStruct), err: p.err}
	text := "<" + pointText(center.float("x"), center.float("y")) + "," + floatText(radius, 64) + ">"
	return text, center.err
}

func line(p *parts) (any, error) {
	text := fmt.Sprintf("{%s,%s,%s}", floatText(p.float("a"), 64), floatText(p.float("b"), 64), floatText(p.float("c"), 64))
	return text, p.err
}

// postgresShape reads a shape of PostGIS, or one of PostgreSQL's own, whose type is among the extensions.
func postgresShape(p *parts) (any, error) {
	data := part(p, "wkb", asBytes)
	extensions, _ := asMap(p.fields["extensions"])
	kind := graph.Text(extensions["type"])
	if p.err != nil || !slices.Contains([]string{"box", "polygon", "path", "lseg"}, kind) {
		return fmt.Sprintf("%X", data), p.err
	}
	points := pointTexts(data)
	const ringOfBox = 5
	switch {
	case len(points) == 0, kind == "box" && len(points) != ringOfBox:
		return nil, mismatch(data, "a "+kind)
	case kind == "box":
		return points[0] + "," + points[2], nil
	case kind == "polygon":
		return "(" + strings.Join(points[:max(1, len(points)-1)], ",") + ")", nil // A ring ends with its first point.
	case extensions["closed"] == "true":
		return "(" + strings.Join(points, ",") + ")", nil
	}
	return "[" + strings.Join(points, ",") + "]", nil
}

func pointTexts(data []byte) (points []string) {
	const lineString, polygon = 2, 3
	shape, isShape := wellknown.Shape(data)
	if !isShape || data[1] != lineString && data[1] != polygon {
		return nil
	}
	for pair := range slices.Chunk(shape.FlatCoords(), 2) {
		points = append(points, pointText(pair[0], pair[1]))
	}
	return points
}
