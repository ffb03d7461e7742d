package indexoptions

import (
	"testing"

	"github.com/graphferry/graphferry/graph"
)

type options = map[string]any

func TestOnlyChosenOptionsMakeIndexesDiffer(t *testing.T) {
	on, off := options{quantizationEnabled: true}, options{quantizationEnabled: false}
	binary := options{quantizationType: "BINARY", expansionFactor: 3.0}
	for _, c := range []struct {
		a, b options
		same bool
	}{
		{on, binary, true},
		{on, options{quantizationType: "SCALAR", expansionFactor: 1.5}, true},
		{off, options{quantizationType: "NONE", expansionFactor: 1.0}, true},
		{nil, binary, true},
		{nil, options{"vector.hnsw.m": int64(16), "spatial.wgs-84.max": []any{180.0, 90.0}}, true},
		{off, binary, false},
		{off, on, false},
		{off, nil, false},
		{on, options{quantizationType: "NONE"}, false},
		{on, options{quantizationType: "BINARY", expansionFactor: 9.0}, false},
		{binary, options{quantizationType: "SCALAR", expansionFactor: 1.5}, false},
		{nil, options{"vector.hnsw.m": int64(32)}, false},
		{nil, options{"unheard.of": nil, "vector.dimensions": int64(3)}, false},
	} {
		for _, pair := range [][2]options{{c.a, c.b}, {c.b, c.a}} {
			a, b := Comparable(pair[0], pair[1])
			if (graph.Text(a) == graph.Text(b)) != c.same {
				t.Errorf("%v and %v compare as %v and %v", pair[0], pair[1], a, b)
			}
		}
	}
}
