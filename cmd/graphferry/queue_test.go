package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	driver "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/rabbittest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/amqp"
)

const (
	readingKey   = "CREATE CONSTRAINT IF NOT EXISTS FOR (r:Reading) REQUIRE r.id IS UNIQUE"
	mergeReading = "MERGE (r:Reading {id: row.id}) SET r.celsius = row.celsius"
)

func readings(from, to int) (bodies []string) {
	for id := from; id < to; id++ {
		bodies = append(bodies, fmt.Sprintf(`{"id": %d, "celsius": 21.5}`, id))
	}
	return bodies
}

func awaitReadings(t *testing.T, db *neo4jtest.DB, atLeast int) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		got := db.Value("MATCH (r:Reading) WHERE r.celsius IS NOT NULL RETURN count(r)").(int64)
		if got >= int64(atLeast) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("%d readings have landed, want %d", got, atLeast)
		}
	}
}

// lockReading makes the batch with one reading wait, so that a crash surely finds messages on their way.
func lockReading(t *testing.T, db *neo4jtest.DB, id int) (unlock func()) {
	t.Helper()
	db.Run("CREATE (:Reading {id: $id})", "id", int64(id))
	session := db.Session(t.Context(), driver.AccessModeWrite)
	unlock = func() { session.Close(context.Background()) }
	t.Cleanup(unlock)
	tx, err := session.BeginTransaction(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	result, err := tx.Run(t.Context(), "MATCH (r:Reading {id: $id}) SET r.locked = true", map[string]any{"id": id})
	if err == nil {
		_, err = result.Consume(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return unlock
}

// GRAPHFERRY_TEST_MESSAGES=100000 runs this at full size.
func TestNoMessageIsLostToACrashOfEitherSide(t *testing.T) {
	count, err := strconv.Atoi(cmp.Or(os.Getenv("GRAPHFERRY_TEST_MESSAGES"), "2000"))
	if err != nil {
		t.Fatal(err)
	}
	q := rabbittest.On(t, testserver.Private(t, rabbittest.Spec()), nil)
	q.Publish(readings(0, count)...)
	db := neo4jtest.Empty(t)
	db.Run(readingKey)
	c, batch := newCLI(t, db.URI), count/20
	args := []string{"iterate", q.URL, "--table", q.Name, "--cypher", mergeReading, "--batch-size", fmt.Sprint(batch), "--prefetch", fmt.Sprint(4 * batch)}
	unlockFirst, unlockSecond := lockReading(t, db, 5*batch), lockReading(t, db, 12*batch)

	killed := c.start(args...)
	awaitReadings(t, db, 4*batch)
	if err := killed.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	killed.wait()
	unlockFirst()

	survivor := c.start(args...)
	awaitReadings(t, db, 11*batch)
	q.Server.Kill()
	unlockSecond()
	if err := q.Server.Restart(t.Context()); err != nil {
		t.Fatal(err)
	}
	awaitReadings(t, db, count)
	if err := survivor.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	survivor.wait().exits(exitInterrupted).says("connecting again")
	if db.WantCounts(int64(count), 0); len(q.Take()) > 0 {
		t.Error("messages that have committed are still in the queue")
	}
}

func TestBadMessagesDontBlockTheQueue(t *testing.T) {
	q := rabbittest.New(t, nil)
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	bad := []string{`{"id": `, `{"id": null}`}
	q.Publish(slices.Concat(readings(0, 1), bad, readings(1, 3), bad, readings(3, 5))...)
	args := []string{"iterate", q.URL, "--table", q.Name, "--cypher", mergeReading, "--limit", "4", "--json"}

	if summary := c.run(exitRejected, args...).says(q.Rejects().Name).summary(); summary.Rejected != 2 || summary.NodesCreated != 2 {
		t.Errorf("got %+v", summary)
	}
	if summary := c.run(exitRejected, append(args, "--rejects", "bad.jsonl")...).summary(); summary.Rejected != 2 || summary.NodesCreated != 2 {
		t.Errorf("with a rejects file: %+v", summary)
	}
	if left, aside := q.Take(), q.Rejects().Take(); !slices.Equal(left, readings(4, 5)) || !slices.Equal(aside, bad) {
		t.Errorf("the queue holds %q, and its rejects %q", left, aside)
	}
}

// BenchmarkQueue reports how many times faster messages land in batches than in a transaction each.
func BenchmarkQueue(b *testing.B) {
	q := rabbittest.New(b, nil)
	db := neo4jtest.Empty(b)
	db.Run(readingKey)
	next := 0
	rate := func(count, batchSize int) float64 {
		q.Publish(readings(next, next+count)...)
		next += count
		start := time.Now()
		rows, err := amqp.Open(b.Context(), q.URL, sources.Options{Table: q.Name, Limit: int64(count)})
		if err != nil {
			b.Fatal(err)
		}
		defer rows.Close()
		options := neo4j.Options{Options: pipeline.Options{BatchSize: batchSize}}
		if err := neo4j.Iterate(b.Context(), db.DB, rows, neo4j.Statement{Cypher: mergeReading}, options); err != nil {
			b.Fatal(err)
		}
		took := time.Since(start)
		db.WantCounts(int64(next), 0)
		return float64(count) / took.Seconds()
	}
	rate(2000, 1) // The server is slow until it has compiled its hot paths.
	rate(20_000, 0)
	for b.Loop() {
		single, batched := rate(2000, 1), rate(100_000, 0)
		b.ReportMetric(batched, "messages/s")
		b.ReportMetric(single, "single-messages/s")
		b.ReportMetric(batched/single, "times-faster")
	}
}
