package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/dev/workload"
)

func TestRunLoadsTheWorkloadsAndThenWritesNothing(t *testing.T) {
	db := neo4jtest.Empty(t)
	for job, generate := range map[string]func(string, float64) (workload.Size, error){"social.yaml": workload.Social, "restaurants.yaml": workload.Restaurants} {
		db.Wipe()
		c := newCLI(t, db.URI)
		size := c.withWorkload(generate, 0.005)
		c.run(exitDone, "run", job, "--dry-run").prints("would create")
		db.WantCounts(0, 0)
		first := c.run(exitDone, "run", job, "--json").summary()
		second := c.run(exitDone, "run", job, "--json").summary()
		if first.NodesCreated != size.Nodes || second.Batches != 0 || second.Unchanged != first.Committed {
			t.Errorf("%s: first %+v, then %+v", job, first, second)
		}
		db.WantCounts(size.Nodes, size.Relationships)
		c.run(exitDone, "run", job, "--dry-run").prints("would change nothing")
		c.run(exitDone, "run", job, "--to", "graph.jsonl")
		c.run(exitDone, "diff", "graph.jsonl", "neo4j")
	}
}

func TestFourShardsGiveTheGraphOfOneProcess(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.withWorkload(workload.Restaurants, 0.003)
	c.run(exitDone, "run", "restaurants.yaml", "--no-state")
	want := graphtest.Snapshot(t, db.DB)
	db.Wipe()
	for _, phase := range []string{"nodes", "relationships"} {
		var shards []*process
		for i := range 4 {
			shards = append(shards, c.start("run", "restaurants.yaml", "--phase", phase, "--shard", fmt.Sprintf("%d/4", i+1)))
		}
		for _, shard := range shards {
			shard.wait().exits(exitDone)
		}
	}
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
}

