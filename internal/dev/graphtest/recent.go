package graphtest

import (
	"maps"
	"math"
	"slices"

	"github.com/graphferry/graphferry/graph"
)

// Vector returns a vector that is known to be valid.
func Vector(t graph.CoordinateType, numbers ...any) graph.Vector {
	vector, err := graph.VectorOf(t, numbers)
	if err != nil {
		panic(err)
	}
	return vector
}

// RecentValues returns, by name, values of the types that Neo4j gained after 5.26, at their limits.
func RecentValues() map[string]any {
	id := graph.UUID{0x55, 0x0e, 0x84, 0x00, 0xe2, 0x9b, 0x41, 0xd4, 0xa7, 0x16, 0x44, 0x66, 0x55, 0x44, 0x00, 0xff}
	roundsTwice := float64(math.Float32frombits(0x15ae43fd))
	return map[string]any{
		"float32":   Vector(graph.Float32, 0.1, -2.0, math.MaxFloat32, math.SmallestNonzeroFloat32, roundsTwice),
		"float64":   Vector(graph.Float64, 0.1, -math.MaxFloat64, math.SmallestNonzeroFloat64),
		"integer8":  Vector(graph.Integer8, int64(math.MinInt8), int64(math.MaxInt8)),
		"integer16": Vector(graph.Integer16, int64(math.MinInt16), int64(math.MaxInt16)),
		"integer32": Vector(graph.Integer32, int64(math.MinInt32), int64(math.MaxInt32)),
		"integer64": Vector(graph.Integer64, int64(math.MinInt64), int64(math.MaxInt64)),
		"widest":    Vector(graph.Float32, slices.Repeat([]any{0.25}, 4096)...),
		"uuid":      id,
		"uuids":     []any{id, graph.UUID{}},
	}
}

// Recent returns a graph of [RecentValues]. Its property "mixed" has another type on each node.
func Recent() []graph.Element {
	values := RecentValues()
	elements := []graph.Element{&graph.Node{ID: "all", Labels: []string{"All"}, Properties: RecentValues()}}
	values["list"], values["text"] = []any{0.1, 2.0}, graph.Text(values["uuid"])
	for _, name := range slices.Sorted(maps.Keys(values)) {
		elements = append(elements, &graph.Node{ID: name, Labels: []string{"One"}, Properties: map[string]any{"name": name, "mixed": values[name]}})
	}
	return append(elements, &graph.Relationship{Type: "NEAR", Start: "all", End: "uuid", Properties: RecentValues()})
}
