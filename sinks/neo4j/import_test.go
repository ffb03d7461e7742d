package neo4j_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func importElements(t *testing.T, db *neo4jtest.DB, elements []graph.Element, options neo4j.ImportOptions) (pipeline.Summary, error) {
	options.Name, options.Tally = "test", pipeline.NewTally()
	err := neo4j.Import(t.Context(), db.DB, graphtest.Reader(elements...), options)
	return options.Tally.Summary(), err
}

func TestImportKeepsRandomGraphsAndLeavesNoHelper(t *testing.T) {
	db := neo4jtest.Empty(t)
	for seed := range simulation.Seeds(3) {
		db.Wipe()
		want := graphtest.Random(seed, graphtest.Shape{Shuffled: true})
		options := neo4j.ImportOptions{Memory: int64(seed % 2 * 2000)}
		options.BatchSize = 7
		_, err := importElements(t, db, want, options)
		succeed(t, err)
		graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
		wantValue(t, db, "MATCH (n:_Graphferry) RETURN count(n)", "0")
	}
}

func chain(n int) (elements []graph.Element) {
	for i := range n {
		elements = append(elements, &graph.Node{ID: fmt.Sprint(i), Labels: []string{"X"}, Properties: row{"n": int64(i)}})
		if i > 0 {
			elements = append(elements, &graph.Relationship{Type: "NEXT", Start: fmt.Sprint(i - 1), End: fmt.Sprint(i), Properties: row{"n": int64(i)}})
		}
	}
	return elements
}

func TestImportCommitsInBatchesAndNeedsAppendToAdd(t *testing.T) {
	db := neo4jtest.Empty(t)
	var nodes []graph.Element
	for _, node := range graphtest.Only[*graph.Node](chain(25)) {
		nodes = append(nodes, node)
	}
	options := neo4j.ImportOptions{}
	options.BatchSize = 10
	if summary, err := importElements(t, db, nodes, options); err != nil || summary.Batches != 3 {
		t.Fatalf("%+v, %v", summary, err)
	}
	if _, err := importElements(t, db, nodes, options); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("without Append: %v", err)
	}
	options.Append = true
	_, err := importElements(t, db, nodes, options)
	succeed(t, err)
	wantValue(t, db, "MATCH (n) RETURN count(n)", "50")
}

func TestImportFindsBadElementsBeforeItWrites(t *testing.T) {
	db := neo4jtest.Empty(t)
	at := func(line int64) graph.Origin { return graph.Origin{Source: "file", Line: line} }
	elements := append(chain(3),
		&graph.Node{ID: "1", Origin: at(1)},
		&graph.Node{ID: "map", Properties: row{"a": row{}}, Origin: at(2)},
		&graph.Relationship{Type: "R", Start: "0", End: "absent", Origin: at(3)},
		&graph.Relationship{Start: "0", End: "1", Origin: at(4)},
	)
	_, err := importElements(t, db, elements, neo4j.ImportOptions{})
	wantError(t, err, `file:1: an earlier node has the id "1" too`)
	db.WantCounts(0, 0)
	options, rejects := neo4j.ImportOptions{}, &rejectList{}
	options.Rejects = rejects
	_, err = importElements(t, db, elements, options)
	succeed(t, err)
	if db.WantCounts(3, 2); fmt.Sprint(rejects.origins) != "[file:1 file:2 file:3 file:4]" {
		t.Errorf("rejected %v", rejects.origins)
	}
}

func TestImportResumesAmongNodesAndAmongRelationships(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE CONSTRAINT FOR (x:X) REQUIRE x.n IS UNIQUE")
	db.Run("CREATE CONSTRAINT FOR ()-[r:NEXT]-() REQUIRE r.n IS UNIQUE")
	db.Run("CREATE (:X:Obstacle {n: 7}), (o:Obstacle)-[:NEXT {n: 5}]->(o)")
	options := neo4j.ImportOptions{Append: true}
	options.BatchSize = 3
	for _, removal := range []string{"MATCH (o:X:Obstacle) DELETE o", "MATCH (o:Obstacle) DETACH DELETE o"} {
		_, err := importElements(t, db, chain(10), options)
		wantError(t, err, "ConstraintValidationFailed")
		db.Run(removal)
		options.Append = false
	}
	if _, err := importElements(t, db, chain(9), options); !errors.Is(err, pipeline.ErrInputChanged) {
		t.Errorf("with another graph: %v", err)
	}
	_, err := importElements(t, db, chain(10), options)
	succeed(t, err)
	graphtest.Equal(t, graphtest.WithoutSchema(graphtest.Snapshot(t, db.DB)), chain(10))
	wantValue(t, db, "MATCH (n:_Graphferry) RETURN count(n)", "0")
}

func TestImportReportsARuleThatTheEditionLacks(t *testing.T) {
	db := neo4jtest.Empty(t)
	rule := &graph.SchemaRule{Name: "has_n", Kind: graph.ExistsConstraint, Tokens: []string{"X"}, Properties: []string{"n"}}
	summary, err := importElements(t, db, append(chain(1), rule), neo4j.ImportOptions{})
	succeed(t, err)
	wantError(t, fmt.Errorf("%v", summary.Warnings), "has_n was left out")
}
