package neo4j_test

import (
	"strings"
	"sync"
	"testing"
	"time"

	driver "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

// withSmallPool returns a database whose transactions share little memory.
func withSmallPool(t *testing.T) *neo4jtest.DB {
	return neo4jtest.EmptyWith(t, neo4jtest.Options{Name: "small-pool", Settings: []string{"dbms.memory.transaction.total.max=24m"}})
}

// fillPool opens transactions until the pool has no room for another, and ends as many as it should spare. It returns
// the function that ends the rest.
func fillPool(t *testing.T, db *neo4jtest.DB, spare int) (release func()) {
	var sessions []driver.SessionWithContext
	end := func(count int) {
		for _, session := range sessions[:count] {
			session.Close(t.Context())
		}
		sessions = sessions[count:]
	}
	for {
		session := db.Session(t.Context(), driver.AccessModeWrite)
		sessions = append(sessions, session)
		tx, err := session.BeginTransaction(t.Context())
		var result driver.ResultWithContext
		if err == nil {
			result, err = tx.Run(t.Context(), "CREATE (:Ballast {text: $text})", map[string]any{"text": strings.Repeat("x", 100_000)})
		}
		if err == nil {
			_, err = result.Consume(t.Context())
		}
		if err != nil {
			wantError(t, err, "MemoryPoolOutOfMemoryError")
			end(spare)
			return func() { end(len(sessions)) }
		}
	}
}

func TestOthersLoadIsNoBadRow(t *testing.T) {
	for name, c := range map[string]struct {
		spare, rows int
		statement   string
	}{
		"in a full pool": {0, 20_000, "CREATE (:X {n: row.n})"},
		"in one with room for small rows only": {
			2, 2, "CALL (row) { UNWIND range(0, 300000) AS i RETURN collect(i) AS all } CREATE (:X {last: all[-1]})",
		},
	} {
		t.Run(name, func(t *testing.T) {
			db := withSmallPool(t)
			rows, rejects, tally := numbered(c.rows), &rejectList{}, pipeline.NewTally()
			const tries = 10 // That is more than would condemn a row on a server with room.
			var crowding sync.WaitGroup
			t.Cleanup(crowding.Wait)
			rows.before = func(index int) error {
				if index > 0 {
					return nil
				}
				release := fillPool(t, db, c.spare)
				crowding.Go(func() {
					defer release()
					for tally.Summary().Retries < tries && t.Context().Err() == nil {
						time.Sleep(10 * time.Millisecond)
					}
				})
				return nil
			}
			options := named(pipeline.Options{Rejects: rejects, Tally: tally})
			succeed(t, neo4j.Iterate(t.Context(), db.DB, rows, neo4j.Statement{Cypher: c.statement}, options))
			db.WantCounts(int64(c.rows), 0)
			if summary := tally.Summary(); rejects.origins != nil || summary.Retries < tries || summary.Batches > 2000 {
				t.Errorf("%d rejects, %d retries, %d batches", len(rejects.origins), summary.Retries, summary.Batches)
			}
		})
	}
}

func TestAFullPoolCostsNeitherAConnectionNorAHold(t *testing.T) {
	db := withSmallPool(t)
	config := bolt.Config{URI: testproxy.NewMember(t, db.URI).URI()}
	hold := idguard.Begin(t.Context(), neo4jtest.Connect(t, config).DB)
	defer hold.Close()
	release := fillPool(t, db, 0)
	var crowding sync.WaitGroup
	defer crowding.Wait()
	crowding.Go(func() {
		time.Sleep(time.Second)
		release()
	})
	crowding.Go(func() {
		if !hold.Stands(t.Context()) {
			t.Error("the hold is lost")
		}
	})
	neo4jtest.Connect(t, config)
}

func TestARowThatFillsThePoolByItselfIsBad(t *testing.T) {
	db := withSmallPool(t)
	rejects := &rejectList{}
	_, err := iterate(t, db, numbered(3),
		"CALL (row) { UNWIND range(0, row.n % 2 * 5000000) AS i RETURN collect(i) AS all } CREATE (:X {n: row.n, last: all[-1]})",
		named(pipeline.Options{Rejects: rejects}))
	succeed(t, err)
	wantValue(t, db, allNumbers, "[0,2]")
	if len(rejects.origins) != 1 {
		t.Errorf("rejects: %v", rejects.origins)
	}
}

func TestExpiryDeletesADenseNodeWithinASmallPool(t *testing.T) {
	db := withSmallPool(t)
	db.Run("CREATE (:Session {until: 0}), (:Session {until: 0})-[:SAW]->(:Page), (:Session {until: 9e15})-[:SAW]->(:Page)")
	db.Run(`MATCH (hub:Session {until: 0}) WHERE NOT (hub)--() MATCH (page:Page) WITH hub, page LIMIT 1
UNWIND range(1, 75000) AS i CALL (hub, page) { CREATE (hub)-[:SAW]->(page), (page)-[:SHOWN]->(hub) } IN TRANSACTIONS OF 5000 ROWS`)
	_, err := db.Query(t.Context(), "MATCH (s:Session {until: 0}) DETACH DELETE s", nil)
	wantError(t, err, "MemoryPoolOutOfMemoryError")

	tally := pipeline.NewTally()
	succeed(t, neo4j.Expire(t.Context(), db.DB, neo4j.Expiry{Label: "Session", Property: "until", Force: true}, pipeline.Options{Tally: tally}))
	db.WantCounts(3, 1)
	if summary := tally.Summary(); summary.NodesDeleted != 2 || summary.RelationshipsDeleted != 150_001 {
		t.Errorf("summary: %+v", summary)
	}
}
