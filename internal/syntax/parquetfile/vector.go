package parquetfile

import (
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/graphferry/graphferry/graph"
)

// A column of vectors whose coordinates have one type is a list of numbers, as other programs expect of embeddings.
// Its hint, such as vector<FLOAT32>, names the type.

func vectorHint(t graph.CoordinateType) string { return fmt.Sprintf("%s<%s>", graph.KindVector, t) }

// hintedCoordinates is the inverse of vectorHint. It returns nil for any other hint.
func hintedCoordinates(kind string) *graph.CoordinateType {
	name, isVector := strings.CutPrefix(kind, graph.KindVector.String()+"<")
	t, known := graph.CoordinateTypeNamed(strings.TrimSuffix(name, ">"))
	if !isVector || !known {
		return nil
	}
	return &t
}

func vectorNode(t graph.CoordinateType) parquet.Node {
	coordinate := leafNodes[graph.KindInteger]
	switch t {
	case graph.Float32:
		coordinate = parquet.Leaf(parquet.FloatType)
	case graph.Float64:
		coordinate = leafNodes[graph.KindFloat]
	}
	return parquet.List(parquet.Optional(coordinate))
}

// vector adds the coordinates of a vector that is defined at the given level, within so many lists.
func (s *shredder) vector(c *column, vector graph.Vector, repetition, definition, lists int) {
	for _, coordinate := range vector.List() {
		if vector.Type() == graph.Float32 {
			coordinate = float32(coordinate.(float64))
		}
		s.add(c.first, parquet.ValueOf(coordinate), repetition, definition+2) // A level for the list, and one for its item.
		repetition = lists + 1
	}
}

func (r *Reader) vector(n *node, numbers []any) any {
	vector, err := graph.VectorOf(*n.coordinates, numbers)
	if err != nil {
		r.noteFault(n, err)
		return numbers
	}
	return vector
}
