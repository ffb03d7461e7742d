package graphferry_test

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
)

// asListsAndText returns graphtest.Recent as a server holds it that lacks its types.
func asListsAndText() []graph.Element {
	elements := graphtest.Recent()
	convert := func(properties map[string]any) {
		for name, value := range properties {
			switch v := value.(type) {
			case graph.Vector:
				properties[name] = v.List()
			case graph.UUID:
				properties[name] = v.String()
			case []any:
				if graph.KindOf(v[0]) == graph.KindUUID {
					properties[name] = []any{graph.Text(v[0]), graph.Text(v[1])}
				}
			}
		}
	}
	for _, node := range graphtest.Only[*graph.Node](elements) {
		convert(node.Properties)
	}
	convert(graphtest.Only[*graph.Relationship](elements)[0].Properties)
	return elements
}

func TestAnImportMakesListsAndTextWhereVectorsAndUUIDsCannotBeStored(t *testing.T) {
	servers := []*neo4jtest.DB{configuredServer(t), neo4jtest.EmptyOn(t, neo4jtest.Latest)}
	inFolder(t, nil)
	wanted := []string{"vectors in mixed become lists", "UUIDs in mixed become text"}
	for name := range graphtest.RecentValues() {
		wanted = append(wanted, " in "+name+" become")
	}
	for name, o := range map[string]formats.Options{
		"g.jsonl": {}, "g.cypher": {}, "plain.cypher": {Dialect: "plain"}, "merge.cypher": {Merge: true, MergeKeys: map[string][]string{"One": {"name"}}},
	} {
		writeGraph(t, name, o, graphtest.Recent()...)
		for _, db := range servers {
			wantWarnings(t, importInto(t, db, name), wanted...)
			graphtest.Equal(t, graphtest.Snapshot(t, db.DB), asListsAndText())
		}
	}
}

func TestTheServerComputesAScriptsVectorsAndUUIDsExactly(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	inFolder(t, nil)
	writeGraph(t, "g.cypher", formats.Options{Dialect: "plain"}, &graph.Node{ID: "1", Properties: graphtest.RecentValues()})
	script, err := os.ReadFile("g.cypher")
	check(t, err)
	// Community would refuse the commit, so the statement returns what it would store.
	statement := strings.Split(string(script), ";\n")[1]
	statement = strings.Replace(strings.TrimSuffix(statement, ")"), "CREATE (n:_GraphferryReplay {_graphferry_id: row[0],", "RETURN {", 1)
	if diff := cmp.Diff(graphtest.RecentValues(), db.Value(statement)); diff != "" {
		t.Error(diff)
	}
}

func TestAScriptsParameterBecomesAListAndNoMap(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	inFolder(t, map[string]string{"g.cypher": ":param {v: vector([1, 2], 2, INT8)}\nCREATE (:Doc {v: $v});\n"})
	wantWarnings(t, importInto(t, db, "g.cypher"), "the vectors in v become lists")
	if got := db.Value("MATCH (n:Doc) RETURN n.v"); !cmp.Equal(got, []any{int64(1), int64(2)}) {
		t.Errorf("got %v", got)
	}
}

func TestDiffTellsAVectorFromItsListAndFromAnotherType(t *testing.T) {
	inFolder(t, nil)
	values := []any{graphtest.Vector(graph.Float32, 0.5), graphtest.Vector(graph.Float64, 0.5), []any{0.5}, graph.UUID{}, graph.UUID{}.String()}
	for i, a := range values {
		for j, b := range values {
			writeGraph(t, "a.jsonl", formats.Options{Overwrite: true}, &graph.Node{ID: "1", Properties: map[string]any{"p": a}})
			writeGraph(t, "b.graphml", formats.Options{Overwrite: true}, &graph.Node{ID: "1", Properties: map[string]any{"p": b}})
			result, err := graphferry.Diff(t.Context(), "a.jsonl", "b.graphml", graphferry.DiffOptions{})
			if err != nil || (result.Total == 0) != (i == j) {
				t.Errorf("%v and %v: got %+v, %v", a, b, result.Report, err)
			}
		}
	}
}

