// Package sqltest gives tests scratch databases on real PostgreSQL, MariaDB and MySQL servers, and in SQLite files.
package sqltest

import (
	"compress/gzip"
	"crypto/rand"
	"database/sql"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/go-sql-driver/mysql" // The three drivers register themselves.
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// DB is an empty database that one test has to itself, and that goes away with the test.
type DB struct {
	*sql.DB
	// URL is the database's location, with its password, or its file's path.
	URL string
	// Name is its name on the server.
	Name string

	t testing.TB
}

// Postgres returns a new database on the shared PostgreSQL server, after running the scripts in it.
func Postgres(t testing.TB, scripts ...string) *DB {
	t.Helper()
	return PostgresOn(t, testserver.Shared(t, PostgresSpec()), scripts...)
}

// PostgresOn is [Postgres] on a given server, such as a private one that the test kills.
func PostgresOn(t testing.TB, s *testserver.Server, scripts ...string) *DB {
	t.Helper()
	name := create(t, "pgx", PostgresURL(s, "postgres"), " WITH (FORCE)")
	t.Cleanup(func() { endReplication(s, name) })
	return connect(t, "pgx", PostgresURL(s, name), &DB{URL: PostgresURL(s, name), Name: name}, scripts)
}

// endReplication frees a database's slots, since one that is in use keeps it from being dropped.
func endReplication(s *testserver.Server, database string) {
	admin, err := sql.Open("pgx", PostgresURL(s, "postgres"))
	if err != nil {
		return
	}
	defer admin.Close()
	// The test may have killed the server.
	_, _ = admin.Exec("SELECT pg_terminate_backend(active_pid, 10000) FROM pg_replication_slots WHERE database = $1", database)
}

// MariaDB returns a new database on the shared MariaDB server, after running the scripts in it.
func MariaDB(t testing.TB, scripts ...string) *DB {
	t.Helper()
	return MariaDBOn(t, testserver.Shared(t, MariaDBSpec()), scripts...)
}

// MariaDBOn is [MariaDB] on a given server.
func MariaDBOn(t testing.TB, s *testserver.Server, scripts ...string) *DB {
	t.Helper()
	name := create(t, "mysql", mariaDBSource(s, ""), "")
	return connect(t, "mysql", mariaDBSource(s, name), &DB{URL: "mysql://ferry:" + Password + "@" + s.Address() + "/" + name, Name: name}, scripts)
}

// SQLite returns a new database file, after running the scripts in it.
func SQLite(t testing.TB, scripts ...string) *DB {
	t.Helper()
	path := filepath.Join(t.TempDir(), "test.sqlite")
	return connect(t, "sqlite", path+"?_pragma=synchronous(off)", &DB{URL: path, Name: "main"}, append([]string{"PRAGMA user_version = 0"}, scripts...))
}

func create(t testing.TB, driver, source, dropOptions string) (name string) {
	t.Helper()
	name = "t_" + strings.ToLower(rand.Text()[:12])
	admin := connect(t, driver, source, &DB{}, nil)
	admin.SetMaxIdleConns(0)
	admin.Run("CREATE DATABASE " + name)
	t.Cleanup(func() { _, _ = admin.Exec("DROP DATABASE " + name + dropOptions) }) // The test may have killed the server.
	return name
}

func connect(t testing.TB, driver, source string, db *DB, scripts []string) *DB {
	t.Helper()
	pool, err := sql.Open(driver, source)
	testserver.Need(t, err)
	pool.SetMaxOpenConns(1) // What a script sets holds for the next.
	t.Cleanup(func() { _ = pool.Close() })
	db.DB, db.t = pool, t
	for _, script := range scripts {
		db.Run(script)
	}
	return db
}

// Run runs one statement with arguments, or several with none, and ends the test on an error.
func (db *DB) Run(script string, args ...any) {
	db.t.Helper()
	if _, err := db.Exec(script, args...); err != nil {
		db.t.Fatalf("%.300s: %v", script, err)
	}
}

// AsNewRole returns the URL of a PostgreSQL database for a new login, which has only the rights of PUBLIC.
func (db *DB) AsNewRole() string {
	db.t.Helper()
	db.Run("CREATE ROLE " + db.Name + " LOGIN PASSWORD '" + Password + "'")
	db.t.Cleanup(func() { db.Run("DROP ROLE " + db.Name) })
	return strings.Replace(db.URL, "ferry", db.Name, 1)
}

// Count runs a query that returns one number.
func (db *DB) Count(query string, args ...any) (count int64) {
	db.t.Helper()
	if err := db.QueryRow(query, args...).Scan(&count); err != nil {
		db.t.Fatalf("%s: %v", query, err)
	}
	return count
}

var switchesDatabase = regexp.MustCompile(`(?m)^(DROP DATABASE|CREATE DATABASE|USE|\\c) .*$`)

// Sample returns a third-party script, such as chinook/Chinook_Sqlite.sql.gz, without the lines that would take it
// out of the test's database.
func Sample(t testing.TB, name string) string {
	t.Helper()
	file, err := os.Open(testfiles.Outside(t, filepath.Join("sql", name)))
	testserver.Need(t, err)
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	testserver.Need(t, err)
	script, err := io.ReadAll(unzipped)
	testserver.Need(t, err)
	return switchesDatabase.ReplaceAllString(strings.TrimPrefix(string(script), "\uFEFF"), "")
}
