package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/workload"
)

// eventually waits for something that another process brings about.
func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// throughProxy returns a URI for the database at which each commit meets a fate.
func throughProxy(t *testing.T, uri string, onCommit func() testproxy.Fate) string {
	proxy, err := testproxy.Start(strings.TrimPrefix(uri, "bolt://"), testproxy.Options{OnCommit: onCommit})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = proxy.Close() })
	return proxy.URI()
}

// withWorkload puts a workload and its jobs into the command's folder.
func (c *cli) withWorkload(generate func(string, float64) (workload.Size, error), scale float64) workload.Size {
	size, err := generate(c.dir, scale)
	if err == nil {
		err = os.CopyFS(c.dir, os.DirFS(testfiles.Fixture(c.t, "workloads")))
	}
	if err != nil {
		c.t.Fatal(err)
	}
	return size
}

func TestIterateLoadsRestaurantsWithAnyNumberOfWorkers(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	size := c.withWorkload(workload.Restaurants, 0.01)
	db.Run("CREATE CONSTRAINT FOR (b:Borough) REQUIRE b.name IS UNIQUE")
	db.Run("CREATE CONSTRAINT FOR (c:Cuisine) REQUIRE c.name IS UNIQUE")
	for _, workers := range []string{"1", "4"} {
		db.Run("MATCH (n) DETACH DELETE n")
		summary := c.run(exitDone, "iterate", "restaurants.jsonl", "--cypher-file", "restaurants.cypher", "--workers", workers, "--batch-size", "100", "--json").summary()
		db.WantCounts(size.Nodes, size.Relationships)
		if summary.Rows != 1000 || summary.Batches != 10 || summary.NodesCreated != size.Nodes || summary.RelationshipsCreated != size.Relationships {
			t.Errorf("%s workers: %+v", workers, summary)
		}
	}
}

func TestTheSummaryHasItsPromisedFields(t *testing.T) {
	db := neo4jtest.Empty(t)
	var fields map[string]any
	if err := json.Unmarshal([]byte(newCLI(t, db.URI).run(exitDone, "loop", "--cypher", "RETURN $n", "--param", "n=0", "--json").stdout), &fields); err != nil {
		t.Fatal(err)
	}
	for name := range strings.FieldsSeq(`rows batches retries rejected nodes relationships properties nodes_created nodes_deleted
		relationships_created relationships_deleted properties_set warnings seconds`) {
		if fields[name] == nil {
			t.Errorf("%s is missing from %v", name, fields)
		}
	}
}

func TestMendedRejectsCanBeFedBack(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("in.csv", "n,day\n1,2024-01-01\n0,2024-01-02\n3\n4,2024-01-04\n")
	statement := []string{"--cypher", "CREATE (:X {n: 12 / row.n, day: row.day})", "--rejects", "bad.jsonl"}
	c.run(exitFailed, "iterate", "in.csv", "--types", "n:integer,day:date", statement[0], statement[1]).says("in.csv:3", "/ by zero", "1 committed", "--rejects")
	c.run(exitRejected, append([]string{"iterate", "in.csv", "--types", "n:integer,day:date"}, statement...)...).says("resuming", "2 rows rejected")

	c.write("bad.jsonl", strings.Replace(testfiles.Read(t, c.path("bad.jsonl")), `"n":0`, `"n":2`, 1))
	c.run(exitDone, append([]string{"iterate", "bad.jsonl", "--types", "n:integer"}, statement...)...)
	const want = "[[3 2024-01-04] [4 <nil>] [6 2024-01-02] [12 2024-01-01]]"
	if got := fmt.Sprint(db.Value("MATCH (x:X) WHERE x.day IS :: DATE WITH x ORDER BY x.n RETURN collect([x.n, x.day])")); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFieldsThatAStatementIgnoresAreStillCheckedAndStillRejectedWhole(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("in.jsonl", `{"other":[{"a":1}],"n":1}`+"\n"+`{"other":[{"a":}],"n":2}`+"\n"+`{"other":{"b":[]},"n":0}`+"\n"+`{"n":4}`)
	args := []string{"iterate", "in.jsonl", "--cypher", "CREATE (:X {n: 4 / row.n})"}
	c.run(exitFailed, args...).says("in.jsonl:2")
	c.run(exitRejected, append(args, "--rejects", "bad.jsonl")...).says("resuming")
	if db.WantCounts(2, 0); !strings.Contains(testfiles.Read(t, c.path("bad.jsonl")), `{"other":{"b":[]},"n":0}`) {
		t.Errorf("rejects: %s", testfiles.Read(t, c.path("bad.jsonl")))
	}
}

func TestWrongUsageOfIterateExits2(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("in.jsonl", `{"n":1}`)
	c.run(exitUsage, "iterate", "in.jsonl", "--cypher", "CREATE (:X {n: row.n)").says("line 1, column 21", "^")
	c.run(exitUsage, "iterate", "in.jsonl").says("cypher")
	c.run(exitUsage, "iterate", "in.jsonl", "--cypher", "CREATE ()", "--batch-size", "0").says("at least 1")
	c.run(exitUsage, "iterate", "in.jsonl", "--cypher", "CREATE ()", "--rejects", "in.jsonl").says("not a rejects file")
	c.run(exitUsage, "iterat").says("iterate")
	db.WantCounts(0, 0)
}

func TestAnInterruptSaysWhatWasCommittedAndTheNextRunCarriesOn(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("in.csv", "n\n"+strings.Repeat("1\n", 300))
	args := []string{"iterate", "in.csv", "--cypher", "CREATE (:X)", "--batch-size", "3", "--json"}
	slowly := throughProxy(t, db.URI, func() testproxy.Fate { time.Sleep(100 * time.Millisecond); return testproxy.Pass })
	p := c.start(append(args, "--uri", slowly)...)
	eventually(t, "a batch has landed", func() bool { return db.Value("MATCH (x:X) RETURN count(x) > 0") == true })
	if err := p.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	first := p.wait().exits(exitInterrupted).says("interrupted", "committed in").summary()
	db.WantCounts(first.NodesCreated, 0)
	c.run(exitDone, "status").prints("unfinished")
	if second := c.run(exitDone, args...).says("resuming").summary(); second.Resumed != first.Committed {
		t.Errorf("first %+v, then %+v", first, second)
	}
	db.WantCounts(300, 0)
}

func TestWithoutStateACommitOfUnknownOutcomeIsNotRepeated(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, throughProxy(t, db.URI, func() testproxy.Fate { return testproxy.CutAfter }))
	c.stdin = "{}\n{}\n"
	c.run(exitFailed, "iterate", "-", "--cypher", "CREATE (:X)", "--batch-size", "1", "--no-state").says("unknown whether")
	db.WantCounts(1, 0)
}
