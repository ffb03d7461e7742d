package codec_test

import (
	"bytes"
	"maps"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

func TestElementsComeBackExactly(t *testing.T) {
	for seed := range uint64(20) {
		want := graphtest.Random(seed, graphtest.Shape{})
		var encoded []byte
		for _, element := range want {
			encoded = codec.AppendElement(encoded, element)
		}
		var got []graph.Element
		for d := codec.Decoder(encoded); len(d) > 0; {
			got = append(got, d.Element())
		}
		graphtest.Equal(t, got, want)
	}
}

func TestValuesOfDifferentTypesDiffer(t *testing.T) {
	values := []any{nil, false, int64(0), 0.0, "", []byte{}, []any{}, map[string]any{}, graph.LocalTime(0), graph.Duration{}}
	for i, a := range values {
		for _, b := range values[:i] {
			if bytes.Equal(codec.AppendValue(nil, a), codec.AppendValue(nil, b)) {
				t.Errorf("%#v and %#v have the same bytes", a, b)
			}
		}
	}
}

func TestFieldsAreReadAsAMap(t *testing.T) {
	d := codec.Decoder(codec.AppendFields(nil, []string{"b", "a"}, []any{int64(1), "text"}))
	got, want := d.Map(), map[string]any{"a": "text", "b": int64(1)}
	if !maps.Equal(got, want) || len(d) > 0 {
		t.Errorf("got %v and %d bytes more, want %v", got, len(d), want)
	}
}