const (
	documentsJob = `version: 1
sources:
  documents: {location: documents.csv, types: {id: uuid, cites: uuid}}
nodes:
  - source: documents
    label: Doc
    key: {id: id, tenant: {value: 99999999-0000-0000-0000-000000000000, type: uuid}}
    properties: {embedding: {field: e, type: vector}}
    delete: missing
relationships:
  - source: documents
    type: CITES
    start: {label: Doc, key: {id: id, tenant: {value: 99999999-0000-0000-0000-000000000000, type: uuid}}}
    end: {label: Doc, key: {id: cites, tenant: {value: 99999999-0000-0000-0000-000000000000, type: uuid}}}
`
	twoDocuments = `id,cites,e
10000000-0000-0000-0000-000000000000,20000000-0000-0000-0000-000000000000,"[0.5, 1]"
20000000-0000-0000-0000-000000000000,,"[0.25, 2]"
`
	thirdDocument = "30000000-0000-0000-0000-000000000000,,\n"
)

func TestAJobThatDeletesFindsItsUUIDKeysAgainAsText(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, map[string]string{"job.yaml": documentsJob, "documents.csv": twoDocuments + thirdDocument})
	result, err := graphferry.Run(t.Context(), "job.yaml", graphferry.RunOptions{To: "job.jsonl"})
	check(t, err)
	if text, _ := os.ReadFile("job.jsonl"); !strings.Contains(string(text), `{"$vector":"vector([0.5,1.0], 2, FLOAT32)"}`) || len(result.Warnings) > 0 {
		t.Errorf("a run into a file gave %s and the warnings %q", text, result.Warnings)
	}

	result, err = graphferry.Run(t.Context(), "job.yaml", graphferry.RunOptions{})
	check(t, err)
	wantWarnings(t, result.Warnings, "UUIDs in id become text", "UUIDs in tenant become text", "vectors in embedding become lists")
	db.WantCounts(3, 1)

	check(t, os.WriteFile("documents.csv", []byte(twoDocuments), 0o644))
	result, err = graphferry.Run(t.Context(), "job.yaml", graphferry.RunOptions{})
	check(t, err)
	if result.NodesDeleted != 1 || result.NodesCreated != 0 {
		t.Errorf("got %+v", result.Summary)
	}
	got := db.Value("MATCH (a)-[:CITES]->(b) RETURN [a.id, b.embedding]")
	if want := `["10000000-0000-0000-0000-000000000000",[0.25,2.0]]`; graph.Text(got) != want {
		t.Errorf("got %v", got)
	}
}

func TestAStatementGetsListsAndTextWhereVectorsAndUUIDsCannotBeStored(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, map[string]string{
		"documents.csv": twoDocuments,
		"job.yaml":      "version: 1\nsources: {d: {location: documents.csv, types: {id: uuid, e: vector}}}\nqueries: [{source: d, cypher: 'CREATE (n:Doc) SET n = row'}]",
	})
	iterated, err := graphferry.Iterate(t.Context(), "documents.csv", neo4j.Statement{Cypher: "CREATE (:Doc {id: row.id, e: row.e})"},
		graphferry.IterateOptions{Source: sources.Options{Types: map[string]string{"id": "uuid", "e": "vector"}}})
	check(t, err)
	ran, err := graphferry.Run(t.Context(), "job.yaml", graphferry.RunOptions{})
	check(t, err)
	for _, result := range []graphferry.Result{iterated, ran} {
		wantWarnings(t, result.Warnings, "UUIDs in id become text", "vectors in e become lists")
	}
	if found := db.Value("MATCH (n:Doc {id: '10000000-0000-0000-0000-000000000000', e: [0.5, 1.0]}) RETURN count(n)"); found != int64(2) {
		t.Errorf("found %v", found)
	}
}
