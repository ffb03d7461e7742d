package shape_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

func TestVectorAndUUIDTypes(t *testing.T) {
	for _, c := range []struct {
		typeName string
		value    any
		want     string
	}{
		{"vector", []any{0.1, int64(2)}, "vector vector([0.1,2.0], 2, FLOAT32)"},
		{"vector", "[0.100000001, -0.006929283495992422]", "vector vector([0.1,-0.0069292835], 2, FLOAT32)"},
		{"vector", "0.5; 1", "vector vector([0.5,1.0], 2, FLOAT32)"},
		{"vector", "vector([1], 1, INT8)", "vector vector([1], 1, INTEGER8)"},
		{"vector", "[ 1.   -0.25]", "vector vector([1.0,-0.25], 2, FLOAT32)"},
		{"float[]", graphtest.Vector(graph.Float32, 0.5), "list [0.5]"},
		{"vector", " ", "null "},
		{"vector", []any{0.123456789012}, "e has coordinates such as 0.123456789012, which are rounded to FLOAT32"},
		{"vector", []any{int64(1<<24 + 1)}, "such as 16777217, which are rounded"},
		{"Vector<Float64>", []any{0.123456789012}, "vector vector([0.123456789012], 1, FLOAT64)"},
		{"vector<int16>", "vector([1], 1, INT8)", "vector vector([1], 1, INTEGER16)"},
		{"vector<int8>", []any{int64(200)}, "INTEGER8 can't be 200"},
		{"vector", "0.5;x", `coordinate 2: "x" is not a number`},
		{"vector", "[]", "from 1 to 4096"},
		{"vector", true, "needs a list of numbers"},
		{"vector(3)", nil, "write vector, which is vector<float32>"},
		{"vector[]", nil, "unknown type"},
		{"uuid", " 550E8400-e29b-41d4-a716-446655440000", "uuid 550e8400-e29b-41d4-a716-446655440000"},
		{"uuid", "550e8400", "not a valid uuid"},
	} {
		var got string
		converter, err := shape.NewConverter("e", c.typeName, "", sources.Text{}, func(warning string) { got = warning })
		var value any
		if err == nil {
			value, err = converter.Convert(c.value)
		}
		if err != nil {
			got = err.Error()
		} else if got == "" {
			got = fmt.Sprint(graph.KindOf(value), " ", graph.Text(value))
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s of %v: got %s, want %s", c.typeName, c.value, got, c.want)
		}
	}
}
