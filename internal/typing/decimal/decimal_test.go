package decimal

import (
	"testing"

	"github.com/graphferry/graphferry/graph"
)

func TestKind(t *testing.T) {
	for want, columns := range map[graph.Kind][][2]int{
		graph.KindInteger: {{1, 0}, {18, 0}, {15, -3}},
		graph.KindFloat:   {{15, 2}, {1, 1}, {15, -4}},
		graph.KindString:  {{0, 0}, {19, 0}, {16, 2}, {16, -3}, {5, 400}},
	} {
		for _, c := range columns {
			if got := Kind(c[0], c[1]); got != want {
				t.Errorf("decimal(%d, %d): got %s, want %s", c[0], c[1], got, want)
			}
		}
	}
}
