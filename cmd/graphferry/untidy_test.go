package main

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

func TestUntidyTablesAreReadWithFlagsAndJobKeys(t *testing.T) {
	c := newCLI(t)
	c.write("edges.txt", "# edges\n1,2,a | b|\n2,3\n3,4,c,late\n")
	c.run(0, "read", "edges.txt", "--comment", "#", "--columns", "from,to,tags", "--ragged", "--types", "tags:string[]", "--list-separator", "|", "--trim-items").
		prints(`{"from":"1","to":"2","tags":["a","b"]}`, `{"from":"2","to":"3","tags":null}`, `"column_4":"late"`).
		says("1 comment line was passed over, 1 short row was filled with nulls, 1 long row has extra cells")
	c.write("job.yaml", `version: 1
sources:
  s: {location: edges.txt, comment: "#", columns: [from, to, tags], ragged: true}
nodes:
  - {source: s, label: Stop, key: [from], properties: [column_4]}
`)
	c.run(0, "run", "job.yaml", "--to", "graph.jsonl")
	c.run(0, "read", "graph.jsonl").prints(`"column_4":"late"`)
	c.run(exitUsage, "read", "graph.jsonl", "--ragged").says("--ragged does not apply")
}

func TestImportKeepsTheIDsThatNetworkXHasForNames(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	viewertest.RunNetworkX(t, `
import sys, networkx as nx
graph = nx.DiGraph()
graph.add_edge("Ann", "Bo")
nx.write_graphml(graph, sys.argv[1])
graph.add_node("Cy", name="Cyril")
nx.write_gexf(graph, sys.argv[2])`, c.path("pair.graphml"), c.path("named.gexf"))
	c.run(0, "import", "pair.graphml").says("--id-property NAME keeps them")
	db.Wipe()
	c.run(0, "import", "pair.graphml", "--id-property", "name")
	if got := db.Value("MATCH (a)-->(b) RETURN a.name + ' ' + b.name"); got != "Ann Bo" {
		t.Errorf("got %v", got)
	}
	c.run(0, "diff", "pair.graphml", "neo4j", "--id-property", "name")
	c.run(1, "import", "named.gexf", "--id-property", "name", "--append").says(`"Cy" already has the property name`)
	c.write("rows.csv", "name\nAnn\n")
	c.run(exitUsage, "import", "rows.csv", "--id-property", "name").says("--id-property applies to a graph file")
	c.write("script.cypher", "CREATE ();")
	c.run(exitUsage, "import", "script.cypher", "--id-property", "name").says("--id-property does not apply")
	c.run(exitUsage, "import", db.URI, "--id-property", "name").says("--id-property applies to a graph file")
}

func TestMongoexportLinesGiveAKeyAndOlderJobsStillWork(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	const id = "507f1f77bcf86cd799439011"
	c.write("users.json", `{"_id":{"$oid":"`+id+`"},"at":{"$date":"2024-05-01T10:00:00Z"}}`+"\n"+`{"_id":{"$oid":"507f1f77bcf86cd799439012"}}`)
	c.run(0, "infer", "users.json").prints("key: [_id]")
	c.run(0, "import", "users.json")
	if got := db.Value("MATCH (n) WHERE n.at = datetime('2024-05-01T10:00:00Z') RETURN n._id"); got != id {
		t.Errorf("the import gave %v", got)
	}

	c.write("older.yaml", "version: 1\nsources: {s: {location: users.json}}\nnodes: [{source: s, label: Old, key: {id: _id.$oid}}]\n")
	c.run(0, "run", "older.yaml", "--no-state")
	c.run(0, "iterate", "users.json", "--cypher", "MATCH (n:Old {id: row._id.`$oid`}) SET n.at = row.at['$date']")
	if got := db.Value("MATCH (n:Old {at: '2024-05-01T10:00:00Z'}) RETURN n.id"); got != id {
		t.Errorf("the older job and statement gave %v", got)
	}
	c.run(0, "read", "users.json", "--types", "at.$date:datetime").prints(`"at":{"$date":"2024-05-01T10:00:00Z"}`)
}
