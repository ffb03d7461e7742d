package graphferry_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/pipeline"
)

const fleetJob = `version: 1
sources:
  ships: {location: ships.jsonl}
  wrecks: {location: wrecks.jsonl}
nodes:
  - {source: ships, label: Ship, key: {fleet: {value: north}, id: id}, extra_labels: [{field: kind}], properties: [name, hull, note]}
  - {source: ships, label: Log, key: [id], properties: all}
  - {source: wrecks, label: Wreck, key: [id]}
relationships:
  - source: ships
    type: FOLLOWS
    start: {label: Ship, key: {fleet: {value: north}, id: id}}
    end: {label: Ship, key: {fleet: {value: north}, id: leader}}
    properties: [name]
  - source: ships
    type: DOCKS
    start: {label: Ship, key: {fleet: {value: north}, id: id}}
    end: {label: Port, key: {code: port}, missing: skip}
  - source: ships
    type: FLIES
    start: {label: Ship, key: {fleet: {value: north}, id: id}}
    end: {label: Flag, key: [flag]}
`

const fleetRows = `{"id": 1, "name": "Fram", "kind": "Sail", "hull": {"wood": "oak"}, "note": null, "leader": null, "port": "OSL", "flag": "NO"}
{"id": 2, "name": "Maud", "kind": "Steam", "hull": null, "note": null, "leader": 1, "port": "nowhere", "flag": "NO"}`

func TestAJobIsComparedOnWhatItOwns(t *testing.T) {
	db := configuredServer(t)
	inFolder(t, map[string]string{"job.yaml": fleetJob, "ships.jsonl": fleetRows, "wrecks.jsonl": ""})
	const fram, maud = "MATCH (fram:Ship {id: 1}) ", "MATCH (maud:Ship {id: 2}) "
	for _, c := range []struct {
		change      string
		differences int64
	}{
		{"RETURN 1", 0},
		// These are others'.
		{"CREATE (:Sailor {id: 1})", 0},
		{"CREATE (:Ship {name: 'no key'})", 0},
		{fram + "CREATE (:Ship {fleet: 'south', id: 3})-[:FOLLOWS]->(fram)", 0},
		{fram + "SET fram:Famous, fram.name_lower = 'fram'", 0},
		{fram + maud + "CREATE (fram)-[:RESCUED]->(maud)", 0},
		{fram + "CREATE (fram)-[:FOLLOWS]->(:Whale)", 0},
		{"MATCH ()-[r:FOLLOWS]->() SET r.weight = 2", 0},
		{"MATCH (p:Port) SET p:Capital, p.name = 'Christiania'", 0},
		{"MATCH (p:Port) DETACH DELETE p", 0},
		{"CREATE INDEX FOR (s:Ship) ON (s.name)", 0},
		// These are the job's.
		{fram + "SET fram.name = 'Framm'", 1},
		{fram + "REMOVE fram.name", 1},
		{fram + "SET fram.note = 'null in every row'", 1},
		{"MATCH (l:Log {id: 1}) SET l.note = 'null in every row'", 1},
		{maud + "SET maud.hull_wood = 'pine'", 1},
		{fram + "SET fram:Steam", 1},
		{fram + "REMOVE fram:Sail", 1},
		{"CREATE (:Ship {fleet: 'north', id: 3})", 1},
		{"CREATE (:Wreck {id: 1})", 1},
		{"MATCH (l:Log {id: 2}) DELETE l", 1},
		{fram + maud + "CREATE (fram)-[:FOLLOWS]->(maud)", 1},
		{"MATCH ()-[r:FOLLOWS]->() SET r.name = 'Gjoa'", 1},
		{"MATCH ()-[r:FOLLOWS]->() DELETE r", 1},
		{maud + "MATCH (maud)-[r:FLIES]->() DELETE r", 1},
		// The end counts too, since no other relationship of the job leads to it.
		{"CREATE (:Port {code: 'nowhere'})", 2},
	} {
		db.Run("MATCH (n) DETACH DELETE n")
		db.Run("CREATE (:Port {code: 'OSL', name: 'Oslo'}), (:Port {code: 'KEL'}), (:Flag {flag: 'NO', red: true})")
		var run graphferry.RunOptions
		run.NoState = true
		_, err := graphferry.Run(t.Context(), "job.yaml", run)
		check(t, err)
		db.Run(c.change)
		for _, order := range [][2]string{{"job.yaml", "neo4j"}, {"neo4j", "job.yaml"}} {
			result, err := graphferry.Diff(t.Context(), order[0], order[1], graphferry.DiffOptions{})
			check(t, err)
			if result.Total != c.differences {
				t.Errorf("after %s, want %d differences:\n%s", c.change, c.differences, result.Report)
			}
		}
	}
}

func TestADiffSaysWhatItTakesForOthers(t *testing.T) {
	inFolder(t, map[string]string{
		"job.yaml":  "version: 1\nsources: {in: {location: ships.csv}}\nnodes: [{source: in, label: {field: kind}, key: [id]}]",
		"ships.csv": "id,kind\n1,Sail\n",
		"graph.jsonl": `{"type": "node", "id": "1", "labels": ["Sail", "Famous"], "properties": {"id": "1", "rank": 3}}
{"type": "node", "id": "2", "labels": ["Steam"], "properties": {"id": "2"}}`,
	})
	var said []string
	var options graphferry.DiffOptions
	options.Tally = pipeline.NewTally()
	options.Tally.OnNote = func(note string) { said = append(said, note) }
	result, err := graphferry.Diff(t.Context(), "job.yaml", "graph.jsonl", options)
	check(t, err)
	text := strings.Join(append(said, result.Warnings...), "\n")
	if !result.Same || !strings.Contains(text, "Sail.rank, Sail:Famous") || !strings.Contains(text, "no row gives any more") {
		t.Errorf("it says:\n%s\n%s", text, result.Report)
	}
}

func TestAJobExportsAsItsGraph(t *testing.T) {
	inFolder(t, map[string]string{
		"job.yaml":  "version: 1\nsources: {in: {location: ships.csv}}\nnodes: [{source: in, label: Ship, key: [id]}]",
		"ships.csv": "id\n1\n2\n",
	})
	result, err := graphferry.Export(t.Context(), "graph.jsonl", graphferry.ExportOptions{From: "job.yaml"})
	check(t, err)
	if result.Nodes != 2 {
		t.Errorf("got %d nodes, want 2", result.Nodes)
	}
	options := graphferry.ExportOptions{From: "job.yaml"}
	options.Exclude = []string{"in"}
	_, err = graphferry.Export(t.Context(), "other.jsonl", options)
	wantUsageError(t, err, "job.yaml is a job")
}
