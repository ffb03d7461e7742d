// Package churntest plays an application that deletes and creates nodes while graphferry works.
package churntest

import (
	"context"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
)

// Empty returns the database of a server that only ever holds a few nodes, so that ids come round quickly.
func Empty(t testing.TB) *neo4jtest.DB {
	t.Helper()
	return neo4jtest.EmptyWith(t, neo4jtest.Options{Name: "churn", Settings: []string{"server.memory.pagecache.size=32m"}})
}

// Replace deletes the one node that a pattern binds to n. It then tries to have its id given to a new node, and
// reports whether that happened. The newcomer is what SET does to that node, as n. If the id is said to be held, it
// gives up after a few seconds, which is several times as long as the server takes to free one.
func Replace(t testing.TB, db *neo4jtest.DB, old, newcomer string, held bool) (reused bool) {
	t.Helper()
	id := db.Value("MATCH " + old + " WITH n, id(n) AS id DETACH DELETE n RETURN id")
	patience := 2 * time.Minute
	if held {
		patience = 3 * time.Second
	}
	for start := time.Now(); !reused && time.Since(start) < patience; time.Sleep(100 * time.Millisecond) {
		reused = db.Value("UNWIND range(1, 100) AS i CREATE (n:Filler) RETURN $id IN collect(id(n))", "id", id) == true
		db.Run("MATCH (n:Filler) WHERE id(n) <> $id DELETE n", "id", id)
	}
	if reused {
		db.Run("MATCH (n) WHERE id(n) = $id REMOVE n:Filler SET "+newcomer, "id", id)
	}
	return reused
}

// EndHolds terminates the transactions by which graphferry keeps ids from being reused, as an administrator or a
// restart would. There must be one.
func EndHolds(t testing.TB, db *neo4jtest.DB) {
	t.Helper()
	holds := Holds(db)
	if len(holds) == 0 {
		t.Fatal("no transaction holds the ids")
	}
	for _, hold := range holds {
		db.Run("TERMINATE TRANSACTIONS $id", "id", hold["transactionId"])
	}
}

// Holds lists the transactions by which graphferry keeps ids from being reused.
func Holds(db *neo4jtest.DB) []map[string]any {
	return db.Run("SHOW TRANSACTIONS YIELD transactionId, metaData, status WHERE metaData.purpose = $purpose AND status = 'Running'",
		"purpose", idguard.Purpose)
}

// Beside runs statements in turn, again and again, until the function that it returns is called. Each may fail by
// colliding with graphferry, but not always.
func Beside(t testing.TB, db *neo4jtest.DB, statements ...string) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	succeeded := make([]bool, len(statements))
	var failure error
	go func() {
		defer close(done)
		for round := 0; round == 0 || ctx.Err() == nil; round++ {
			for i, statement := range statements {
				_, err := db.Query(t.Context(), statement, map[string]any{"round": int64(round)})
				if err != nil {
					failure = err
				}
				succeeded[i] = succeeded[i] || err == nil
			}
			time.Sleep(10 * time.Millisecond)
		}
	}()
	t.Cleanup(func() { <-done })
	return func() {
		t.Helper()
		cancel()
		<-done
		for i, ok := range succeeded {
			if !ok {
				t.Errorf("%s never succeeded: %v", statements[i], failure)
			}
		}
	}
}
