// Package targettest is the suite that every target of the engine passes, and the means to drive one in tests.
package targettest

import (
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/memtarget"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/session"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Database is a target that a test has to itself.
type Database interface {
	target.Target
	// Elements returns the nodes and relationships, bookkeeping aside.
	Elements() []graph.Element
	// AddRule adds a uniqueness constraint.
	AddRule(rule *graph.SchemaRule)
	// ExpireLeases lets other runs take over the jobs of those under way.
	ExpireLeases()
	// BackUp returns a function that puts the elements and the bookkeeping back as they are now.
	BackUp() (restore func())
}

// The statements that every Database runs.
const (
	CreateLog = "CREATE (:Log)"
	DeleteLog = "MATCH (n:Log) DETACH DELETE n"
)

// InMemory returns an empty database in memory.
func InMemory() Database {
	db := memtarget.New()
	db.Statements = map[string]func(*memtarget.Graph, map[string]any) error{
		CreateLog: func(g *memtarget.Graph, _ map[string]any) error { return g.Create("Log") },
		DeleteLog: func(g *memtarget.Graph, _ map[string]any) error {
			g.DeleteAll("Log")
			return nil
		},
	}
	return db
}

// InNeo4j wipes a real database and returns it.
func InNeo4j(t testing.TB, db *neo4jtest.DB) Database {
	db = db.In(t)
	db.Wipe()
	return inNeo4j{Target: session.Target{DB: db.DB}, db: db, t: t}
}

type inNeo4j struct {
	session.Target
	db *neo4jtest.DB
	t  testing.TB
}

func (n inNeo4j) Elements() []graph.Element {
	return graphtest.WithoutSchema(graphtest.Snapshot(n.t, n.db.DB))
}

func (n inNeo4j) AddRule(rule *graph.SchemaRule) { n.db.Run(cypher.SchemaStatement(rule, true)) }

func (n inNeo4j) ExpireLeases() { n.db.Run("MATCH (lease:_Graphferry {kind: 'lease'}) DELETE lease") }

func (n inNeo4j) BackUp() (restore func()) {
	elements := n.Elements()
	bookkeeping := n.db.Value("MATCH (n:_Graphferry) RETURN collect(properties(n))")
	return func() {
		n.db.Run("MATCH (n) DETACH DELETE n")
		if len(elements) > 0 {
			graphtest.Load(n.t, n.db.DB, elements)
		}
		n.db.Run("UNWIND $all AS one CREATE (n:_Graphferry) SET n = one", "all", bookkeeping)
	}
}
