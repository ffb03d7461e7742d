package neo4j_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/churntest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	source "github.com/graphferry/graphferry/sources/neo4j"
)

// interrupted connects through a member that refuses the first statement with a text in it, as a passing failure. Before
// the next transaction begins, it calls meanwhile. So the command has read its ids, and has no batch open.
func interrupted(t *testing.T, db *neo4jtest.DB, text string, meanwhile func()) *neo4jtest.DB {
	member := testproxy.NewMember(t, db.URI)
	var (
		mu              sync.Mutex
		refused, called bool
	)
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		mu.Lock()
		defer mu.Unlock()
		if !refused && saying(text)(r) {
			refused = true
			return testproxy.Answer{Code: "Neo.TransientError.Transaction.Outdated", Message: "Not now."}
		}
		if refused && !called && r.Kind == testproxy.Begin {
			called = true
			meanwhile()
		}
		return testproxy.Answer{}
	})
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		if !called {
			t.Errorf("no statement had %q", text)
		}
	})
	return neo4jtest.Connect(t, bolt.Config{URI: member.URI()})
}

// replacing returns a function that has a newcomer take the id of a node, which a hold must prevent.
func replacing(t *testing.T, db *neo4jtest.DB, old, newcomer string, held bool) func() {
	return func() {
		if reused := churntest.Replace(t, db, old, "n.newcomer = true, "+newcomer, held); reused == held {
			t.Errorf("the id was reused: %v", reused)
		}
	}
}

// wantNewcomerAlone fails the test unless the newcomer is there, and nothing is related to it.
func wantNewcomerAlone(t *testing.T, db *neo4jtest.DB) {
	t.Helper()
	wantValue(t, db, "MATCH (n {newcomer: true}) RETURN collect(COUNT { (n)--() })", "[0]")
}

func iterateOverQuery(t *testing.T, db *neo4jtest.DB, query, cypher string, options pipeline.Options) error {
	rows, err := source.Open(t.Context(), db.DB, sources.Options{Query: query})
	succeed(t, err)
	defer rows.Close()
	_, err = iterate(t, db, rows, cypher, neo4j.Options{Options: options})
	return err
}

func TestIterateNeverMeetsTheNodeThatTookAnID(t *testing.T) {
	const (
		sessions = "UNWIND range(1, 5) AS n CREATE (:Session {n: n})"
		query    = "MATCH (s:Session) RETURN {of: [s]} AS nested ORDER BY s.n"
		remove   = "UNWIND nested.of AS s DETACH DELETE s"
	)
	t.Run("while its hold stands", func(t *testing.T) {
		db := churntest.Empty(t)
		db.Run(sessions)
		busy := interrupted(t, db, remove, replacing(t, db, "(n:Session {n: 3})", "n:Customer", true))
		succeed(t, iterateOverQuery(t, busy, query, remove, pipeline.Options{}))
		db.WantCounts(0, 0)
		if holds := churntest.Holds(db); len(holds) > 0 {
			t.Errorf("left open: %v", holds)
		}
	})
	t.Run("after its hold was terminated", func(t *testing.T) {
		db := churntest.Empty(t)
		db.Run("CREATE CONSTRAINT FOR (s:Session) REQUIRE s.n IS UNIQUE")
		db.Run(sessions)
		busy := interrupted(t, db, remove, func() {
			churntest.EndHolds(t, db)
			replacing(t, db, "(n:Session {n: 3})", "n:Session, n.n = 6", false)()
			db.Run("MATCH (s:Session {n: 4}) SET s.touched = true")
			db.Run("MATCH (s:Session {n: 5}) DELETE s")
		})
		rejects := &rejectList{}
		succeed(t, iterateOverQuery(t, busy, query, remove, pipeline.Options{Rejects: rejects}))
		wantValue(t, db, "MATCH (s) RETURN collect(s.n)", "[6]")
		if len(rejects.origins) != 1 {
			t.Errorf("rejects: %v", rejects.origins)
		}
	})
	t.Run("nor a relationship that has changed", func(t *testing.T) {
		db := churntest.Empty(t)
		db.Run("CREATE (a)-[:R {n: 1}]->(a), (a)-[:R {n: 2}]->(a)")
		busy := interrupted(t, db, "DELETE r", func() {
			churntest.EndHolds(t, db)
			db.Run("MATCH ()-[r {n: 2}]->() SET r.n = 3")
		})
		wantError(t, iterateOverQuery(t, busy, "MATCH ()-[r]->() RETURN r ORDER BY r.n", "DELETE r", pipeline.Options{}), "may be another one", "--restart")
		wantValue(t, db, "MATCH ()-[r]->() RETURN collect(r.n)", "[3]")
	})
}

// relating is in the statement that writes a batch of relationships.
const relating = "CREATE (a)-["

