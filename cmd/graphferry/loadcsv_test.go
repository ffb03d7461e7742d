package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestTheCommandsForLoadCSVGiveItsGraph(t *testing.T) {
	var files, commands strings.Builder
	for _, block := range fencedBlock.FindAllStringSubmatch(testfiles.Read(t, filepath.Join(testfiles.Root(t), "docs", "load-csv.md")), -1) {
		if language, file, isFile := strings.Cut(block[1], " "); isFile {
			files.WriteString("cat > " + file + " <<'END'\n" + block[2] + "END\n")
		} else if language == "sh" {
			commands.WriteString(block[2])
		}
	}
	db := neo4jtest.Empty(t)
	if err := runScript(t, db.URI, files.String()+commands.String()); err != nil {
		t.Fatal(err)
	}
	db.WantCounts(4, 4)
	db.Wipe()
	if err := runScript(t, db.URI, files.String()+"graphferry import people.csv"); err != nil {
		t.Fatal(err)
	}
	db.WantCounts(2, 1)
}

func TestAPastedLoadCSVIsAnsweredWithItsCommand(t *testing.T) {
	c := newCLI(t)
	for script, want := range map[string]string{
		"LOAD CSV WITH HEADERS FROM 'file:///p.csv' AS row\nMERGE (:P {id: row.id});":                                                                          `p.csv --cypher 'MERGE (:P {id: row.id})'`,
		":auto load csv from \"https://example.org/p.csv\" as l FIELDTERMINATOR ';' CALL { WITH l CREATE (:P {id: l[0], s: 'x'}) } IN TRANSACTIONS OF 50 ROWS": `https://example.org/p.csv --no-header --delimiter ';' --batch-size 50 --as l --cypher "CREATE (:P {id: l.column_1, s: 'x'})"`,
		"USING PERIODIC COMMIT 9 LOAD CSV WITH HEADERS FROM 'file:///a b.csv' AS row // one\nCREATE ()":                                                        `'a b.csv' --batch-size 9 --cypher 'CREATE ()'`,
		"LOAD CSV WITH HEADERS FROM 'file:///p.csv' AS row WITH row.id AS id CALL (id) { CREATE ({id: id}) } IN 2 CONCURRENT TRANSACTIONS":                     `p.csv --cypher 'WITH row.id AS id CALL (id) { CREATE ({id: id}) }'`,
	} {
		c.run(2, "iterate", "--cypher", script).says("graphferry iterate " + want + "\n")
		c.run(2, "iterate", "absent.csv", "--cypher", script).says("graphferry iterate " + want + "\n")
	}
}

func TestIterateCatchesTheUsualSlips(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("p.csv", "id,name,boss\n1,Ada,2\n2,Bo,1\n")
	c.write("p.jsonl", `{"id": 1}`+"\n"+`{"id": 2, "name": "Bo"}`+"\n")
	c.run(2, "iterate", "p.csv", "--cypher", "MERGE (:P {id: value.id})").says("graphferry iterate SOURCE --as value")
	for _, file := range []string{"p.csv", "p.jsonl"} {
		c.run(0, "iterate", file, "--types", "id:integer", "--cypher", "MERGE (n:P {id: row.id}) SET n.name = row.nmae").says(`row.nmae is null; did you mean "name"?`)
	}
	c.run(0, "iterate", "p.jsonl", "--cypher", "MERGE (n:P {id: row.id}) SET n.name = row.nmae").says(`did you mean "name"?`)
	c.run(0, "iterate", "p.csv", "--cypher", "MATCH (a:P {id: row.id}) MATCH (b:Q {no: row.boss}) MERGE (a)-[:R]->(b)").
		says("CREATE CONSTRAINT FOR (n:P) REQUIRE n.id", "CREATE CONSTRAINT FOR (n:Q) REQUIRE n.no", "nothing changed", "--types")
	labelled := c.run(0, "iterate", "p.jsonl", "--cypher", "MATCH (n:P {id: row.id}) SET n:Q, n.name = coalesce(row.name, n.name) REMOVE n:P").says("2 labels added", "2 labels removed")
	if strings.Contains(labelled.stderr, "nothing changed") || strings.Contains(labelled.stderr, "is null") {
		t.Errorf("a sound statement gets %s", labelled.stderr)
	}
}

func TestAWrongFlagOrAFileOfDataGetsAHint(t *testing.T) {
	c := newCLI(t)
	c.write("p.csv", "id\n1\n")
	c.run(2, "run", "job.yaml", "--dryrun").says("did you mean --dry-run?")
	c.run(2, "iterate", "p.csv", "--batchSize", "5").says("did you mean --batch-size?")
	c.run(2, "read", "p.csv", "--fieldterminator", ";").says("did you mean --delimiter?")
	c.run(2, "run", "p.csv").says("graphferry import p.csv")
	if said := c.run(2, "read", "p.csv", "--banana").stderr; strings.Contains(said, "did you mean") {
		t.Errorf("a far-fetched hint: %s", said)
	}
}
