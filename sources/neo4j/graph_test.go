package neo4j_test

import (
	"context"
	"errors"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/sources/neo4j"
)

func openGraph(t *testing.T, db *neo4jtest.DB, o neo4j.GraphOptions) (reader graph.ElementReader, warnings *[]string) {
	t.Helper()
	warnings = new([]string)
	o.Warn = func(message string) { *warnings = append(*warnings, message) }
	reader, err := neo4j.OpenGraph(t.Context(), db.DB, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = reader.Close() })
	return reader, warnings
}

// readGraph reads a database that gives no cause for a warning.
func readGraph(t *testing.T, db *neo4jtest.DB, o neo4j.GraphOptions) []graph.Element {
	t.Helper()
	reader, warnings := openGraph(t, db, o)
	elements := graphtest.ReadAll(t, reader)
	if len(*warnings) > 0 {
		t.Errorf("%+v warns: %q", o, *warnings)
	}
	wantEndsFirst(t, elements)
	return elements
}

func wantEndsFirst(t *testing.T, elements []graph.Element) {
	t.Helper()
	seen := map[string]bool{}
	for _, element := range elements {
		switch e := element.(type) {
		case *graph.Node:
			seen[e.ID] = true
		case *graph.Relationship:
			if !seen[e.Start] || !seen[e.End] {
				t.Fatalf("%+v comes without its ends", e)
			}
		}
	}
}

func TestGraphHasAllButTheBookkeeping(t *testing.T) {
	db := neo4jtest.Empty(t)
	graphtest.Equal(t, readGraph(t, db, neo4j.GraphOptions{}), nil)
	graphtest.LoadAwkward(t, db.DB)
	graphtest.Load(t, db.DB, graphtest.Random(1, graphtest.Shape{}))
	want := graphtest.Snapshot(t, db.DB)
	db.Run("CREATE CONSTRAINT FOR (n:_Graphferry) REQUIRE n.key IS UNIQUE")
	db.Run("CREATE (:_Graphferry {key: 'job'})")
	graphtest.Equal(t, readGraph(t, db, neo4j.GraphOptions{}), want)
	if rules := readGraph(t, db, neo4j.GraphOptions{SchemaOnly: true}); len(rules) != len(want)-len(graphtest.WithoutSchema(want)) {
		t.Errorf("the schema alone is %q", graphtest.Describe(rules))
	}
}

func TestGraphReportsAnIndexThatItCannotCarry(t *testing.T) {
	if strings.HasPrefix(neo4jtest.Version(), "5.") {
		t.Skip("every index of Neo4j 5 can be carried")
	}
	db := neo4jtest.Empty(t)
	db.Run("CREATE VECTOR INDEX filtered FOR (n:A) ON (n.embedding) WITH [n.year]")
	reader, warnings := openGraph(t, db, neo4j.GraphOptions{})
	if got := graphtest.ReadAll(t, reader); len(got) > 0 || len(*warnings) != 1 || !strings.Contains((*warnings)[0], "CREATE VECTOR INDEX `filtered`") {
		t.Errorf("got %v and the warnings %q", got, *warnings)
	}
}

func TestGraphSelections(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE INDEX on_a FOR (n:A) ON (n.x)")
	db.Run("CREATE INDEX on_s FOR ()-[r:S]-() ON (r.x)")
	db.Run("CREATE (a:A {is: 'a'}), (b:A:`B b` {is: 'b'}), (c:C {is: 'c'}), (d:`B b` {is: 'd'}), " +
		"(a)-[:R {is: 'ab'}]->(b), (b)-[:S {is: 'ba'}]->(a), (b)-[:R {is: 'bc'}]->(c), (d)-[:S {is: 'dd'}]->(d)")
	type options = neo4j.GraphOptions
	for _, c := range []struct {
		options options
		want    string
	}{
		{options{Labels: []string{"A"}}, "a ab b ba on_a on_s"},
		{options{Labels: []string{"B b", "C"}}, "b bc c d dd on_a on_s"},
		{options{RelationshipTypes: []string{"R"}}, "a ab b bc c on_a"},
		{options{Labels: []string{"A"}, RelationshipTypes: []string{"R"}}, "a ab b on_a"},
		{options{Labels: []string{"A"}, RelationshipTypes: []string{"R"}, SchemaOnly: true}, "on_a"},
		{options{Query: "MATCH (n:A), (m:A) RETURN n, m, 1;"}, "a b on_a"},
		{options{Query: "MATCH (n:A) RETURN n", Induced: true}, "a ab b ba on_a on_s"},
		{options{Query: "MATCH ()-[r {is: $is}]-() RETURN {deep: [[r, r]]}", Params: map[string]any{"is": "bc"}}, "b bc c on_a"},
		{options{Query: "MATCH ()-[r {is: 'ab'}]->() RETURN r", Induced: true}, "a ab b ba on_a on_s"},
		{options{Query: "MATCH p = (:C)<-[:R*]-() RETURN p"}, "a ab b bc c on_a"},
		{options{Query: "CYPHER runtime=slotted MATCH p = ({is: 'd'})-->() RETURN p"}, "d dd on_s"},
	} {
		var got []string
		for _, element := range readGraph(t, db, c.options) {
			switch e := element.(type) {
			case *graph.Node:
				got = append(got, e.Properties["is"].(string))
			case *graph.Relationship:
				got = append(got, e.Properties["is"].(string))
			case *graph.SchemaRule:
				got = append(got, e.Name)
			}
		}
		if slices.Sort(got); strings.Join(got, " ") != c.want {
			t.Errorf("%+v: got %q, want %s", c.options, got, c.want)
		}
	}
	for want, o := range map[string]options{"label Slip": {Labels: []string{"Slip"}}, "returned no node": {Query: "MATCH (n) RETURN n.is"}} {
		reader, warnings := openGraph(t, db, o)
		if got := graphtest.ReadAll(t, reader); len(got) > 0 || len(*warnings) != 1 || !strings.Contains((*warnings)[0], want) {
			t.Errorf("%+v: got %v and the warnings %q", o, got, *warnings)
		}
	}
	for _, o := range []options{
		{Query: "MATCH (n) DETACH DELETE n"}, {Query: "CALL db.createLabel('X')"}, {Query: "DROP INDEX on_a"}, {Query: "MATCH (n"},
		{Query: "RETURN 1", Labels: []string{"A"}}, {Induced: true}, {Labels: []string{""}},
	} {
		if _, err := neo4j.OpenGraph(t.Context(), db.DB, o); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%+v: got %v, want a usage error", o, err)
		}
	}
	db.WantCounts(4, 4)
}

