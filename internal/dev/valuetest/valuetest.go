// Package valuetest checks the values that readers give.
package valuetest

import (
	"testing"

	"github.com/graphferry/graphferry/graph"
)

// Check fails the test unless a value is a graph value at every depth, and each time and point in it is one that its
// own text stands for.
func Check(t testing.TB, value any) {
	t.Helper()
	switch v := value.(type) {
	case nil, bool, int64, float64, string, []byte:
	case []any:
		for _, item := range v {
			Check(t, item)
		}
	case map[string]any:
		for _, item := range v {
			Check(t, item)
		}
	default:
		again, err := graph.Parse(graph.KindOf(value), graph.Text(value))
		if err != nil || again != value {
			t.Errorf("%#v is no valid value: its text gives %#v, %v", value, again, err)
		}
	}
}
