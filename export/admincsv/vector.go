package admincsv

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// vectorDelimiter is neo4j-admin's default. import.args leaves it unsaid, because releases before 2025.10 lack the option.
const vectorDelimiter = ";"

var coordinateNames = map[graph.CoordinateType]string{
	graph.Float32: "float", graph.Float64: "double",
	graph.Integer8: "byte", graph.Integer16: "short", graph.Integer32: "int", graph.Integer64: "long",
}

// columnType is the type of a column. That of vectors includes their coordinates' type and number.
type columnType struct {
	render.Type
	coordinates graph.CoordinateType
	dimensions  int
}

func typeOf(p render.Property) columnType {
	vector, isVector := p.Value.(graph.Vector)
	if isVector {
		return columnType{p.Type, vector.Type(), vector.Len()}
	}
	return columnType{Type: p.Type}
}

// setVectorOptions takes a header's coordinateType and dimensions, by their names in lower case.
func (t *columnType) setVectorOptions(options map[string]string) error {
	if t.Kind != graph.KindVector {
		if len(options) > 0 {
			return errors.New("only a vector has the options coordinateType and dimensions")
		}
		return nil
	}
	t.dimensions, _ = strconv.Atoi(options["dimensions"])
	for coordinates, name := range coordinateNames {
		if strings.EqualFold(name, options["coordinatetype"]) && t.dimensions > 0 {
			t.coordinates = coordinates
			return nil
		}
	}
	return errors.New("a vector needs options such as {coordinateType:float,dimensions:384}")
}

func appendVector(dst []byte, vector graph.Vector) []byte {
	numbers := bytes.Trim(graph.AppendJSON(nil, vector), "[]")
	return append(dst, bytes.ReplaceAll(numbers, []byte(","), []byte(vectorDelimiter))...)
}

func (t columnType) parseVector(text, delimiter string) (any, error) {
	count := strings.Count(text, delimiter) + 1
	if count != t.dimensions {
		return nil, fmt.Errorf("the vector has %d coordinates, and the header says %d", count, t.dimensions)
	}
	vector, err := graph.Parse(graph.KindVector, fmt.Sprintf("vector([%s], %d, %s)", strings.ReplaceAll(text, delimiter, ","), t.dimensions, t.coordinates))
	if err != nil {
		return nil, fmt.Errorf("%.80q is not a vector of finite numbers of the type %s", text, coordinateNames[t.coordinates])
	}
	return vector, nil
}
