package graph_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
)

func TestVectorsAndUUIDsSurviveTextJSONAndTemporaryFiles(t *testing.T) {
	for name, value := range graphtest.RecentValues() {
		if graph.KindOf(value) == graph.KindList {
			continue
		}
		fromText, textErr := graph.Parse(graph.KindOf(value), graph.Text(value))
		fromJSON, jsonErr := typedjson.Parse(typedjson.Append(nil, value))
		decoder := codec.Decoder(codec.AppendValue(nil, value))
		if decoded := decoder.Value(); fromText != value || fromJSON != value || decoded != value {
			t.Errorf("%s: got %.80v (%v), %.80v (%v) and %.80v", name, fromText, textErr, fromJSON, jsonErr, decoded)
		}
	}
}

func TestAVectorIsWrittenWithItsFewestDigitsAndListedExactly(t *testing.T) {
	v := graphtest.Vector(graph.Float32, 0.1, int64(2))
	got := v.String() + " " + string(graph.AppendJSON(nil, v)) + " " + graph.Text(v.List())
	if want := "vector([0.1,2.0], 2, FLOAT32) [0.1,2.0] [0.10000000149011612,2.0]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if !graph.Storable(v) || graph.Storable([]any{v}) {
		t.Error("a vector is a property, and a list of them is none")
	}
}

func TestAVectorRefusesWhatItsTypeCannotHold(t *testing.T) {
	for _, c := range []struct {
		coordinates graph.CoordinateType
		numbers     []any
		want        string
	}{
		{graph.Float32, nil, "from 1 to 4096"},
		{graph.Float32, slices.Repeat([]any{1.0}, 4097), "not 4097"},
		{graph.Float32, []any{1.0, 1e39}, "coordinate 2"},
		{graph.Float32, []any{"1"}, `can't be "1"`},
		{graph.Float32, []any{nil}, "can't be null"},
		{graph.Float64, []any{math.NaN()}, "NaN"},
		{graph.Float64, []any{int64(1<<53 + 1)}, "9007199254740993"},
		{graph.Integer8, []any{int64(128)}, "INTEGER8 can't be 128"},
		{graph.Integer64, []any{0.5}, "0.5"},
		{99, []any{1.0}, "no type"},
	} {
		if _, err := graph.VectorOf(c.coordinates, c.numbers); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
	for _, text := range []string{"", "[1]", "vector([], 0, FLOAT32)", "vector([1], 2, FLOAT32)", "vector([1], 1, TEXT)", "vector([1.5], 1, INT8)", "vector([1], 1, INT8"} {
		if value, err := graph.Parse(graph.KindVector, text); err == nil {
			t.Errorf("%q reads as %v", text, value)
		}
	}
	for _, text := range []string{"", "550e8400e29b41d4a716446655440000", "550e8400-e29b-41d4-a716-44665544000g"} {
		if value, err := graph.Parse(graph.KindUUID, text); err == nil {
			t.Errorf("%q reads as %v", text, value)
		}
	}
}
