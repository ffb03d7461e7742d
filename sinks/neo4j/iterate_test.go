package neo4j_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	source "github.com/graphferry/graphferry/sources/neo4j"
)

func iterate(t *testing.T, db *neo4jtest.DB, rows graph.RowReader, cypher string, options neo4j.Options) (pipeline.Summary, error) {
	options.Tally = pipeline.NewTally()
	err := neo4j.Iterate(t.Context(), db.DB, rows, neo4j.Statement{Cypher: cypher}, options)
	return options.Tally.Summary(), err
}

func named(options pipeline.Options) neo4j.Options {
	return neo4j.Options{Options: options, Name: "test"}
}

const allNumbers = "MATCH (x:X) WITH x ORDER BY x.n RETURN collect(x.n)"

func TestIterateCarriesEveryKindOfValue(t *testing.T) {
	db := neo4jtest.Empty(t)
	rows := &listReader{}
	var want []graph.Element
	for _, node := range graphtest.Only[*graph.Node](graphtest.Random(1, graphtest.Shape{Nodes: 200})) {
		rows.rows, want = append(rows.rows, node.Properties), append(want, &graph.Node{ID: node.ID, Properties: node.Properties})
	}
	summary, err := iterate(t, db, rows, "CREATE (n) SET n = row", named(pipeline.Options{BatchSize: 64}))
	succeed(t, err)
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), want)
	if summary.Rows != 200 || summary.NodesCreated != 200 || summary.Batches != 4 {
		t.Errorf("summary: %+v", summary)
	}
	wantValue(t, db, "MATCH (n:_Graphferry) RETURN count(n)", "0")
}

func TestIterateBindsRowsInEachForm(t *testing.T) {
	db := neo4jtest.Empty(t)
	for _, statement := range []neo4j.Statement{
		{Cypher: "CREATE (:X {n: row.n + $add});", Params: row{"add": int64(0)}},
		{Cypher: "CREATE (:X {n: value['n']}) // not $rows", As: "value"},
		{Cypher: "CYPHER runtime=slotted CREATE (:X {n: `row`.`n`, text: '$_batch'})"},
		{Cypher: "WITH row AS other CREATE (x:X) SET x = other RETURN x"},
		{Cypher: "UNWIND $rows AS r CREATE (:X {n: r.n})"},
		{Cypher: "UNWIND $_batch AS b CREATE (:X {n: b.value.n})", As: "value"},
		{Cypher: "UNWIND range(0, size($_batch) - 1) AS i CREATE (:X {n: $_count + i})"},
	} {
		db.Run("MATCH (n) DELETE n")
		succeed(t, neo4j.Iterate(t.Context(), db.DB, numbered(3), statement, neo4j.Options{Options: pipeline.Options{BatchSize: 2}}))
		if got := graph.Text(db.Value(allNumbers)); got != "[0,1,2]" {
			t.Errorf("%s gave %s", statement.Cypher, got)
		}
	}
}

func TestIterateChecksTheStatementFirst(t *testing.T) {
	db := neo4jtest.Empty(t)
	for cypher, want := range map[string]string{
		"CREATE (:X)\nSET oops.n = 1":                        "(line 2, column 5)\n  SET oops.n = 1\n      ^",
		"CREATE (:X {n: $absent})":                           "--param absent=",
		"CALL (row) { CREATE (:X) } IN TRANSACTIONS":         "IN TRANSACTIONS",
		"CALL no.such()":                                     "no.such",
		" // nothing":                                        "empty",
		"CYPHER runtime=slotted CREATE (:X) SET oops.n = 1 ": "(line 1, column 40)",
	} {
		_, err := iterate(t, db, numbered(3), cypher, named(pipeline.Options{}))
		if wantError(t, err, want); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%v is no usage error", err)
		}
	}
	wantValue(t, db, "MATCH (n) RETURN count(n)", "0")
}

