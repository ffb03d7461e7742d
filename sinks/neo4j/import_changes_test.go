package neo4j_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func TestAnImportTellsWhatItCreatedByLabelAndType(t *testing.T) {
	db := neo4jtest.Empty(t)
	for seed := range uint64(3) {
		db.Wipe()
		elements := graphtest.Random(seed, graphtest.Shape{Shuffled: true})
		for _, id := range []string{"taken", "refused"} {
			elements = append(elements, &graph.Node{ID: id, Labels: []string{"Once"}, Properties: row{"code": "same"}})
		}
		db.Run("CREATE CONSTRAINT FOR (n:Once) REQUIRE n.code IS UNIQUE")
		options := neo4j.ImportOptions{Append: true}
		options.BatchSize, options.Tally, options.Rejects = 7, pipeline.NewTally(), &targettest.Rejects{}
		succeed(t, neo4j.Import(t.Context(), db.DB, graphtest.Reader(elements...), options))

		want := &pipeline.Tally{}
		want.AddChanges(pipeline.Changes{What: pipeline.OfNodes, Name: "Once", Rejected: 1})
		for _, element := range graphtest.Snapshot(t, db.DB) {
			switch e := element.(type) {
			case *graph.Node:
				name := strings.Join(slices.Sorted(slices.Values(e.Labels)), ":")
				want.AddChanges(pipeline.Changes{What: pipeline.OfNodes, Name: name, Created: 1})
			case *graph.Relationship:
				want.AddChanges(pipeline.Changes{What: pipeline.OfRelationships, Name: e.Type, Created: 1})
			}
		}
		if !slices.Equal(options.Tally.Changes(), want.Changes()) {
			t.Errorf("seed %d:\ntold %+v\nwant %+v", seed, options.Tally.Changes(), want.Changes())
		}
	}
}
