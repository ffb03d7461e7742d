package neo4j_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func runScriptText(t *testing.T, db *neo4jtest.DB, script string) (pipeline.Counts, error) {
	tally := pipeline.NewTally()
	err := neo4j.RunScript(t.Context(), db.DB, strings.NewReader(script), neo4j.ScriptOptions{Name: "s.cypher", Tally: tally})
	return tally.Summary().Counts, err
}

func TestScriptCommands(t *testing.T) {
	db := neo4jtest.Empty(t)
	counts, err := runScriptText(t, db, "\ufeff"+`:use neo4j
:param a => 1
:param b: 'x;y';
:params {c: $a + 1,
         d: date('2020-01-02')}
:param `+"`e f`"+` => [1.0, 2.5] // a remark
:begin
CREATE (:Gone);
:rollback
:BEGIN
:param g => 2 * 3
CREATE (:Kept {a: $a, b: $b, c: $c, d: $d, e: $`+"`e f`"+`, g: $g});
:commit
:auto UNWIND [1] AS i CALL (i) { CREATE (:Kept {i: i}) } IN TRANSACTIONS;
:exit
CREATE (:Late)`)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), []graph.Element{
		&graph.Node{ID: "1", Labels: []string{"Kept"}, Properties: map[string]any{
			"a": int64(1), "b": "x;y", "c": int64(2), "d": graph.Date{Year: 2020, Month: 1, Day: 2}, "e": []any{1.0, 2.5}, "g": int64(6),
		}},
		&graph.Node{ID: "2", Labels: []string{"Kept"}, Properties: map[string]any{"i": int64(1)}},
	})
	if want := (pipeline.Counts{Batches: 2, Committed: 2, NodesCreated: 2, PropertiesSet: 7, LabelsAdded: 2}); counts != want {
		t.Errorf("got %+v, want %+v", counts, want)
	}
}

func TestScriptFailuresSayWhereAndWhatIsLeft(t *testing.T) {
	db := neo4jtest.Empty(t)
	for _, c := range []struct {
		script string
		nodes  int64
		says   []string
	}{
		{"CREATE ();\n:begin\nCREATE ();\nRETURN 1/0;\n:commit", 1, []string{"s.cypher:4: / by zero", "up to line 1"}},
		{"\nCREATE (;", 0, []string{"s.cypher:2:", "SyntaxError", "No earlier statement"}},
		{":begin\nCREATE ();\n", 0, []string{"s.cypher:1: this transaction has no :commit"}},
		{":begin\n:begin", 0, []string{"s.cypher:2:", "still open"}},
		{":begin CREATE ();\n:commit", 0, []string{"alone on its line"}},
		{":commit", 0, []string{"no :begin"}},
		{":param a => 1\n:param clear\nCREATE ({a: $a})", 0, []string{"s.cypher:3:", ":param"}},
		{":param a => nonsense(", 0, []string{"s.cypher:1: :param:"}},
		{":use other\nCREATE ()", 0, []string{"--database"}},
		{":source other.cypher", 0, []string{"by itself"}},
		{":connect -p hunter2", 0, []string{"does not run the command :connect;"}},
		{"// nothing", 0, []string{"holds no statement"}},
		{"UNWIND [1, 0] AS i CALL (i) { CREATE ({i: 1 / i}) } IN TRANSACTIONS OF 1 ROW", 1, []string{"stay committed"}},
		{cypher.Header + "\nCREATE ();\nCREATE (), ()", 1, []string{"cut off", "up to line 2"}},
	} {
		_, err := runScriptText(t, db, c.script)
		for _, text := range c.says {
			if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%q: got %v, want an error with %q", c.script, err, text)
			}
		}
		if left := db.Value("MATCH (n) DELETE n RETURN count(*)"); left != c.nodes {
			t.Errorf("%q left %d nodes, want %d", c.script, left, c.nodes)
		}
	}
}