func TestIterateWarnsOfAScanWithItsCure(t *testing.T) {
	db := neo4jtest.Empty(t)
	for _, cypher := range []string{
		"MERGE (:X {n: row.n})", "MATCH (y:`Y y` {`a b`: row.n, c: row.n}) SET y.seen = true", "MATCH (z:Z) WHERE z.n = row.n DELETE z",
	} {
		summary, err := iterate(t, db, numbered(1), cypher, neo4j.Options{})
		succeed(t, err)
		at := slices.IndexFunc(summary.Warnings, func(w string) bool { return strings.Contains(w, "CREATE CONSTRAINT") })
		if at < 0 {
			t.Fatalf("%s: warnings %q", cypher, summary.Warnings)
		}
		_, cure, _ := strings.Cut(summary.Warnings[at], "cure it with: ")
		db.Run(cure)
		summary, err = iterate(t, db, numbered(1), cypher, neo4j.Options{})
		if err != nil || slices.ContainsFunc(summary.Warnings, func(w string) bool { return !strings.HasPrefix(w, "nothing changed") }) {
			t.Errorf("after %s: %q, %v", cure, summary.Warnings, err)
		}
	}
}

func TestIterateIsolatesEachKindOfBadRow(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE CONSTRAINT FOR (x:X) REQUIRE x.n IS UNIQUE")
	rows := numbered(12)
	rows.rows[2]["n"] = int64(1)
	rows.rows[4]["day"] = "soon"
	rows.rows[5]["by"] = int64(0)
	rows.rows[7]["n"] = row{"a": "map"}
	rows.rows[8]["n"] = strings.Repeat("too long for an index", 1000)
	rows.rows[10]["key"] = nil
	for _, r := range rows.rows[:10] {
		r["key"] = "k"
	}
	rows.rows[11]["key"] = "k"
	rejects := &rejectList{}
	summary, err := iterate(t, db, rows, "CREATE (:X {n: row.n, day: date(row.day), part: 1 / row.by}) MERGE (:K {key: row.key})", named(pipeline.Options{Rejects: rejects}))
	succeed(t, err)
	wantValue(t, db, allNumbers, "[0,1,3,6,9,11]")
	if got := fmt.Sprint(rejects.origins); got != "[rows:11 rows:3 rows:5 rows:6 rows:8 rows:9]" || summary.NodesCreated != 7 {
		t.Errorf("rejected %s, and counted %d nodes", got, summary.NodesCreated)
	}
}

func TestIterateResumesOnlyOverTheSameRows(t *testing.T) {
	db := neo4jtest.Empty(t)
	const cypher = "CREATE (:X {n: row.n / 1})"
	rows := func(edits map[int]any) *listReader {
		r := numbered(6)
		for i, n := range edits {
			r.rows[i]["n"] = n
		}
		return r
	}
	options := named(pipeline.Options{BatchSize: 2})
	_, err := iterate(t, db, rows(map[int]any{3: "three"}), cypher, options)
	wantError(t, err, "rows:4")
	_, err = iterate(t, db, rows(map[int]any{1: int64(7)}), cypher, options)
	wantError(t, err, "not the same", "--restart")
	wantValue(t, db, allNumbers, "[0,1,2]")

	summary, err := iterate(t, db, rows(nil), cypher, options)
	succeed(t, err)
	if wantValue(t, db, allNumbers, "[0,1,2,3,4,5]"); summary.Resumed != 3 {
		t.Errorf("summary: %+v", summary)
	}

	_, err = iterate(t, db, rows(map[int]any{1: "one"}), cypher, options)
	wantError(t, err, "rows:2")
	options.Restart = true
	_, err = iterate(t, db, numbered(1), cypher, options)
	succeed(t, err)
	wantValue(t, db, "MATCH (x:X {n: 0}) RETURN count(x)", "3")
	wantValue(t, db, "MATCH (n:_Graphferry) RETURN count(n)", "0")
}

