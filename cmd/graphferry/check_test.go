package main

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/pipeline/mapping"
)

// peopleJob starts a job whose mappings begin on line 4.
func peopleJob(source string) string {
	return "version: 1\nsources:\n  people: {" + source + "}\n"
}

const personNodes = "nodes: [{source: people, label: Person, key: [id], properties: [name]}]\n"

func TestCheckReportsEveryKindOfProblemAtOnce(t *testing.T) {
	c := newCLI(t)
	c.write("people.csv", "id,name,boss\n1,Ada,2\n")
	c.write("job.yaml", peopleJob("location: people.csv, types: {id: integer}")+`  gone: {location: gone.csv}
nodes:
  - {source: people, label: Person, key: [id], properties: [namex]}
  - {source: gone, label: Thing, key: [id], were: id > 1}
relationships:
  - source: people
    where: id >
    type: REPORTS_TO
    start: {label: Person, key: {no: id}}
    end: {label: Person, key: {id: boss}}
`)
	c.run(2, "check", "job.yaml").says(`job.yaml:4: the source "gone"`, `job.yaml:6: the source "people" has no column "namex"`,
		`job.yaml:7: unknown key "were"`, "job.yaml:10: where can't be", "job.yaml:12: this end finds Person by no", "job.yaml:13: Person.id has the type string")
	var report mapping.Report
	if err := json.Unmarshal([]byte(c.run(2, "check", "job.yaml", "--json").stdout), &report); err != nil || len(report.Problems) != 6 {
		t.Errorf("got %+v, %v", report, err)
	}
	c.run(2, "check", "none.yaml").says("can't read the job")
}

func TestCheckTellsTablesFromDocumentsOnStdin(t *testing.T) {
	c := newCLI(t)
	c.write("job.yaml", peopleJob("location: '-'")+personNodes)
	c.stdin = "id,nam\n1,Ada\n"
	c.run(2, "check", "job.yaml").says(`did you mean "nam"?`)
	c.stdin = `{"id": "1", "nam": "Ada"}`
	c.run(0, "check", "job.yaml").says("warning: job.yaml:4", "is valid")
	c.stdin = " ID ;Name\r\n1;Ada\r\n"
	if got := c.run(0, "check", "job.yaml").says(`from the column "Name"`).stdout; !strings.Contains(got, `(:Person {id: '1', name: 'Ada'})`) {
		t.Errorf("the preview is %s", got)
	}
}

func TestCheckAsksTheReaderWhetherASourceIsATable(t *testing.T) {
	c := newCLI(t)
	c.write("table.dat", "id,nam\n1,Ada\n")
	c.write("documents.csv", "\n\n"+`{"id": "1", "nam": "Ada"}`)
	c.run(0, "read", "table.dat", "--to", "table.parquet")
	c.run(0, "read", "table.dat", "--to", "table.csv.gz")
	for _, table := range []string{"table.dat", "table.parquet", "table.csv.gz", "'table.d*'", "table.dat, types: {id: integer}"} {
		c.write("job.yaml", peopleJob("location: "+table)+personNodes)
		c.run(2, "check", "job.yaml").says(`has no column "name"`)
		c.run(2, "run", "job.yaml", "--to", "graph.jsonl").says(`has no column "name"`)
	}
	c.write("job.yaml", peopleJob("location: documents.csv")+personNodes)
	c.run(0, "check", "job.yaml").says(`have no field "name"`)
}

func TestCheckWarnsOfBadRowsAndFailsIfAllAre(t *testing.T) {
	c := newCLI(t)
	c.write("job.yaml", peopleJob("location: people.csv, types: {id: integer}")+personNodes)
	c.write("people.csv", "id,name\n1,Ada\nx,Bob\n,Cy\n")
	c.run(0, "check", "job.yaml").says("1 of the first 3 rows would be bad, such as people.csv:3", "people.csv:4: the key id")
	c.write("people.csv", "id,name\nx,Bob\n")
	c.run(2, "check", "job.yaml").says("1 of the first 1 rows")
	c.write("people.csv", "id,name\n")
	c.run(0, "check", "job.yaml").says("it has no rows")
}

