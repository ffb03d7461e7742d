package admincsv

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
)

func TestAVectorColumnOfAnotherToolHoldsItsCellsToItsHeader(t *testing.T) {
	f, err := parseField("E:VECTOR{COORDINATETYPE: BYTE, DIMENSIONS: 2}", &arguments{})
	if err != nil {
		t.Fatal(err)
	}
	for cell, want := range map[string]string{
		"1| -2": "vector([1,-2], 2, INTEGER8)", "1": "has 1 coordinates, and the header says 2", "1|300": "of the type byte", "1,2|3": "of the type byte",
	} {
		value, err := f.kind.parseVector(cell, "|")
		got := graph.Text(value)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", cell, got, want)
		}
	}
}