// loadLumpyGraph makes a graph of several tasks, with gaps in its ids, a huge node and a dense part.
func loadLumpyGraph(db *neo4jtest.DB) {
	db.Run("UNWIND range(0, 13999) AS i CREATE (:N {i: i})")
	db.Run("MATCH (n:N) WHERE 3000 < n.i < 6000 OR n.i % 11 = 5 DELETE n")
	db.Run("MATCH (hub:N {i: 7000}), (n:N) WHERE n.i % 3 = 0 CREATE (hub)-[:SPOKE {i: n.i}]->(n)")
	db.Run("MATCH (n:N) WHERE n.i < 60 WITH collect(n) AS all UNWIND all AS a UNWIND all AS b CREATE (a)-[:DENSE]->(b)")
	db.Run("MATCH (n:N) WHERE n.i % 5 = 0 CREATE (n)-[:LOOP]->(n)")
}

func TestLumpyGraph(t *testing.T) {
	db := neo4jtest.Empty(t)
	loadLumpyGraph(db)
	want := readGraph(t, db, neo4j.GraphOptions{})
	graphtest.Equal(t, want, graphtest.Snapshot(t, db.DB))

	t.Run("lost connections change neither content nor order", func(t *testing.T) {
		var retries atomic.Int64
		flaky := neo4jtest.Connect(t, bolt.Config{URI: cuttingProxy(t, db.URI, 40<<10, 6)})
		got := readGraph(t, flaky, neo4j.GraphOptions{OnRetry: func() { retries.Add(1) }})
		ids := func(e graph.Element) string {
			if r, ok := e.(*graph.Relationship); ok {
				return r.Start + r.Type + r.End
			}
			return e.(*graph.Node).ID
		}
		if !slices.EqualFunc(got, want, func(a, b graph.Element) bool { return ids(a) == ids(b) }) || retries.Load() == 0 {
			t.Errorf("got %d elements after %d retries, want the same %d in the same order", len(got), retries.Load(), len(want))
		}
	})
	t.Run("progress reaches its total", func(t *testing.T) {
		reader, _ := openGraph(t, db, neo4j.GraphOptions{})
		graphtest.ReadAll(t, reader)
		if done, total := reader.(graph.Meter).Progress(); done != int64(len(want)) || total != done {
			t.Errorf("got %d of %d, want %d", done, total, len(want))
		}
	})
	t.Run("cancelling ends it", func(t *testing.T) {
		defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
		reader, _ := openGraph(t, db, neo4j.GraphOptions{})
		ctx, cancel := context.WithCancel(t.Context())
		_, err := reader.Next(ctx)
		if cancel(); err != nil {
			t.Fatal(err)
		}
		if _, err := graphtest.Drain(ctx, reader); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("a change is reported and leaves no loose end", func(t *testing.T) {
		reader, warnings := openGraph(t, db, neo4j.GraphOptions{})
		first, err := reader.Next(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		db.Run("MATCH (n:N) WHERE n.i % 2 = 0 CREATE (n)-[:LATE]->(:Late)")
		wantEndsFirst(t, append([]graph.Element{first}, graphtest.ReadAll(t, reader)...))
		if all := strings.Join(*warnings, "\n"); !strings.Contains(all, "changed while it was read") || !strings.Contains(all, "are left out") {
			t.Errorf("got the warnings %q", all)
		}
	})
}

func TestHugePropertiesAreNotHeldAtOnce(t *testing.T) {
	const count, size = 400, 256 << 10
	db := neo4jtest.Empty(t)
	db.Run("UNWIND range(1, $count) AS i CALL { CREATE ({text: $text}) } IN TRANSACTIONS OF 50 ROWS", "count", int64(count), "text", strings.Repeat("é", size/2))
	reader, _ := openGraph(t, db, neo4j.GraphOptions{})
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	for i := range count {
		element, err := reader.Next(t.Context())
		if err != nil || len(element.(*graph.Node).Properties["text"].(string)) != size {
			t.Fatalf("node %d is not whole: %v", i, err)
		}
		if i%40 == 0 && heap()-before > count*size/2 {
			t.Fatalf("at node %d the reader holds more than half of the data", i)
		}
	}
}

// cuttingProxy forwards to a server, and cuts the first connections that have carried that many bytes from it.
func cuttingProxy(t *testing.T, uri string, bytes, cuts int64) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var (
		running sync.WaitGroup
		made    atomic.Int64
	)
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	forward := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("tcp", strings.TrimPrefix(uri, "bolt://"))
		if err != nil {
			return
		}
		defer server.Close()
		running.Go(func() {
			_, _ = io.Copy(server, client)
			_ = server.Close()
		})
		if _, err := io.CopyN(client, server, bytes); err == nil && made.Add(1) > cuts {
			_, _ = io.Copy(client, server)
		}
	}
	running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			running.Go(func() { forward(client) })
		}
	})
	return "bolt://" + listener.Addr().String()
}