func TestScriptsInTheFormsOfAPOC(t *testing.T) {
	const script = `<begin>
CREATE CONSTRAINT UNIQUE_IMPORT_NAME FOR (node:~UNIQUE IMPORT LABEL~) REQUIRE (node.~UNIQUE IMPORT ID~) IS UNIQUE;
<commit>
<await>
:param rows => [{_id:0, properties:{born:date('2018-10-31'), name:"say \"hi\""}}, {_id:1, properties:{}}]
<begin>
UNWIND $rows AS row
CREATE (n:~UNIQUE IMPORT LABEL~{~UNIQUE IMPORT ID~: row._id}) SET n += row.properties SET n:A;
UNWIND [{start: {_id:0}, end: {_id:1}, properties:{since:2016}}] AS row
MATCH (start:~UNIQUE IMPORT LABEL~{~UNIQUE IMPORT ID~: row.start._id})
MATCH (end:~UNIQUE IMPORT LABEL~{~UNIQUE IMPORT ID~: row.end._id})
CREATE (start)-[r:KNOWS]->(end) SET r += row.properties;
<commit>
MATCH (n:~UNIQUE IMPORT LABEL~)  WITH n LIMIT 20000 REMOVE n:~UNIQUE IMPORT LABEL~ REMOVE n.~UNIQUE IMPORT ID~;
DROP CONSTRAINT UNIQUE_IMPORT_NAME;
`
	db := neo4jtest.Empty(t)
	for _, words := range [][3]string{{":begin", ":commit", "CALL db.awaitIndexes(300);"}, {"BEGIN", "COMMIT", "SCHEMA AWAIT"}} {
		form := strings.NewReplacer("~", "`", "<begin>", words[0], "<commit>", words[1], "<await>", words[2])
		if _, err := runScriptText(t, db, form.Replace(script)); err != nil {
			t.Fatal(err)
		}
		graphtest.Equal(t, graphtest.Snapshot(t, db.DB), []graph.Element{
			&graph.Node{ID: "0", Labels: []string{"A"}, Properties: map[string]any{"born": graph.Date{Year: 2018, Month: 10, Day: 31}, "name": `say "hi"`}},
			&graph.Node{ID: "1", Labels: []string{"A"}},
			&graph.Relationship{Type: "KNOWS", Start: "0", End: "1", Properties: map[string]any{"since": int64(2016)}},
		})
		db.Wipe()
	}
}

// The runner reads constants itself, so it must read them as the server does.
func TestScriptConstantsMeanWhatTheServerSays(t *testing.T) {
	db := neo4jtest.Empty(t)
	for _, constant := range []string{
		`'\\u0041'`, `'\\\u0041'`, `'\u005Cn'`, `'\u005C\u005Cu0041'`, `'\u005C\\u0041'`, `"\uD83D\uDE00\t\b\f\"'"`, `'\u0041\q'`, "-0.0", "1E3", "- 1", "0x1F", "-Infinity",
	} {
		if _, err := db.Query(t.Context(), "RETURN "+constant, nil); err != nil {
			continue // This version of Neo4j does not take it.
		}
		if _, err := runScriptText(t, db, ":param p => "+constant+"\nCREATE ({ours: $p, theirs: "+constant+"})"); err != nil {
			t.Fatal(constant, err)
		}
		row := db.Run("MATCH (n) WITH n, n.ours AS ours, n.theirs AS theirs DELETE n RETURN ours, theirs")[0]
		if ours, theirs := cypher.Literal(row["ours"]), cypher.Literal(row["theirs"]); ours != theirs {
			t.Errorf("%s is %s to the runner and %s to the server", constant, ours, theirs)
		}
	}
}

func TestScriptOfTheMoviesGraph(t *testing.T) {
	script := testfiles.Read(t, testfiles.Outside(t, "cypher/apoc/movies.cypher"))
	db := neo4jtest.Empty(t)
	counts, err := runScriptText(t, db, script)
	if err != nil || counts.NodesCreated != 169 || counts.RelationshipsCreated != 250 {
		t.Fatalf("got %+v, %v", counts, err)
	}
	db.WantCounts(169, 250)
}
