package neo4j_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/churntest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/neo4j"
)

// readPausing reads a graph through a member. The first statement that expands relationships waits until the first
// element has come and meanwhile has run. It returns the relationships by the names of their ends.
func readPausing(t *testing.T, member *testproxy.Member, uri string, stage func(testproxy.Request) testproxy.Answer, meanwhile func()) (pairs, warnings string) {
	resume := make(chan struct{})
	release := sync.OnceFunc(func() { close(resume) })
	defer release()
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if strings.Contains(r.Statement, "]->(m)") {
			<-resume
		}
		return stage(r)
	})
	reader, warned := openGraph(t, neo4jtest.Connect(t, bolt.Config{URI: uri}), neo4j.GraphOptions{Labels: []string{"Person"}})
	names := map[string]any{}
	note := func(element graph.Element) {
		switch e := element.(type) {
		case *graph.Node:
			names[e.ID] = e.Properties["name"]
		case *graph.Relationship:
			pairs += graph.Text(names[e.Start]) + ">" + graph.Text(names[e.End])
		}
	}
	for len(names) < 3 {
		element, err := reader.Next(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		note(element)
	}
	meanwhile()
	release()
	for _, element := range graphtest.ReadAll(t, reader) {
		note(element)
	}
	return pairs, strings.Join(*warned, "\n")
}

func passAll(testproxy.Request) testproxy.Answer { return testproxy.Answer{} }

func TestAnExportGivesNoRelationshipToTheNodeThatHadItsEndsID(t *testing.T) {
	server := churntest.Empty(t)
	copies := func(r testproxy.Request) testproxy.Answer {
		if strings.HasPrefix(r.Statement, "SHOW DATABASES") {
			return testproxy.Answer{Statement: "UNWIND [1, 2, 3] AS copy RETURN $name AS name"}
		}
		return testproxy.Answer{}
	}
	for name, c := range map[string]struct {
		stage     func(testproxy.Request) testproxy.Answer
		terminate bool
		held      bool
	}{
		"while its hold stands":           {stage: passAll, held: true},
		"after its hold was terminated":   {stage: passAll, terminate: true},
		"from a member that only follows": {stage: copies},
	} {
		t.Run(name, func(t *testing.T) {
			db := server.In(t)
			db.Wipe()
			db.Run("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.name IS UNIQUE")
			db.Run("CREATE (:Person {name: 'Alice'}), (:Person {name: 'Carl'})-[:KNOWS]->(:Person {name: 'Dora'})")
			member := testproxy.NewMember(t, db.URI)
			pairs, warnings := readPausing(t, member, "bolt://"+member.Address(), c.stage, func() {
				if c.terminate {
					churntest.EndHolds(t, db)
				}
				if reused := churntest.Replace(t, db, "(n {name: 'Alice'})", "n:Person, n.name = 'Bob'", c.held); reused == c.held {
					t.Errorf("the id was reused: %v", reused)
				}
				db.Run("MATCH (c:Person {name: 'Carl'}) MERGE (b:Person {name: 'Bob'}) CREATE (b)-[:OWES]->(c) SET c.visits = 1")
			})
			if pairs != "Carl>Dora" || strings.Contains(warnings, "under the same id (1 in all)") == c.held {
				t.Errorf("got %s, and the warnings %q", pairs, warnings)
			}
			if holds := churntest.Holds(db); len(holds) > 0 {
				t.Errorf("left open: %v", holds)
			}
		})
	}
}

func TestAnExportNoticesANewLeader(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE (:Person {name: 'Alice'})-[:KNOWS]->(:Person {name: 'Carl'})-[:KNOWS]->(:Person {name: 'Dora'})")
	old, elected := testproxy.NewMember(t, db.URI), testproxy.NewMember(t, db.URI)
	var deposed atomic.Bool
	stage := func(r testproxy.Request) testproxy.Answer {
		// The open transaction goes on, as a follower's may. A new one that could write is turned away.
		if deposed.Load() && r.Statement == "RETURN 1" && r.Has("bookmarks") && !r.Has("mode") {
			return testproxy.Answer{Code: "Neo.ClientError.Cluster.NotALeader", Message: "No longer the leader."}
		}
		return testproxy.Answer{}
	}
	pairs, warnings := readPausing(t, old, old.URI(), stage, func() {
		old.Route(old, elected)
		deposed.Store(true)
		db.Run("MATCH (n {name: 'Alice'}) SET n.name = 'Bob'") // As a newcomer under her id would look.
	})
	if pairs != "Carl>Dora" || !strings.Contains(warnings, "under the same id (1 in all)") {
		t.Errorf("got %s, and the warnings %q", pairs, warnings)
	}
}

func TestAQuerysRelationshipIsNotGivenToALaterHolderOfItsEndsID(t *testing.T) {
	db := churntest.Empty(t)
	db.Run("CREATE (:Person {name: 'Alice'})-[:KNOWS]->(:Person {name: 'Carl'})-[:KNOWS]->(:Person {name: 'Dora'})")
	member := testproxy.NewMember(t, db.URI)
	var once sync.Once
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if strings.Contains(r.Statement, "$chunks") {
			once.Do(func() {
				churntest.EndHolds(t, db)
				churntest.Replace(t, db, "(n {name: 'Alice'})", "n:Person, n.name = 'Bob'", false)
			})
		}
		return testproxy.Answer{}
	})
	reader, warnings := openGraph(t, neo4jtest.Connect(t, bolt.Config{URI: member.URI()}), neo4j.GraphOptions{Query: "MATCH ()-[r]->() RETURN r"})
	if got := graphtest.ReadAll(t, reader); len(got) != 4 || !strings.Contains(strings.Join(*warnings, "\n"), "under the same id (1 in all)") {
		t.Errorf("got %q, and the warnings %q", graphtest.Describe(got), *warnings)
	}
}