func TestCheckNeedsNoNeo4jAndOpensNoQueue(t *testing.T) {
	c := newCLI(t)
	c.write("job.yaml", peopleJob("location: neo4j, query: RETURN 1 AS id")+personNodes)
	c.run(0, "check", "job.yaml").says("its fields are not checked")
	c.write("job.yaml", peopleJob("location: 'amqp://me:hunter2@', table: q")+personNodes)
	if got := c.run(0, "check", "job.yaml").says("it is a queue"); strings.Contains(got.stdout+got.stderr, "hunter2") {
		t.Errorf("the password is shown: %s", got.stderr)
	}
}

func TestRunStopsForAMissingColumnButNotForAMissingField(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", peopleJob("location: '-'")+personNodes)
	c.stdin = "id,nam\n1,Ada\n"
	c.run(2, "run", "job.yaml").says(`job.yaml:4: the source "people" has no column "name"`)
	c.stdin = ""
	c.run(0, "run", "job.yaml")
	db.WantCounts(0, 0)
	c.stdin = strings.Repeat(`{"id": "1"}`+"\n", mapper.SampleSize) + `{"id": "1", "name": "Ada"}`
	c.run(0, "run", "job.yaml").says(`have no field "name"`)
	if name := db.Value("MATCH (p:Person) RETURN p.name"); name != "Ada" {
		t.Errorf("the name is %v", name)
	}
}

// replayPage writes the files that a page of the manual shows, runs its commands and compares their output.
// It returns the page's blocks that have no file name, by language.
func replayPage(t *testing.T, c *cli, page string) (unnamed map[string]string) {
	unnamed = map[string]string{}
	text := testfiles.Read(t, filepath.Join(testfiles.Root(t), "docs", page))
	for _, block := range regexp.MustCompile("(?s)```(\\w+) ?([^\n]*)\n(.*?)```").FindAllStringSubmatch(text, -1) {
		if language, file, content := block[1], block[2], block[3]; file != "" {
			c.write(file, content)
		} else if unnamed[language] = content; language == "console" {
			for _, session := range strings.Split(content, "$ graphferry ")[1:] {
				command, want, _ := strings.Cut(session, "\n")
				if diff := cmp.Diff(want, c.run(0, strings.Fields(command)...).stdout); diff != "" {
					t.Errorf("%s: %s (-manual +got):\n%s", page, command, diff)
				}
			}
		}
	}
	if unnamed["console"] == "" {
		t.Errorf("%s has no commands", page)
	}
	return unnamed
}

func TestTheJobPagesExamplesHold(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	replayPage(t, c, "jobs.md")
	for _, file := range []string{"people.yaml", "orders.yaml", "counts.yaml"} {
		c.run(0, "run", file)
	}
	if db.WantCounts(4, 2); db.Value("MATCH (p:Manager {reports: 1}) RETURN p.name") != "Ada" {
		t.Error("Ada is no manager")
	}

	query := replayPage(t, c, "time-trees.md")["cypher"]
	c.run(0, "run", "visits.yaml")
	if diff := cmp.Diff([]map[string]any{{"month": int64(6), "day": int64(1), "visits": int64(1)}}, db.Run(query)); diff != "" {
		t.Error(diff)
	}
}

func TestNorthwindLoadsThroughAJob(t *testing.T) {
	folder, file := testfiles.Outside(t, "sql/northwind-csv"), testfiles.Fixture(t, "northwind.yaml")
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.env = append(c.env, "NORTHWIND="+folder)
	if checked := c.run(0, "check", file); strings.Contains(checked.stderr, "warning") {
		t.Errorf("check warns: %s", checked.stderr)
	}
	c.run(0, "run", file)
	// The orders span 23 months of 3 years. Each level has its CHILD, a FIRST and a LAST for each parent, and NEXT.
	const treeNodes, treeRelationships = 1 + 3 + 23, (3 + 2 + 2) + (23 + 6 + 22)
	db.WantCounts(8+29+77+91+9+4+53+3+830+treeNodes, 2*77+8+53+49+4*830+2155+treeRelationships)
	got := graph.Text(db.Value(`MATCH (c:Customer)-[:PLACED]->(o:Order {orderID: 10249})<-[:SOLD]-(e)-[:COVERS]->(t), (o)-[line:CONTAINS]->()
		WITH c, e, min(t.territoryID) AS territory, sum(DISTINCT line.quantity) AS quantity
		RETURN [c.companyName, c.region, e.name, e.hired, territory, quantity]`))
	if want := `["Toms Spezialitäten",null,"Michael Suyama","1993-10-17","85014",49]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
