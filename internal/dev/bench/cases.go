package main

import (
	"errors"
	"os"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/workload"
)

func load(a *arena) error {
	s := a.social
	return a.compare("first load", s.firstRun(), s.apoc(2.5, s.empty), s.inTransactions(), s.adminImport())
}

func again(a *arena) error {
	s := a.social
	run := []string{"run", s.file("social.yaml")}
	synced := func() error {
		_, err := a.graphferry(run...)
		return err
	}
	if err := s.loaded(); err != nil {
		return err
	}
	edited := func() error { return errors.Join(synced(), s.edit()) }
	return errors.Join(
		a.compare("run again, unchanged", a.ours(synced, s.verify, run...), s.apoc(10, nil)),
		a.compare("run again, 1% changed", a.ours(edited, s.verify, run...), s.apoc(5, edited)))
}

func iterate(a *arena) error {
	if err := a.copyJobs("restaurants"); err != nil {
		return err
	}
	size, err := workload.Restaurants(a.path("restaurants"), a.scale)
	if err != nil {
		return err
	}
	statement, err := os.ReadFile(a.path("restaurants/restaurants.cypher"))
	if err != nil {
		return err
	}
	empty := func() error {
		return a.wipe("CREATE CONSTRAINT FOR (r:Restaurant) REQUIRE r.id IS UNIQUE",
			"CREATE CONSTRAINT FOR (b:Borough) REQUIRE b.name IS UNIQUE", "CREATE CONSTRAINT FOR (c:Cuisine) REQUIRE c.name IS UNIQUE")
	}
	verify := func() error { return a.verifyCounts(size) }
	ours := a.ours(empty, verify, "iterate", "restaurants/restaurants.jsonl", "--cypher-file", "restaurants/restaurants.cypher", "--workers", "2")
	apoc := a.statements("the same in parallel APOC", 1, empty, verify,
		`CALL apoc.periodic.iterate("CALL apoc.load.json('file:///restaurants/restaurants.jsonl') YIELD value RETURN value AS row", "`+
			string(statement)+`", {batchSize: 2000, parallel: true, retries: 50})`)
	job := a.ours(empty, verify, "run", "restaurants/restaurants.yaml")
	for _, warmUp := range []side{ours, job, apoc} {
		if _, err := warmUp.time(); err != nil {
			return err
		}
	}
	if err := a.compare("restaurants, iterate --workers 2", ours, apoc); err != nil {
		return err
	}
	apoc.name, apoc.goal = "the statement in parallel APOC", 1.5
	return a.compare("restaurants as a job", job, apoc)
}

func (a *arena) verifyCounts(want workload.Size) error {
	row, err := a.cypher("RETURN COUNT { (n WHERE NOT n:_Graphferry) } AS nodes, COUNT { ()-->() } AS relationships")
	if err != nil {
		return err
	}
	return expect("the graph's size", workload.Size{Nodes: row["nodes"].(int64), Relationships: row["relationships"].(int64)}, want)
}

var exports = []struct {
	name, file, format, procedure string
	goal                          float64
}{
	{"GraphML", "out.graphml", "graphml", "apoc.export.graphml.all('apoc.graphml', {useTypes: true})", 2.2},
	{"Cypher", "out.cypher", "cypher", "apoc.export.cypher.all('apoc.cypher', {})", 4},
	{"JSON Lines", "out.jsonl", "jsonl", "apoc.export.json.all('apoc.json', {})", 8},
	{"admin CSV", "out-csv", "admin-csv", "apoc.export.csv.all('apoc.csv', {bulkImport: true})", 1.5},
}

// exporting is the side that exports the graph. The file is verified by reading it back.
func (s *social) exporting(file, format string, flags ...string) side {
	return s.ours(s.loaded, func() error {
		read, err := s.graphferry("export", "unused.jsonl", "--estimate", "--from", file, "--from-format", format)
		return errors.Join(err, expect("what the file holds", [3]int64{read.Nodes, read.Relationships, read.Properties},
			[3]int64{s.Nodes, s.Relationships, 6*s.Nodes + 2*s.Relationships}))
	}, append([]string{"export", file, "--format", format, "--overwrite"}, flags...)...)
}

// withoutBookkeeping loads the graph as APOC should export it.
func (s *social) withoutBookkeeping() error {
	if err := s.loaded(); err != nil {
		return err
	}
	_, err := s.cypher("MATCH (n:_Graphferry) DELETE n")
	return err
}

func (s *social) apocExport(call string, goal float64) side {
	var report map[string]any
	procedure, _, _ := strings.Cut(call, "(")
	return side{
		name: procedure, goal: goal, prepare: s.withoutBookkeeping,
		run: func() (err error) {
			report, err = s.cypher("CALL " + call + " YIELD nodes, relationships RETURN nodes, relationships")
			return err
		},
		verify: func() error {
			return expect("APOC's count", workload.Size{Nodes: report["nodes"].(int64), Relationships: report["relationships"].(int64)}, s.Size)
		},
	}
}

func export(a *arena) error {
	s := a.social
	for _, e := range exports {
		if err := a.compare("export "+e.name, s.exporting(e.file, e.format), s.apocExport(e.procedure, e.goal)); err != nil {
			return err
		}
	}
	return nil
}

func importGraphML(a *arena) error {
	s := a.social
	if err := s.withoutBookkeeping(); err != nil {
		return err
	}
	if _, err := a.cypher("CALL " + exports[0].procedure); err != nil {
		return err
	}
	empty := func() error { return a.wipe() }
	// APOC's file has the dates as text, so this graph is not one for the other cases.
	verify := func() error { defer func() { a.holds = nil }(); return s.verify() }
	return a.compare("import of APOC's GraphML", a.ours(empty, verify, "import", "apoc.graphml"),
		a.statements("apoc.import.graphml", 2, empty, verify, "CALL apoc.import.graphml('apoc.graphml', {readLabels: true})"))
}

func replay(a *arena) error {
	s, err := a.newSocial("small", a.scale/50)
	if err != nil {
		return err
	}
	if err := s.withoutBookkeeping(); err != nil {
		return err
	}
	_, oursErr := a.graphferry("export", "small.cypher")
	_, apocErr := a.cypher("CALL apoc.export.cypher.all('small-apoc.cypher', {})")
	if err := errors.Join(oursErr, apocErr); err != nil {
		return err
	}
	shell := func(name, script string) side {
		// The plans of the last replay would spare this one most of its work.
		return side{name: name, goal: 8, prepare: func() error { return a.wipe("CALL db.clearQueryCaches()") }, verify: s.verify, run: func() error {
			command, err := neo4jtest.Shell(neo4jtest.URI(a.server), "-f", a.path(script))
			if err != nil {
				return err
			}
			return testserver.Run(command)
		}}
	}
	return a.compare("replay in cypher-shell, scale 0.02", shell("graphferry's script", "small.cypher"), shell("APOC's default script", "small-apoc.cypher"))
}