func TestReadingThroughAMemberThatMisbehaves(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE INDEX FOR (n:N) ON (n.i)")
	db.Run("UNWIND range(1, 300) AS i CREATE (:N {i: i})-[:R {i: i}]->(:N)")
	want := graphtest.Snapshot(t, db.DB)
	through := func(t *testing.T) (*testproxy.Member, *neo4jtest.DB) {
		member := testproxy.NewMember(t, db.URI)
		return member, neo4jtest.Connect(t, bolt.Config{URI: member.URI()})
	}
	saying := func(text string) func(testproxy.Request) bool {
		return func(r testproxy.Request) bool { return strings.Contains(r.Statement, text) }
	}
	readRows := func(t *testing.T, db *neo4jtest.DB) {
		rows, err := neo4j.Open(t.Context(), db.DB, sources.Options{Query: "MATCH (n:N) RETURN count(n) AS nodes"})
		if err != nil {
			t.Fatal(err)
		}
		defer rows.Close()
		if row, err := rows.Next(t.Context()); err != nil || row.Values["nodes"] != int64(600) {
			t.Errorf("got %v, %v", row.Values, err)
		}
	}

	t.Run("no writer", func(t *testing.T) {
		member := testproxy.NewMember(t, db.URI)
		member.Route(member, nil)
		readOnly := neo4jtest.Connect(t, bolt.Config{URI: member.URI()})
		graphtest.Equal(t, readGraph(t, readOnly, neo4j.GraphOptions{}), want)
		readRows(t, readOnly)
	})
	for _, code := range []string{"Neo.ClientError.Transaction.Terminated", "Neo.TransientError.General.MemoryPoolOutOfMemoryError"} {
		t.Run(code, func(t *testing.T) {
			member, flaky := through(t)
			inGraph := member.Refuse(3, code, "Not now.", saying("$chunks"))
			graphtest.Equal(t, readGraph(t, flaky, neo4j.GraphOptions{}), want)
			inRows := member.Refuse(2, code, "Not now.", saying("AS nodes"))
			readRows(t, flaky)
			if inGraph.Load() != 3 || inRows.Load() != 2 {
				t.Errorf("%d and %d statements were refused", inGraph.Load(), inRows.Load())
			}
		})
	}
	t.Run("no right to list constraints", func(t *testing.T) {
		member, limited := through(t)
		member.Refuse(-1, "Neo.ClientError.Security.Forbidden", "Show constraints is not allowed.", saying("SHOW CONSTRAINTS"))
		reader, warnings := openGraph(t, limited, neo4j.GraphOptions{})
		graphtest.Equal(t, graphtest.ReadAll(t, reader), graphtest.WithoutSchema(want))
		if len(*warnings) != 1 || !strings.Contains((*warnings)[0], "GRANT SHOW CONSTRAINT") {
			t.Errorf("got the warnings %q", *warnings)
		}
		if _, err := neo4j.OpenGraph(t.Context(), limited.DB, neo4j.GraphOptions{SchemaOnly: true}); err == nil {
			t.Error("the schema alone was read as empty")
		}
	})
	t.Run("records in another order than the list", func(t *testing.T) {
		member, shuffling := through(t)
		var reversed atomic.Bool
		member.OnRequest(func(r testproxy.Request) testproxy.Answer {
			if !strings.Contains(r.Statement, "UNWIND $chunks") {
				return testproxy.Answer{}
			}
			reversed.Store(true)
			return testproxy.Answer{Statement: strings.Replace(r.Statement, "UNWIND $chunks", "UNWIND reverse($chunks)", 1)}
		})
		db.Run("MATCH (hub:N {i: 300}), (n:N) CREATE (hub)-[:SPOKE]->(n)") // A record that is cut short is read again by its ids.
		graphtest.Equal(t, readGraph(t, shuffling, neo4j.GraphOptions{}), graphtest.Snapshot(t, db.DB))
		if !reversed.Load() {
			t.Error("no statement was reversed")
		}
	})
}

func TestAnExportBesideChurnHoldsOnlyWhatExisted(t *testing.T) {
	db := churntest.Empty(t)
	const create = "UNWIND range(1, 150) AS i WITH randomUUID() AS pair CREATE (:Person {pair: pair})-[:KNOWS {pair: pair}]->(:Person {pair: pair})"
	stop := churntest.Beside(t, db, create, "MATCH (n:Person) WITH n SKIP 150 DETACH DELETE n")
	defer stop()
	for round := range 30 {
		options := neo4j.GraphOptions{}
		if round%3 == 2 {
			options.Query = "MATCH p = ()-->() RETURN p"
		}
		reader, _ := openGraph(t, db, options)
		pairs := map[string]any{}
		for _, element := range graphtest.ReadAll(t, reader) {
			switch e := element.(type) {
			case *graph.Node:
				pairs[e.ID] = e.Properties["pair"]
				if len(e.Labels) != 1 || len(e.Properties) != 1 {
					t.Fatalf("with the query %q, there never was the node %+v", options.Query, e)
				}
			case *graph.Relationship:
				// In a query's result, one that is deleted at that instant may come without its properties.
				whole := e.Properties["pair"] == pairs[e.Start] || options.Query != "" && len(e.Properties) == 0
				if e.Type != "KNOWS" || !whole || pairs[e.Start] != pairs[e.End] {
					t.Fatalf("with the query %q, there never was the relationship %+v", options.Query, e)
				}
			}
		}
	}
}
