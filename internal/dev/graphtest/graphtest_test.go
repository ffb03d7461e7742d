package graphtest_test

import (
	"math"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestAwkwardIsTheFixture(t *testing.T) {
	db := neo4jtest.Empty(t)
	graphtest.LoadAwkward(t, db.DB)
	db.WantCounts(graphtest.AwkwardNodes, graphtest.AwkwardRelationships)
	got, want := graphtest.Snapshot(t, db.DB), graphtest.Awkward()
	if len(got) != 68 {
		t.Errorf("the fixture has %d items, want 68", len(got))
	}
	graphtest.EqualOn(t, neo4jtest.Version(), got, want)
}

func TestNeo4jStoresRandomGraphsUnchanged(t *testing.T) {
	db := neo4jtest.Empty(t)
	for seed := range uint64(3) {
		want := graphtest.Random(seed, graphtest.Shape{})
		graphtest.Load(t, db.DB, want)
		graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
		db.Wipe()
	}
}

func TestDifferencesSeeTypes(t *testing.T) {
	values := []any{int64(0), 0.0, math.Copysign(0, -1), math.NaN(), "0", []byte{0}, []any{int64(0)}, graph.LocalTime(0), false}
	with := func(value any) []graph.Element {
		return []graph.Element{&graph.Node{Properties: map[string]any{"p": value}}}
	}
	for i, a := range values {
		for j, b := range values {
			if missing, extra := graphtest.Differences(with(a), with(b)); (len(missing)+len(extra) == 0) != (i == j) {
				t.Errorf("%#v against %#v: missing %v, extra %v", a, b, missing, extra)
			}
		}
	}
}
