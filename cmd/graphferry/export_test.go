package main

import (
	"database/sql"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/diff"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

const smallGraph = `{"type":"node","id":"1","labels":["A"],"properties":{"name":"Ann","score":1,"tags":[]}}
{"type":"node","id":"2","labels":["A"],"properties":{"name":"Bob"}}
{"type":"relationship","id":"0","label":"R","start":{"id":"1"},"end":{"id":"2"}}
`

func (c *cli) wantNoFile(name string) {
	c.t.Helper()
	if _, err := os.Stat(c.path(name)); err == nil {
		c.t.Errorf("%s was written", name)
	}
}

func TestExportFromNeo4j(t *testing.T) {
	db := neo4jtest.Empty(t)
	graphtest.LoadAwkward(t, db.DB)
	c := newCLI(t, db.URI)
	summary := c.run(0, "export", "all.cypher.gz", "--json").summary()
	properties := db.Value("RETURN COUNT { MATCH (n) UNWIND keys(n) AS k RETURN k } + COUNT { MATCH ()-[r]->() UNWIND keys(r) AS k RETURN k }")
	if summary.Nodes != graphtest.AwkwardNodes || summary.Relationships != graphtest.AwkwardRelationships || summary.Properties != properties || len(summary.Warnings) > 0 {
		t.Errorf("got %+v, want the awkward graph's counts with %d properties", summary, properties)
	}
	c.run(0, "diff", db.URI, "all.cypher.gz")
	c.run(2, "export", "all.cypher.gz").says("--overwrite")

	part := c.run(0, "export", "all.cypher.gz", "--overwrite", "--json", "--induced", "--query", "MATCH (n:Pair) WHERE n.a IN $as RETURN n", "--param", `as=["X","Y"]`)
	if s := part.summary(); s.Nodes != 2 || s.Relationships != 2 {
		t.Errorf("the query gives %+v", s)
	}
	c.run(1, "diff", "neo4j", "all.cypher.gz")

	schema := c.run(0, "export", "-", "--format", "cypher", "--schema-only").stdout
	if strings.Count(schema, "\nCREATE ") != graphtest.AwkwardRules || strings.Contains(schema, "UNWIND") {
		t.Errorf("the schema alone is:\n%s", schema)
	}
	c.run(2, "export", "no.jsonl", "--query", "MATCH (n) SET n.touched = true RETURN n").says("would write")
	c.run(1, "export", "no.jsonl", "--query", "MATCH (n) WITH collect(n) AS nodes UNWIND [1, 0] AS i RETURN nodes[1 / i]").says("/ by zero")
	c.wantNoFile("no.jsonl")
}

func TestExportConvertsWithoutAServer(t *testing.T) {
	c := newCLI(t)
	c.stdin = smallGraph
	c.run(0, "export", "g.graphml", "--from", "-", "--caption", "name").says("2 nodes, 1 relationship")
	c.run(0, "diff", "-", "g.graphml")

	c.run(1, "export", "bulk", "--format", "admin-csv", "--from", "g.graphml", "--strict").says("tags")
	c.wantNoFile("bulk")
	c.run(0, "export", "bulk", "--format", "admin-csv", "--from", "g.graphml").says("warning: ", "tags", "neo4j-admin database import full neo4j @import.args")

	c.run(0, "export", "m.cypher", "--from", "g.graphml", "--merge").says("have no key")
	c.run(0, "export", "k.cypher", "--from", "g.graphml", "--merge", "--merge-key", "A.name", "--dialect", "plain")
	if script := testfiles.Read(t, c.path("k.cypher")); !strings.Contains(script, "MERGE (n:A {name: row[1]})") || strings.Contains(script, ":param") {
		t.Errorf("got the script:\n%s", script)
	}

	if estimate := c.run(0, "export", "e.gexf", "--from", "g.graphml", "--estimate").stdout; !strings.Contains(estimate, "nodes: 2\nrelationships: 1\nproperties: 4\nexpected size: about") {
		t.Errorf("got the estimate %q", estimate)
	}
	c.wantNoFile("e.gexf")

	whole := testfiles.Read(t, c.path("g.graphml"))
	c.write("cut.graphml", whole[:len(whole)-30])
	c.run(1, "export", "cut.jsonl", "--from", "cut.graphml").says("cut.graphml")
	c.wantNoFile("cut.jsonl")
}

func TestTypesOfAGraphFileFollowTheTimeZone(t *testing.T) {
	c := newCLI(t)
	c.write("in.graphml", `<graphml><key id="at" for="node" attr.name="at"/><graph><node id="1"><data key="at">2024-07-01T10:00:00</data></node></graph></graphml>`)
	export := []string{"export", "-", "--format", "jsonl", "--from", "in.graphml", "--types", "at:datetime"}
	c.run(exitDone, export...).prints("2024-07-01T10:00:00Z").says("warning", "--timezone")
	c.run(exitDone, append(export, "--timezone", "Europe/Vienna")...).prints("2024-07-01T10:00:00+02:00")
}

func TestExportAndDiffReadASQLDatabase(t *testing.T) {
	c := newCLI(t)
	db, err := sql.Open("sqlite", c.path("shop.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	_, err = db.ExecContext(t.Context(), `CREATE TABLE maker (id INTEGER PRIMARY KEY, name TEXT);
		CREATE TABLE part (id INTEGER PRIMARY KEY, maker_id INTEGER REFERENCES maker (id));
		INSERT INTO maker VALUES (1, 'Ann'); INSERT INTO part VALUES (1, 1), (2, 1)`)
	if err != nil {
		t.Fatal(err)
	}
	if s := c.run(0, "export", "shop.cypher", "--from", "shop.db", "--json").summary(); s.Nodes != 3 || s.Relationships != 2 {
		t.Errorf("got %+v, want 3 nodes and 2 relationships", s)
	}
	c.run(0, "diff", "shop.db", "shop.cypher")
	if _, err := db.ExecContext(t.Context(), "UPDATE maker SET name = 'Bob'"); err != nil {
		t.Fatal(err)
	}
	c.run(1, "diff", "shop.db", "shop.cypher")
}

func TestExportRefusesWrongUsageBeforeConnecting(t *testing.T) {
	c := newCLI(t)
	c.write("g.json", smallGraph)
	c.run(2, "export", "g.txt").says("does not tell the format")
	c.run(2, "export", "-", "--format", "jsonl", "--json").says("standard output")
	c.run(2, "export", "g.jsonl", "--merge").says("--merge does not apply")
	c.run(2, "export", "g.jsonl", "--from", "g.json", "--labels", "A").says("g.json is not one")
	c.run(2, "export", "g.jsonl", "--from-format", "graphml").says("has no format")
	if o := c.run(2, "export", "bolt://user:hunter2@127.0.0.1:1").says("graphferry import"); strings.Contains(o.stderr, "hunter2") {
		t.Errorf("the password shows: %s", o.stderr)
	}
}

func TestDiffExitCodesAndReport(t *testing.T) {
	c := newCLI(t)
	c.write("a.json", smallGraph)
	c.write("b.json", strings.Replace(smallGraph, `"score":1`, `"score":1.0`, 1))
	c.write("foreign.cypher", "CREATE (:A);")
	if text := c.run(1, "diff", "a.json", "b.json").stdout; !strings.Contains(text, "property score is the integer 1 in the first and the float 1.0 in the second") {
		t.Errorf("got:\n%s", text)
	}
	var report diff.Report
	if err := json.Unmarshal([]byte(c.run(1, "diff", "a.json", "b.json", "--json").stdout), &report); err != nil || report.Total != 1 || report.Groups[0].Changed != 1 {
		t.Errorf("got %+v, %v", report, err)
	}
	c.run(2, "diff", "a.json", "missing.json").says("missing.json")
	c.run(2, "diff", "a.json", "foreign.cypher").says("import it")
	c.run(2, "diff", "-", "-").says("standard input")
}

func TestDiffGivesItsFlagsToTheGraphsThatNeedThem(t *testing.T) {
	c := newCLI(t)
	c.write("a.json", smallGraph)
	c.write("narrow.geoff", "(a)")
	c.run(2, "diff", "narrow.geoff", "a.json", "--max-columns", "2").says("a.json", "--max-columns")
	c.run(1, "diff", "a.json", "narrow.geoff", "--types", "score:float")

	db := neo4jtest.Empty(t)
	db.Run("CREATE (:A {name: 'Ann', score: 1.0, tags: []})-[:R]->(:A {name: 'Bob'})")
	c = newCLI(t, db.URI)
	c.write("a.json", smallGraph)
	c.run(0, "diff", "neo4j", "a.json", "--types", "score:float", "--max-depth", "5")
	c.run(0, "diff", "a.json", "neo4j", "--types", "score:float", "--max-depth", "5")
}
