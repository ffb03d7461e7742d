package cypher_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/cypher"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func replay(t *testing.T, db *neo4jtest.DB, text string) {
	t.Helper()
	if err := neo4j.RunScript(t.Context(), db.DB, strings.NewReader(text), neo4j.ScriptOptions{Name: "s.cypher"}); err != nil {
		t.Fatal(err)
	}
}

// awkwardAsStored returns the awkward graph with this server's own index options, and leaves the database empty.
func awkwardAsStored(t *testing.T, db *neo4jtest.DB) []graph.Element {
	graphtest.LoadAwkward(t, db.DB)
	defer db.Wipe()
	return graphtest.Snapshot(t, db.DB)
}

// A snapshot would show a helper's label, property or constraint, so these tests also prove that none is left.

func TestCypherShellReplaysEverything(t *testing.T) {
	db := neo4jtest.Empty(t)
	want := slices.Concat(awkwardAsStored(t, db), graphtest.Random(7, graphtest.Shape{Nodes: 12, Relationships: 12, Without: []graph.Kind{graph.KindBytes}}))
	want = append(want, oddities())
	// The shell evaluates a batch itself unless one value needs the server, so each element gets its own batch.
	shell, err := neo4jtest.Shell(db.URI, "-f", testfiles.Write(t, "s.cypher", script(t, want, cypher.Options{BatchSize: 1})))
	testserver.Need(t, err)
	if err := testserver.Run(shell); err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
}

func TestRunScriptReplaysEachForm(t *testing.T) {
	db := neo4jtest.Empty(t)
	awkward, seed := awkwardAsStored(t, db), uint64(0)
	for _, name := range []string{"shell", "plain", "merge"} {
		seed++
		want := slices.Concat(awkward, graphtest.Random(seed, graphtest.Shape{Nodes: 10, Relationships: 15, Shuffled: true}))
		replay(t, db, script(t, want, forms[name]))
		graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
		db.Wipe()
	}
}

func TestPlainFormNeedsOnlyADriver(t *testing.T) {
	db := neo4jtest.Empty(t)
	want := graphtest.WithoutSchema(graphtest.Awkward())
	want = append(want,
		&graph.Node{ID: "bare"},
		oddities(),
		&graph.Relationship{Type: "TO_NO_PROPERTIES", Start: "two keys", End: "bare"},
	)
	statements := strings.Split(script(t, want, cypher.Options{Plain: true}), ";\n")
	for _, statement := range statements[:len(statements)-1] {
		db.Run(statement)
	}
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
}

func TestHelpersLeaveManyNodes(t *testing.T) {
	db := neo4jtest.Empty(t)
	var nodes []graph.Element
	for i := range 10001 {
		nodes = append(nodes, &graph.Node{ID: fmt.Sprint(i)})
	}
	replay(t, db, script(t, nodes, cypher.Options{}))
	if bare := db.Value("MATCH (n) WHERE labels(n) = [] AND keys(n) = [] RETURN count(n)"); bare != int64(len(nodes)) {
		t.Errorf("%d nodes are bare, want %d", bare, len(nodes))
	}
}

func TestMergeCanBeReplayed(t *testing.T) {
	db := neo4jtest.Empty(t)
	link := func(kind string, properties props) graph.Element {
		return &graph.Relationship{Type: kind, Start: "a", End: "b", Properties: properties}
	}
	want := []graph.Element{
		&graph.Node{ID: "a", Labels: []string{"Extra", "A"}, Properties: props{"id": int64(1), "name": "Ann"}},
		&graph.Node{ID: "b", Labels: []string{"B"}, Properties: props{"day": graph.Date{Year: 2020, Month: 1, Day: 2}, "n": "x"}},
		link("ALONE", props{"weight": 1.0}),
		link("R", props{"id": int64(1)}), link("R", props{"id": int64(2)}), link("R", nil), link("R", nil), link("R", props{"nan": math.NaN()}),
		&graph.SchemaRule{Name: "a_id", Kind: graph.UniqueConstraint, Tokens: []string{"A"}, Properties: []string{"id"}},
	}
	var warnings []string
	o := cypher.Options{Merge: true, BatchSize: 1, Keys: map[string][]string{"B": {"n", "day"}}, Warn: func(w string) { warnings = append(warnings, w) }}
	text := script(t, want, o)
	replay(t, db, text)
	db.Run("MATCH (a:A)-[r:ALONE]->() SET a.name = 'changed', a.own = true, r.weight = 2 REMOVE a:Extra")
	db.Run("MATCH ()-[r:R]->() WHERE keys(r) = [] WITH r LIMIT 1 DELETE r")
	replay(t, db, text)
	want[0].(*graph.Node).Properties["own"] = true
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)

	if len(warnings) > 0 {
		t.Errorf("with keys for all, it warns: %q", warnings)
	}
	o.Keys = map[string][]string{"Bee": {"n"}}
	if script(t, want, o); len(warnings) != 2 || !strings.Contains(warnings[0], "Bee") || !strings.Contains(warnings[1], "`B` have no key (1 in all)") {
		t.Errorf("got the warnings %q", warnings)
	}
}
