package neo4jtest

import (
	"context"
	"fmt"
	"testing"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// DB is a database that one test has to itself. Its methods end the test on an error.
type DB struct {
	*bolt.DB
	URI string

	t testing.TB
}

// Empty returns a shared server's database, wiped, once no other test has it. There are two such servers, so that two
// packages need not take turns. Call it once in a test, and not again in that test's subtests.
func Empty(t testing.TB) *DB {
	t.Helper()
	return wiped(t, testserver.ReserveAny(t, Options{}.Spec(), Options{Name: "spare"}.Spec()), "")
}

// EmptyWith is [Empty] for the shared server with these options. A test that needs two databases takes Empty first,
// and then one named "second".
func EmptyWith(t testing.TB, o Options) *DB {
	t.Helper()
	server := testserver.Shared(t, o.Spec())
	server.Reserve(t)
	return wiped(t, server, o.Password)
}

func wiped(t testing.TB, server *testserver.Server, password string) *DB {
	t.Helper()
	db := Connect(t, bolt.Config{URI: URI(server), Password: password})
	db.Wipe()
	return db
}

// EmptyOn is [Empty] for the shared server of a release, which is never the one that Empty takes. A test that needs
// several takes Empty first, and then the others from the oldest to the latest.
func EmptyOn(t testing.TB, release Release) *DB {
	t.Helper()
	o := Options{Release: release}
	if o.release().version == Version() {
		o.Name = "second"
	}
	return EmptyWith(t, o)
}

// Connect connects to a server that the test started, until the test ends.
func Connect(t testing.TB, config bolt.Config) *DB {
	t.Helper()
	db, err := bolt.Connect(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return &DB{DB: db, URI: config.URI, t: t}
}

// In returns the database for a subtest.
func (db *DB) In(t testing.TB) *DB { return &DB{db.DB, db.URI, t} }

// Run runs a statement, with parameters given as name, value, name, value, and returns its rows.
func (db *DB) Run(statement string, params ...any) []map[string]any {
	db.t.Helper()
	named := map[string]any{}
	for i := 0; i < len(params); i += 2 {
		named[params[i].(string)] = params[i+1]
	}
	rows, err := db.Query(db.t.Context(), statement, named)
	if err != nil {
		db.t.Fatalf("%s: %v", statement, err)
	}
	return rows
}

// Value runs a statement that returns one row of one column.
func (db *DB) Value(statement string, params ...any) (value any) {
	db.t.Helper()
	rows := db.Run(statement, params...)
	if len(rows) != 1 || len(rows[0]) != 1 {
		db.t.Fatalf("%s: want one value, got %v", statement, rows)
	}
	for _, only := range rows[0] {
		value = only
	}
	return value
}

// WantCounts fails the test unless the database has this many nodes, bookkeeping aside, and relationships.
func (db *DB) WantCounts(nodes, relationships int64) {
	db.t.Helper()
	gotNodes := db.Value("MATCH (n) WHERE NOT n:_Graphferry RETURN count(n)")
	gotRelationships := db.Value("MATCH ()-[r]->() RETURN count(r)")
	if gotNodes != nodes || gotRelationships != relationships {
		db.t.Fatalf("got %d nodes and %d relationships, want %d and %d", gotNodes, gotRelationships, nodes, relationships)
	}
}

// Wipe removes all data, constraints and indexes, except the built-in lookup indexes.
func (db *DB) Wipe() {
	db.t.Helper()
	if err := Wipe(db.t.Context(), db.DB); err != nil {
		db.t.Fatal(err)
	}
}

// Wipe is [DB.Wipe] outside a test.
func Wipe(ctx context.Context, db *bolt.DB) error {
	for _, schema := range []struct{ list, drop string }{
		{"SHOW CONSTRAINTS YIELD name", "DROP CONSTRAINT "},
		{"SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP'", "DROP INDEX "},
	} {
		rules, err := db.Query(ctx, schema.list, nil)
		if err != nil {
			return err
		}
		for _, rule := range rules {
			if _, err := db.Query(ctx, schema.drop+cypher.Name(rule["name"].(string)), nil); err != nil {
				return err
			}
		}
	}
	err := deleteAll(ctx, db, 20000)
	if err != nil {
		return deleteAll(ctx, db, 500) // Some servers have little memory for a transaction.
	}
	return nil
}

func deleteAll(ctx context.Context, db *bolt.DB, batchSize int) error {
	for _, pattern := range []string{"()-[e]->()", "(e)"} {
		_, err := db.Query(ctx, fmt.Sprintf("MATCH %s CALL { WITH e DELETE e } IN TRANSACTIONS OF %d ROWS", pattern, batchSize), nil)
		if err != nil {
			return err
		}
	}
	return nil
}
