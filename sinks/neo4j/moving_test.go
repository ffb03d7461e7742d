package neo4j_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func TestAResumedIterateLooksForTheNodesThatItCreated(t *testing.T) {
	db := neo4jtest.Empty(t)
	const cypher = "MATCH (hub:Hub) CREATE (:X {n: row.n / 1})-[:OF]->(hub)"
	options := named(pipeline.Options{BatchSize: 2})
	db.Run("CREATE (:Hub)")
	spoilt := numbered(6)
	spoilt.rows[4]["n"] = "four"
	_, err := iterate(t, db, spoilt, cypher, options)
	wantError(t, err, "rows:5")

	db.Run("MATCH (x:X {n: 0}) DETACH DELETE x")
	_, err = iterate(t, db, numbered(6), cypher, options)
	wantError(t, err, "created 4 nodes and only 3 are left")

	db.Run("MATCH (x:X) DETACH DELETE x")
	_, err = iterate(t, db, numbered(6), cypher, options)
	succeed(t, err)
	wantValue(t, db, allNumbers, "[0,1,2,3,4,5]")
}

func TestARunThatIsOvertakenInAStatementOfItsOwnCommitsNothingMore(t *testing.T) {
	const wait = "MATCH (g:Gate {open: false}) CALL (g) { SET g.passed = true } IN TRANSACTIONS"
	first := newSyncer(t, "before: ['"+wait+"']\n"+portsJob, ring(2))
	db := first.db
	db.Run("CREATE (:Gate {open: false})")
	gate := beginUncommitted(t, db, "MATCH (g:Gate) SET g.held = true")
	done := make(chan error)
	go func() {
		_, err := first.try()
		done <- err
	}()
	for db.Value("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN count(*)") == int64(0) {
		time.Sleep(20 * time.Millisecond)
	}
	db.Run("MATCH (lease:_Graphferry {kind: 'lease'}) DELETE lease")
	second := &syncer{t: t, db: db, spec: parseJob(t, portsJob), tables: ring(2), options: first.options}
	second.tables["ports"][0]["name"] = "second"
	second.run()
	succeed(t, gate.Commit(t.Context()))
	if err := <-done; !errors.Is(err, neo4j.ErrFenced) {
		t.Errorf("the first run: %v", err)
	}
	wantValue(t, db, "MATCH (p:Port {id: 0}), (g:Gate) RETURN [p.name, g.passed]", `["second",null]`)
	second.writes(0, "the second run's state stands")
}

func TestADenseNodeIsDeletedWithinASmallPool(t *testing.T) {
	db := neo4jtest.EmptyWith(t, neo4jtest.Options{Name: "small", Settings: []string{"db.memory.transaction.max=8m"}})
	s := &syncer{t: t, db: db, spec: parseJob(t, strings.Replace(portsJob, "[name]", "[name], delete: missing", 1)), tables: ring(3)}
	s.tables["routes"] = nil
	s.run()
	db.Run("CREATE (:Yard)")
	db.Run("MATCH (yard:Yard), (p:Port {id: 2}) UNWIND range(1, 60000) AS n CALL (p, yard) { CREATE (p)-[:NEAR]->(yard) } IN TRANSACTIONS OF 2000 ROWS")
	if _, err := db.Query(t.Context(), "MATCH (p:Port {id: 2}) DETACH DELETE p", nil); err == nil {
		t.Fatal("the node is not dense enough to test anything")
	}
	s.tables["ports"] = s.tables["ports"][:2]
	if summary := s.run(); summary.RelationshipsDeleted != 60000 {
		t.Errorf("summary: %+v", summary)
	}
	db.WantCounts(3, 0)
}

func TestAMirrorKeepsATimeTreeInStep(t *testing.T) {
	s := newSyncer(t, "mirror: true\nsources: {calls: {location: calls}}\nnodes: [{source: calls, label: Call, key: [id], time_tree: {field: at}}]",
		tables{"calls": {{"id": int64(1), "at": "2024-05-09"}, {"id": int64(2), "at": "2024-05-03"}}})
	s.run()
	s.tables["calls"] = []row{{"id": int64(1), "at": "2024-05-01"}}
	s.run()
	wantValue(t, s.db, "MATCH (d:Day) OPTIONAL MATCH (c)-[:AT_TIME]->(d) RETURN collect([d.value, c.id])", "[[1,1]]")
}
