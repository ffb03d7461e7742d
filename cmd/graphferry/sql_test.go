package main

import (
	"os"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/admincsv"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

// importTwice imports a SQL database, and wants diff to find it the same after each of two imports.
func importTwice(c *cli, db *neo4jtest.DB, location string, nodes, relationships int64) {
	c.t.Helper()
	first := c.run(0, "import", location)
	db.WantCounts(nodes, relationships)
	second := c.run(0, "import", location, "--json")
	if s := second.summary(); s.NodesCreated+s.NodesDeleted+s.RelationshipsCreated+s.RelationshipsDeleted != 0 {
		c.t.Errorf("the second import changed the graph: %+v", s)
	}
	same := c.run(0, "diff", location, "neo4j")
	if output := first.stderr + second.stdout + same.stdout + same.stderr; strings.Contains(output, sqltest.Password) {
		c.t.Errorf("the password shows:\n%s", output)
	}
}

func TestImportSampleDatabases(t *testing.T) {
	for _, sample := range []struct {
		script               string
		create               func(testing.TB, ...string) *sqltest.DB
		nodes, relationships int64
	}{
		{"northwind-psql/northwind.sql.gz", sqltest.Postgres, 1158, 4909},
		{"chinook/Chinook_PostgreSql.sql.gz", sqltest.Postgres, 6892, 24529},
		{"chinook/Chinook_MySql.sql.gz", sqltest.MariaDB, 6892, 24529},
		{"chinook/Chinook_Sqlite.sql.gz", sqltest.SQLite, 6892, 24529},
	} {
		t.Run(sample.script, func(t *testing.T) {
			source := sample.create(t, sqltest.Sample(t, sample.script))
			db := neo4jtest.Empty(t)
			importTwice(newCLI(t, db.URI), db, source.URL, sample.nodes, sample.relationships)
		})
	}
}

func TestImportAwkwardDatabase(t *testing.T) {
	source := sqltest.MariaDB(t, `
		CREATE TABLE users (id binary(2) PRIMARY KEY, login varchar(9) UNIQUE, seen timestamp NULL, settings json);
		CREATE TABLE visits (login varchar(9), day date, FOREIGN KEY (login) REFERENCES users (login));
		CREATE TABLE orders (id int PRIMARY KEY, user_id binary(2), FOREIGN KEY (user_id) REFERENCES users (id));
		INSERT INTO users VALUES (x'00ff', 'Ada', NULL, '{"theme": "dark"}');
		INSERT INTO visits VALUES ('ADA ', '2024-02-29'), ('ADA ', '2024-02-29'), (NULL, NULL);
		INSERT INTO orders VALUES (1, x'00ff')`)
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.env = append(c.env, "GRAPHFERRY_CONNECTION_SHOP=jdbc:"+source.URL, "TZ=Pacific/Chatham")
	importTwice(c, db, "@shop", 5, 3)
	if got := db.Value("MATCH (:Visit {day: date('2024-02-29')})-[:HAS_USER|HAS_LOGIN]->(:User {settings_theme: 'dark'}) RETURN count(*)"); got != int64(2) {
		t.Errorf("got %v visits of the user, want 2", got)
	}

	source.Run("UPDATE users SET settings = '{}', seen = now()")
	c.run(1, "diff", "@shop", "neo4j")

	source.Run("SET foreign_key_checks = 0; INSERT INTO visits VALUES ('gone', NULL); INSERT INTO orders VALUES (2, x'0101')")
	c.run(1, "import", "@shop").says("login=gone refers to no row of users")
	if s := c.run(3, "import", "@shop", "--rejects", "rejects.jsonl", "--json").summary(); s.Rejected != 2 {
		t.Errorf("got %d rejected rows, want 2", s.Rejected)
	}
	db.WantCounts(7, 3)
	if rejects := testfiles.Read(t, c.path("rejects.jsonl")); strings.Count(rejects, "\n") != 2 || !strings.Contains(rejects, "orders id=2") || strings.Contains(rejects, sqltest.Password) {
		t.Errorf("got the rejects:\n%s", rejects)
	}
}

func TestExportSQLiteWithNoNeo4j(t *testing.T) {
	source, c := sqltest.SQLite(t, sqltest.Sample(t, "chinook/Chinook_Sqlite.sql.gz")), newCLI(t)
	c.run(0, "export", "chinook.gexf", "--from", source.URL)
	viewertest.Gephi(t, c.path("chinook.gexf"))[0].Want(t, 6892, 24529)

	c.run(0, "export", "chinook", "--from", source.URL, "--format", "admin-csv")
	home := t.TempDir()
	testserver.Need(t, os.Mkdir(home+"/conf", 0o755))
	testserver.Need(t, os.WriteFile(home+"/conf/neo4j.conf", nil, 0o644))
	admin, err := neo4jtest.Options{}.Admin(home, strings.Fields(admincsv.ImportCommand)[1:]...)
	testserver.Need(t, err)
	admin.Dir = c.path("chinook")
	output, err := admin.CombinedOutput()
	if err != nil || !strings.Contains(string(output), " 6892 nodes") || !strings.Contains(string(output), " 24529 relationships") {
		t.Errorf("neo4j-admin gave %v:\n%s", err, output[max(0, len(output)-2000):])
	}
}

func TestSQLValuesIgnoreTheTimeZone(t *testing.T) {
	for want, source := range map[string]*sqltest.DB{
		`{"a":"2024-03-31T02:30:00","b":"2024-03-30T20:45:00Z"}`: sqltest.Postgres(t, "CREATE TABLE t (a timestamp, b timestamptz)"),
		`{"a":"2024-03-31T02:30:00","c":"2024-03-30T20:45:00Z"}`: sqltest.MariaDB(t, "CREATE TABLE t (a datetime, c timestamp)"),
		`{"a":"2024-03-31T02:30:00","d":"2024-03-31T02:30:00"}`:  sqltest.SQLite(t, "CREATE TABLE t (a datetime, d timestamp)"),
	} {
		source.Run("INSERT INTO t VALUES ('2024-03-31 02:30:00', '2024-03-31 02:30:00')") // Vienna's clocks skip this time.
		for _, zone := range []string{"Europe/Vienna", "Pacific/Chatham"} {
			c := newCLI(t)
			c.env = append(c.env, "TZ="+zone, "PGTZ="+zone)
			if got := c.run(0, "read", source.URL, "--table", "t").stdout; got != want+"\n" {
				t.Errorf("in %s: got %s, want %s", zone, got, want)
			}
		}
	}
}
