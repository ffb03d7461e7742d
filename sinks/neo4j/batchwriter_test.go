package neo4j_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"
	"testing"
	"time"

	driver "github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"golang.org/x/sync/errgroup"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func ExampleBatchWriter() {
	ctx := context.Background()
	db, err := bolt.Connect(ctx, bolt.Config{URI: "bolt://localhost:7687"})
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	writer := neo4j.NewBatchWriter(db, neo4j.BatchWriterOptions{})
	defer writer.Close()

	var callers sync.WaitGroup
	for _, page := range []string{"/", "/about", "/"} {
		callers.Go(func() {
			records, err := writer.Write(ctx,
				"MERGE (p:Page {path: row.path}) SET p.views = coalesce(p.views, 0) + 1 RETURN p.views AS views",
				map[string]any{"path": page})
			fmt.Println(page, records, err)
		})
	}
	callers.Wait()
}

func TestBatchWriterGivesEachCallerItsOwnResult(t *testing.T) {
	db, tally := neo4jtest.Empty(t), pipeline.NewTally()
	db.Run("CREATE (:Count {name: 'a', n: 0}), (:Count {name: 'b', n: 0})")
	writer := neo4j.NewBatchWriter(db.DB, neo4j.BatchWriterOptions{Tally: tally})
	defer writer.Close()
	var callers sync.WaitGroup
	var seen sync.Map
	for caller := range int64(100) {
		callers.Go(func() {
			// Apart, these two orders would deadlock.
			statement := fmt.Sprintf("MATCH (x:Count {name: '%c'}), (y:Count {name: '%c'}) SET x.n = x.n + 1 SET y.n = y.n + 1 "+
				"RETURN row.caller AS caller, x.n AS n; ", 'a'+caller%2, 'b'-caller%2)
			for range 5 {
				records, err := writer.Write(t.Context(), statement, map[string]any{"caller": caller})
				if err != nil || len(records) != 1 || len(records[0]) != 2 || records[0]["caller"] != caller {
					t.Errorf("caller %d got %v, %v", caller, records, err)
				} else if _, twice := seen.LoadOrStore(records[0]["n"], true); twice {
					t.Errorf("two writes saw the count %v", records[0]["n"])
				}
			}
		})
	}
	callers.Wait()
	if summary := tally.Summary(); summary.Committed != 500 || summary.Batches > 100 || summary.Retries > 0 {
		t.Errorf("got %+v", summary)
	}
}

func TestBatchWriterFailsABadWriteAloneAndKeepsTheOrder(t *testing.T) {
	db, ctx := neo4jtest.Empty(t), t.Context()
	db.Run("CREATE CONSTRAINT FOR (n:N) REQUIRE n.id IS UNIQUE")
	writer := neo4j.NewBatchWriter(db.DB, neo4j.BatchWriterOptions{})
	const create, double = "CREATE (:N {id: row.id, v: 1}) // a comment", "MATCH (n:N) SET n.v = n.v * 2"
	writes := []struct {
		statement string
		id        any
		bad       bool
	}{
		{create, 1, false}, {double, nil, false}, {create, 1, true}, {"CREAT (n)", nil, true}, {create, 2, false},
		{"CREATE (:N {id: $missing})", nil, true}, {create, make(chan int), true}, {double, nil, false}, {create, 3, false},
	}
	var pending []*neo4j.PendingWrite
	for _, write := range writes {
		p, err := writer.Submit(ctx, write.statement, map[string]any{"id": write.id})
		if err != nil {
			t.Fatal(err)
		}
		pending = append(pending, p)
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	if got := graph.Text(db.Value("MATCH (n:N) WITH n ORDER BY n.id RETURN collect(n.v)")); got != "[4,2,1]" {
		t.Errorf("after Close the values are %s", got)
	}
	for i, p := range pending {
		if records, err := p.Wait(ctx); (err != nil) != writes[i].bad || records != nil {
			t.Errorf("write %d gave %v, %v", i, records, err)
		}
	}
	if _, err := writer.Write(ctx, create, nil); !errors.Is(err, neo4j.ErrClosed) {
		t.Errorf("a write after Close gave %v", err)
	}
}

func TestBatchWriterBlocksWhenFullAndDropsNothing(t *testing.T) {
	db, ctx := neo4jtest.Empty(t), t.Context()
	db.Run("CREATE (:Count {n: 0})")
	const add = "MATCH (c:Count) SET c.n = c.n + 1"
	holder := beginUncommitted(t, db, add)
	writer := neo4j.NewBatchWriter(db.DB, neo4j.BatchWriterOptions{QueueSize: 3, BatchSize: 1})
	var accepted int64
	var err error
	for ; accepted < 10; accepted++ {
		patience, stop := context.WithTimeout(ctx, 300*time.Millisecond)
		_, err = writer.Submit(patience, add, nil)
		if stop(); err != nil {
			break
		}
	}
	if !errors.Is(err, context.DeadlineExceeded) || accepted > 4 {
		t.Errorf("%d writes were accepted, and then came %v", accepted, err)
	}
	if err := errors.Join(holder.Rollback(ctx), writer.Close()); err != nil {
		t.Fatal(err)
	}
	if got := db.Value("MATCH (c:Count) RETURN c.n"); got != accepted {
		t.Errorf("%v of %d accepted writes landed", got, accepted)
	}
}

// BenchmarkBatchWriter reports how many times as fast 100 callers write as with a transaction for each write.
func BenchmarkBatchWriter(b *testing.B) {
	const callers, each, statement = 100, 100, "CREATE (:Event {caller: row.caller, number: row.number})"
	db, ctx, tally := neo4jtest.EmptyWith(b, neo4jtest.Options{Name: "small-writes", JavaFlags: []string{"-Xmx1g"}}), b.Context(), pipeline.NewTally()
	writer := neo4j.NewBatchWriter(db.DB, neo4j.BatchWriterOptions{Tally: tally})
	defer writer.Close()
	measure := func(write func(row map[string]any) error) float64 {
		start := time.Now()
		var group errgroup.Group
		for caller := range int64(callers) {
			group.Go(func() (err error) {
				for number := int64(0); number < each && err == nil; number++ {
					err = write(map[string]any{"caller": caller, "number": number})
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			b.Fatal(err)
		}
		return time.Since(start).Seconds()
	}
	batched := func(row map[string]any) error {
		_, err := writer.Write(ctx, statement, row)
		return err
	}
	alone := func(row map[string]any) error {
		session := db.Session(ctx, driver.AccessModeWrite)
		defer session.Close(ctx)
		_, err := session.ExecuteWrite(ctx, func(tx driver.ManagedTransaction) (any, error) {
			return tx.Run(ctx, "WITH $row AS row "+statement, map[string]any{"row": row})
		})
		return err
	}
	measure(alone) // These two warm the server up.
	measure(batched)
	var ours, theirs float64
	for b.Loop() {
		ours, theirs = ours+measure(batched), theirs+measure(alone)
	}
	db.WantCounts(int64(2*callers*each*(b.N+1)), 0)
	summary := tally.Summary()
	b.ReportMetric(theirs/ours, "times-as-fast")
	b.ReportMetric(float64(summary.Committed)/float64(summary.Batches), "writes/tx")
}