func TestRunReadsStdinOnceForAllItsMappings(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", `version: 1
sources: {in: {location: "-", format: csv}}
nodes: [{source: in, label: Port, key: [code]}]
relationships: [{source: in, type: IN, start: {label: Port, key: [code]}, end: {label: Country, key: [country], missing: create}}]`)
	c.stdin = "coed,country\nKEL,DE\n"
	c.run(exitUsage, "run", "job.yaml").says("job.yaml:3", "coed")
	c.stdin = "code,country\nKEL,DE\nRSK,DE\n"
	c.run(exitDone, "run", "job.yaml")
	db.WantCounts(3, 2)
	c.run(exitDone, "status").prints("job.yaml", "succeeded: 2 rows", "lease         none")
	c.run(exitDone, "status", "--forget", c.path("job.yaml")).says("has no jobs")
}

const crewJob = `version: 1
sources:
  ships: {location: "${SHOP}", table: ships, cursor: changed}
  crew: {location: "${SHOP}", table: crew, cursor: changed}
  notes: {location: "${SHOP}", table: notes, cursor: changed, overlap: 1}
nodes:
  - {source: ships, label: Ship, key: [id], properties: [name], delete: missing}
  - {source: crew, label: Sailor, key: [id], properties: [name], where: "name != 'retired'", delete: missing}
  - {source: notes, label: Note, key: [id], properties: [name]}
relationships:
  - {source: crew, type: ON, start: {label: Sailor, key: [id], missing: skip}, end: {label: Ship, key: {id: ship}, missing: skip}, properties: [name], delete: missing}
`

// TestSyncsOfPostgresEqualAFreshLoad syncs after each round of random changes, and compares with the job's graph as
// it is built from nothing.
func TestSyncsOfPostgresEqualAFreshLoad(t *testing.T) {
	db := neo4jtest.Empty(t)
	source := sqltest.Postgres(t, `CREATE TABLE ships (id int PRIMARY KEY, name text, ship int, changed int);
CREATE TABLE crew (LIKE ships INCLUDING ALL); CREATE TABLE notes (LIKE ships INCLUDING ALL)`)
	c := newCLI(t, db.URI)
	c.env = append(c.env, "SHOP="+source.URL)
	c.write("job.yaml", crewJob)
	random := rand.New(rand.NewPCG(7, 7))
	maybe := func(value any) any { return []any{value, value, value, nil}[random.IntN(4)] }
	for round := range 10 {
		for range 12 {
			table, id := []string{"ships", "crew", "crew", "notes"}[random.IntN(4)], random.IntN(8)
			if table != "notes" && random.IntN(4) == 0 {
				source.Run("DELETE FROM "+table+" WHERE id = $1", id)
				continue
			}
			// A change may tie with the cursor, come late by one, or have none.
			source.Run("INSERT INTO "+table+" VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO UPDATE SET name = $2, ship = $3, changed = $4",
				id, maybe([]string{"a", "b", "c", "retired"}[random.IntN(4)]), maybe(random.IntN(8)), maybe(round-random.IntN(3)))
		}
		c.run(exitDone, "run", "job.yaml", "--allow-mass-delete")
		c.run(exitDone, "run", "job.yaml", "--to", "fresh.jsonl", "--overwrite")
		c.run(exitDone, "diff", "fresh.jsonl", "neo4j")
	}
	synced := graphtest.Snapshot(t, db.DB)
	if status := c.run(exitDone, "status").prints("cursor        notes: "); strings.Contains(status.stdout, sqltest.Password) {
		t.Errorf("the password is shown: %s", status.stdout)
	}
	db.Wipe()
	c.run(exitDone, "run", "job.yaml")
	graphtest.Equal(t, synced, graphtest.Snapshot(t, db.DB))

	source.Run("DELETE FROM crew")
	c.run(exitFailed, "run", "job.yaml").says("more than half", "--allow-mass-delete")
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), synced)
}

func stop(t *testing.T, p *process) outcome {
	t.Helper()
	if err := p.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	return p.wait()
}

func TestFollowKeepsUpWithMongoDB(t *testing.T) {
	db := neo4jtest.Empty(t)
	source := mongotest.New(t)
	source.Insert("ships", `{"_id": 1, "port": "a"}`, `{"_id": 2, "port": "a"}`, `{"_id": 3, "port": "b"}`)
	c := newCLI(t, db.URI)
	c.write("job.yaml", `version: 1
sources: {ships: {location: "`+source.URL+`", table: ships}}
nodes: [{source: ships, label: Ship, key: {id: _id}, delete: missing}]
relationships: [{source: ships, type: AT, start: {label: Ship, key: {id: _id}}, end: {label: Port, key: [port], missing: create}, delete: missing}]`)
	await := func(want string) {
		t.Helper()
		eventually(t, "the graph is "+want, func() bool {
			return fmt.Sprint(db.Value("MATCH (s:Ship) OPTIONAL MATCH (s)-->(p) WITH s, p ORDER BY s.id RETURN collect(s.id + coalesce(p.port, '-'))")) == want
		})
	}
	const stored = "MATCH (j:_Graphferry {kind: 'job'}) RETURN [j.job_digest IS NOT NULL, j.counts]"
	p := c.start("run", "job.yaml", "--follow")
	await("[1a 2a 3b]")
	source.Insert("ships", `{"_id": 4, "port": "c"}`)
	source.Run(`{"update": "ships", "updates": [{"q": {"_id": 1}, "u": {"port": "b"}}]}`)
	await("[1b 2a 3b 4c]")
	source.Run(`{"delete": "ships", "deletes": [{"q": {"_id": 2}, "limit": 1}]}`)
	await("[1b 3b 4c]")
	eventually(t, "the position is stored", func() bool { return fmt.Sprint(db.Value(stored)) == "[true [3 3 3]]" })
	stop(t, p).exits(exitInterrupted)

	source.Insert("ships", `{"_id": 5, "port": "a"}`)
	p = c.start("run", "job.yaml", "--follow", "--allow-mass-delete")
	await("[1b 3b 4c 5a]")
	source.Run(`{"drop": "ships"}`)
	p.awaitSaying("waiting for it to come back")
	await("[1b 3b 4c 5a]")
	source.Insert("ships", `{"_id": 6, "port": "a"}`)
	await("[6a]")
	stop(t, p).says("stored position", "copying everything again")
}

func TestAScheduleOutlivesAFailedRunAndStopsCleanly(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", "version: 1\nsources: {in: {location: in.jsonl}}\nnodes: [{source: in, label: X, key: [n]}]")
	c.write("in.jsonl", `{"n": 1} {"n":`)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	_ = listener.Close()
	metric := func(name string) (value float64) {
		if response, err := http.Get("http://" + address + "/metrics"); err == nil {
			defer response.Body.Close()
			body, _ := io.ReadAll(response.Body)
			if match := regexp.MustCompile(`(?m)^graphferry_` + name + ` (.*)`).FindSubmatch(body); match != nil {
				value, _ = strconv.ParseFloat(string(match[1]), 64)
			}
		}
		return value
	}
	p := c.start("run", "job.yaml", "--every", "200ms", "--metrics", address, "--log-format", "json")
	eventually(t, "two runs have failed", func() bool { return metric("failures_total") >= 2 })
	if metric("last_success_timestamp_seconds") != 0 || metric("lag_seconds") <= 0 {
		t.Error("a run that failed counts as a success")
	}
	c.write("in.jsonl", `{"n": 1} {"n": 2}`)
	eventually(t, "a run has succeeded", func() bool { return metric("last_success_timestamp_seconds") > 0 && metric("rows_total") >= 2 })
	for line := range strings.Lines(stop(t, p).exits(exitDone).says(`"level":"ERROR"`, "in.jsonl", `"nodes_created":2`).stderr) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
	db.WantCounts(2, 0)
	c.run(exitUsage, "run", "job.yaml", "--schedule", "often").says("five fields")
	c.run(exitUsage, "run", "absent.yaml", "--every", "1h")
}