func TestIterateLosesNoBatchToDeadlocks(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE CONSTRAINT FOR (h:Hub) REQUIRE h.n IS UNIQUE")
	db.Run("UNWIND range(0, 6) AS n CREATE (:Hub {n: n, visits: 0})")
	_, err := iterate(t, db, numbered(600), "MATCH (h:Hub {n: row.n * row.n % 7}) SET h.visits = h.visits + 1", named(pipeline.Options{BatchSize: 20, Workers: 4}))
	succeed(t, err)
	wantValue(t, db, "MATCH (h:Hub) RETURN sum(h.visits)", "600")
}

func TestIterateSplitsABatchThatTheServerCannotHold(t *testing.T) {
	db := neo4jtest.EmptyWith(t, neo4jtest.Options{Name: "small", Settings: []string{"db.memory.transaction.max=8m"}})
	summary, err := iterate(t, db, numbered(40), "UNWIND range(1, 1000) AS i CREATE (:X {n: row.n, i: i})", named(pipeline.Options{BatchSize: 40}))
	succeed(t, err)
	if db.WantCounts(40000, 0); summary.Batches < 2 {
		t.Errorf("the batch was not split: %+v", summary)
	}
}

func TestIterateGivesUpOnALockAtItsTimeout(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE (:X {n: 0})")
	beginUncommitted(t, db, "MATCH (x:X) SET x.held = true")
	rejects := &rejectList{}
	options := named(pipeline.Options{Rejects: rejects})
	options.Timeout = time.Second
	summary, err := iterate(t, db, numbered(2), "MATCH (x:X) SET x.n = row.n", options)
	if wantError(t, err, "--timeout"); summary.Retries > 0 || rejects.origins != nil {
		t.Errorf("%d retries, rejects %v", summary.Retries, rejects.origins)
	}
}

func TestIterateOverNeo4jFindsElementsAgainAndIgnoresItsOwnWrites(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("UNWIND range(1, 1500) AS n CREATE (:X {n: n})-[:R]->(:Y)")
	run := func(query, cypher string) error {
		rows, err := source.Open(t.Context(), db.DB, sources.Options{Query: query})
		succeed(t, err)
		defer rows.Close()
		_, err = iterate(t, db, rows, cypher, named(pipeline.Options{BatchSize: 400}))
		return err
	}
	succeed(t, run("MATCH (x:X) RETURN x, x.n AS `the number`", "CREATE (x)-[:COPY]->(:X {n: -`the number`})"))
	wantValue(t, db, "MATCH (x:X) OPTIONAL MATCH (x)-[:COPY]->(copy {n: -x.n}) RETURN [count(x), count(copy)]", "[3000,1500]")

	succeed(t, run("MATCH (:X {n: 1})-[r]->(end) RETURN collect(r) AS all, {ends: collect(end), tag: 'a'} AS nested, null AS nothing",
		"FOREACH (r IN all | SET r.tag = nested.tag) FOREACH (n IN nested.ends | SET n:End)"))
	wantValue(t, db, "MATCH ()-[r {tag: 'a'}]->(:End) RETURN count(r)", "2")

	wantError(t, run("MATCH p = ()-->() RETURN p LIMIT 1", "RETURN p"), "nodes(p)")
	wantError(t, run("MATCH (x)-[r]->() WITH x, r LIMIT 1 UNWIND [x, r] AS e RETURN e", "RETURN e"), "mixes")
}

func TestLoop(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("UNWIND range(1, 25) AS n CREATE (:X {n: n})")
	options := neo4j.Options{Options: pipeline.Options{Tally: pipeline.NewTally()}}
	wantError(t, neo4j.Loop(t.Context(), db.DB, "MATCH (x:X) DELETE x", nil, options), "RETURN count(*)")
	wantError(t, neo4j.Loop(t.Context(), db.DB, "MATCH (x:X) DELETE x RETURN 'done'", nil, options), "RETURN count(*)")
	db.WantCounts(25, 0)
	succeed(t, neo4j.Loop(t.Context(), db.DB, "MATCH (x:X) WITH x LIMIT $size DELETE x RETURN count(*)", row{"size": int64(10)}, options))
	if summary := options.Tally.Summary(); summary.Rows != 25 || summary.NodesDeleted != 25 || summary.Batches != 4 {
		t.Errorf("summary: %+v", summary)
	}
}