func TestAnImportNeverRelatesTheNodeThatTookAnID(t *testing.T) {
	options := neo4j.ImportOptions{}
	options.Workers = 1
	for name, held := range map[string]bool{"while its hold stands": true, "after its hold was terminated": false} {
		t.Run(name, func(t *testing.T) {
			db := churntest.Empty(t)
			busy := interrupted(t, db, relating, func() {
				if !held {
					churntest.EndHolds(t, db)
				}
				replacing(t, db, "(n:X {n: 2})", "n:X", held)()
			})
			_, err := importElements(t, busy, chain(5), options)
			wantError(t, err, "deleted", "--restart")
			wantValue(t, db, "MATCH ()-[r]->() RETURN count(r)", "0")
		})
	}
	t.Run("but goes on without its hold if its nodes are all there", func(t *testing.T) {
		db := churntest.Empty(t)
		_, err := importElements(t, interrupted(t, db, relating, func() { churntest.EndHolds(t, db) }), chain(5), options)
		succeed(t, err)
		db.WantCounts(5, 4)
	})
	t.Run("when it resumes", func(t *testing.T) {
		db := churntest.Empty(t)
		member := testproxy.NewMember(t, db.URI)
		member.Refuse(1, "Neo.DatabaseError.General.UnknownError", "Broken.", saying(relating))
		_, err := importElements(t, neo4jtest.Connect(t, bolt.Config{URI: member.URI()}), chain(5), options)
		wantError(t, err, "Broken.")
		replacing(t, db, "(n:X {n: 2})", "n:X", false)()
		_, err = importElements(t, db, chain(5), options)
		wantError(t, err, "deleted", "--restart")
		wantNewcomerAlone(t, db)
	})
}

func TestAJobLeavesAloneTheNodeThatTookAnID(t *testing.T) {
	const (
		head   = "sources: {people: {location: people}}\nnodes: [{source: people, label: P, key: [id], %s}]\n"
		bosses = "relationships: [{source: people, type: BOSS, start: {label: P, key: [id], missing: skip}, end: {label: P, key: {id: boss}, missing: skip}}]"
	)
	var people []row
	for id := range int64(5) {
		people = append(people, row{"id": id, "boss": (id + 1) % 5, "born": graph.Date{Year: 2000, Month: 1, Day: 1 + int(id)}})
	}
	run := func(t *testing.T, db *neo4jtest.DB, job string, people []row) {
		options := neo4j.RunOptions{}
		options.Workers = 1
		succeed(t, neo4j.Run(t.Context(), db.DB, parseJob(t, job), tables{"people": people}.open, options))
	}
	for name, c := range map[string]struct {
		job, pauseAt string
		earlier, now []row
	}{
		"in relationships": {job: fmt.Sprintf(head, "properties: []") + bosses, pauseAt: relating, now: people},
		"in deletions":     {job: fmt.Sprintf(head, "delete: missing"), pauseAt: "DELETE", earlier: people, now: people[:4]},
		"in a time tree":   {job: fmt.Sprintf(head, "time_tree: {field: born}"), pauseAt: "AT_TIME", earlier: people, now: people},
	} {
		t.Run(name, func(t *testing.T) {
			db := churntest.Empty(t)
			if c.earlier != nil {
				run(t, db, c.job, c.earlier)
			}
			run(t, interrupted(t, db, c.pauseAt, replacing(t, db, "(n:P {id: 4})", "n:P", false)), c.job, c.now)
			wantNewcomerAlone(t, db)
		})
	}
}

func TestExpiryLeavesAloneTheNodeThatTookAnID(t *testing.T) {
	db := churntest.Empty(t)
	db.Run("UNWIND range(1, 2) AS n CREATE (:Session {n: n, until: 0})")
	busy := interrupted(t, db, "DELETE x", replacing(t, db, "(n:Session {n: 2})", "n:Session, n.until = 9e15", false))
	succeed(t, neo4j.Expire(t.Context(), busy.DB, neo4j.Expiry{Label: "Session", Property: "until"}, pipeline.Options{}))
	wantNewcomerAlone(t, db)
	db.WantCounts(1, 0)
}

func TestIterateBesideChurnDeletesNoCustomer(t *testing.T) {
	db := churntest.Empty(t)
	db.Run("CREATE (:Count {customers: 0})")
	stop := churntest.Beside(t, db,
		"UNWIND range(1, 20) AS i CREATE (:Session)",
		"MATCH (s:Session) WITH s LIMIT 10 DELETE s",
		"MATCH (c:Count) SET c.customers = c.customers + 2 CREATE (:Customer), (:Customer)")
	for range 10 {
		succeed(t, iterateOverQuery(t, db, "MATCH (s:Session) RETURN s", "DETACH DELETE s", pipeline.Options{BatchSize: 5}))
	}
	stop()
	wantValue(t, db, "MATCH (c:Count) RETURN c.customers - COUNT { (:Customer) }", "0")
}
