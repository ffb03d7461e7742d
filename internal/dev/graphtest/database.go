package graphtest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// LoadAwkward runs fixtures/awkward.cypher.
func LoadAwkward(t testing.TB, db *bolt.DB) {
	t.Helper()
	for statement := range strings.SplitSeq(testfiles.Read(t, testfiles.Fixture(t, "awkward.cypher")), ";\n") {
		if statement != "" {
			query(t, db, statement, nil)
		}
	}
}

// Load creates a small graph, in one statement whose values are parameters.
func Load(t testing.TB, db *bolt.DB, elements []graph.Element) {
	t.Helper()
	for _, rule := range Only[*graph.SchemaRule](elements) {
		query(t, db, cypher.SchemaStatement(rule, false), nil)
	}
	var patterns []string
	params, variables := map[string]any{}, map[string]int{}
	for i, node := range Only[*graph.Node](elements) {
		variables[node.ID], params[fmt.Sprint("n", i)] = i, node.Properties
		patterns = append(patterns, fmt.Sprintf("(n%d%s $n%[1]d)", i, cypher.Labels(node.Labels...)))
	}
	for i, r := range Only[*graph.Relationship](elements) {
		params[fmt.Sprint("r", i)] = r.Properties
		patterns = append(patterns, fmt.Sprintf("(n%d)-[:%s $r%d]->(n%d)", variables[r.Start], cypher.Name(r.Type), i, variables[r.End]))
	}
	if len(patterns) > 0 {
		query(t, db, "CREATE "+strings.Join(patterns, ", "), params)
	}
}

// Snapshot reads a small database, bookkeeping aside, in the plainest way, as a check on the product's own readers.
func Snapshot(t testing.TB, db *bolt.DB) []graph.Element {
	t.Helper()
	rules, warnings, err := neo4jschema.Read(t.Context(), db)
	if err != nil || len(warnings) > 0 {
		t.Fatal(err, warnings)
	}
	var elements []graph.Element
	for _, rule := range rules {
		elements = append(elements, rule)
	}
	for _, row := range query(t, db, "MATCH (n) WHERE NOT n:_Graphferry RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS p", nil) {
		node := &graph.Node{ID: row["id"].(string), Properties: row["p"].(props)}
		for _, label := range row["labels"].([]any) {
			node.Labels = append(node.Labels, label.(string))
		}
		elements = append(elements, node)
	}
	for _, row := range query(t, db, "MATCH (a)-[r]->(b) RETURN elementId(a) AS a, type(r) AS type, elementId(b) AS b, properties(r) AS p", nil) {
		elements = append(elements, &graph.Relationship{
			Type: row["type"].(string), Start: row["a"].(string), End: row["b"].(string), Properties: row["p"].(props),
		})
	}
	return elements
}

// EqualOn is [Equal] for a graph that a Neo4j of this version has stored. After 5, it has other options for the
// quantization of a vector index, into which it turns those of [Awkward].
func EqualOn(t testing.TB, version string, got, want []graph.Element) {
	t.Helper()
	if !strings.HasPrefix(version, "5.") {
		for _, rule := range Only[*graph.SchemaRule](slices.Concat(got, want)) {
			maps.DeleteFunc(rule.Config, func(name string, _ any) bool {
				return strings.HasPrefix(name, "vector.quantization") || name == "vector.default_search_expansion_factor"
			})
		}
	}
	Equal(t, got, want)
}

func query(t testing.TB, db *bolt.DB, statement string, params map[string]any) []map[string]any {
	t.Helper()
	rows, err := db.Query(t.Context(), statement, params)
	if err != nil {
		t.Fatalf("%.300s: %v", statement, err)
	}
	return rows
}
