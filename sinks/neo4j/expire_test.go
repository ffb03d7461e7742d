package neo4j_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	driver "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

// expireAtNoon expires as of 2024-06-15T12:00Z, which is 1718452800000.
func expireAtNoon(t *testing.T, db *neo4jtest.DB, expiry neo4j.Expiry) pipeline.Summary {
	t.Helper()
	tally := pipeline.NewTally()
	expiry.Now = time.Date(2024, 6, 15, 14, 0, 0, 0, time.FixedZone("", 7200))
	if err := neo4j.Expire(t.Context(), db.DB, expiry, pipeline.Options{Tally: tally, BatchSize: 2}); err != nil {
		t.Fatal(err)
	}
	return tally.Summary()
}

func TestExpireJudgesEveryKindOfTime(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("UNWIND [1718452800000, 1.7e12, date('2024-06-14'), localdatetime('2024-06-15T11:59'), datetime('2024-06-15T13:59+02:00'), " +
		"datetime('2024-06-15T20:00[Asia/Tokyo]')] AS at CREATE (:`a``b` {`c %d`: at, due: true})")
	db.Run("UNWIND [1718452800001, 1e300, date('2024-06-15'), localdatetime('2024-06-15T12:01'), datetime('2024-06-15T11:00-02:00'), " +
		"null, '2001-01-01', [1]] AS at CREATE (:`a``b` {`c %d`: at}), (:Other {`c %d`: 0})")
	expiry := neo4j.Expiry{Label: "a`b", Property: "c %d", DryRun: true}
	if summary := expireAtNoon(t, db, expiry); summary.Nodes != 6 || summary.Batches != 0 {
		t.Errorf("a dry run gave %+v", summary)
	}
	db.WantCounts(22, 0)

	expiry.DryRun = false
	summary := expireAtNoon(t, db, expiry)
	if summary.NodesDeleted != 6 || summary.Batches != 3 || summary.PropertiesSet != 0 || !strings.HasPrefix(strings.Join(summary.Warnings, ""), "2 kept") {
		t.Errorf("got %+v", summary)
	}
	if left := db.Value("RETURN COUNT { (n WHERE n.due) }"); left != int64(0) {
		t.Errorf("%v expired nodes are left", left)
	}
}

func TestExpireCountsALifetimeOnRelationships(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run(`CREATE (a), (b) WITH a, b UNWIND [
		[1718452799000, 1000, true], [datetime('2024-05-15T12:00Z'), duration('P1M'), true], [1718452000000, duration('PT1M'), true],
		[localdatetime('2024-06-15T11:00'), 3600001, false], [1, 9223372036854775807, false], [null, 1, false], [1, null, false]
	] AS c CREATE (a)-[:SAW {at: c[0], ttl: c[1], due: c[2]}]->(b)`)
	summary := expireAtNoon(t, db, neo4j.Expiry{Type: "SAW", Property: "ttl", Since: "at"})
	if left := db.Value("RETURN COUNT { ()-[{due: true}]->() }"); left != int64(0) || summary.Relationships != 3 || len(summary.Warnings) != 1 {
		t.Errorf("%v are left after %+v", left, summary)
	}
	db.WantCounts(2, 4)
}

func TestExpireKeepsRelatedNodesUnlessForced(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE (:S {at: 1})<-[:HAS]-(:User), (:S {at: 1})")
	summary := expireAtNoon(t, db, neo4j.Expiry{Label: "S", Property: "at"})
	if db.WantCounts(2, 1); !strings.Contains(strings.Join(summary.Warnings, ""), "1 expired but kept") {
		t.Errorf("got %+v", summary)
	}
	expireAtNoon(t, db, neo4j.Expiry{Label: "S", Property: "at", Force: true})
	db.WantCounts(1, 0)
}

// beginUncommitted runs a statement and returns its transaction, which still holds its locks.
func beginUncommitted(t *testing.T, db *neo4jtest.DB, statement string) driver.ExplicitTransaction {
	t.Helper()
	ctx := context.WithoutCancel(t.Context())
	session := db.Session(ctx, driver.AccessModeWrite)
	t.Cleanup(func() { session.Close(ctx) })
	tx, err := session.BeginTransaction(ctx)
	if err != nil {
		t.Fatal(err)
	}
	result, err := tx.Run(ctx, statement, nil)
	if err == nil {
		_, err = result.Consume(ctx)
	}
	if err != nil {
		t.Fatal(err)
	}
	return tx
}

func TestExpireSparesWhatChangesWhileItWaits(t *testing.T) {
	db, ctx := neo4jtest.Empty(t), t.Context()
	db.Run("UNWIND ['renewed', 'related', 'deleted', 'due'] AS name CREATE (:S {name: name, at: 1})")
	other := beginUncommitted(t, db, `MATCH (a {name: 'renewed'}), (b {name: 'related'}), (c {name: 'deleted'})
		SET a.at = timestamp() + 1000000 CREATE (b)-[:R]->(b) DELETE c`)
	done := make(chan error, 1)
	go func() { done <- neo4j.Expire(ctx, db.DB, neo4j.Expiry{Label: "S", Property: "at"}, pipeline.Options{}) }()
	for len(done) == 0 && len(db.Run("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'")) == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	if err := errors.Join(other.Commit(ctx), <-done); err != nil {
		t.Fatal(err)
	}
	if left := graph.Text(db.Value("MATCH (n) WITH n ORDER BY n.name RETURN collect([n.name, size(keys(n))])")); left != `[["related",2],["renewed",2]]` {
		t.Errorf("left are %s", left)
	}
}
