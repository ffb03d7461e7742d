package infer_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// onEach runs a script, with foreign keys not enforced, in each kind of database.
func onEach(t *testing.T, script string, test func(t *testing.T, db *sqltest.DB)) {
	t.Run("postgres", func(t *testing.T) { test(t, sqltest.Postgres(t, "SET session_replication_role = replica", script)) })
	t.Run("mariadb", func(t *testing.T) {
		test(t, sqltest.MariaDB(t, "SET foreign_key_checks = 0, sql_mode = ANSI_QUOTES", script))
	})
	t.Run("mysql", func(t *testing.T) {
		test(t, sqltest.MySQL(t, "SET foreign_key_checks = 0, sql_mode = ANSI_QUOTES", script))
	})
	t.Run("sqlite", func(t *testing.T) { test(t, sqltest.SQLite(t, script)) })
}

func TestSamples(t *testing.T) {
	for _, c := range []struct {
		script               string
		create               func(testing.TB, ...string) *sqltest.DB
		nodes, relationships int
		has                  string
	}{
		{"northwind-psql/northwind.sql.gz", sqltest.Postgres, 1158, 4909, "Order{order_id:10248}-ORDER_DETAILS->Product{product_id:11}"},
		{"chinook/Chinook_MySql.sql.gz", sqltest.MySQL, 6892, 24529, "Playlist{PlaylistId:1}-HAS_TRACK->Track{TrackId:1}"},
	} {
		t.Run(c.script, func(t *testing.T) {
			got := run(t, c.create(t, sqltest.Sample(t, c.script)).URL, sources.Options{}).wantCounts(c.nodes, c.relationships, 0)
			if got.relationships[c.has] == nil || len(got.warnings) > 0 {
				t.Errorf("want %s and no warnings, got the warnings %q", c.has, got.warnings)
			}
		})
	}
}

func TestForeignKeys(t *testing.T) {
	const script = `
		CREATE TABLE people (id int PRIMARY KEY, email varchar(9) UNIQUE, reports_to int, FOREIGN KEY (reports_to) REFERENCES people (id));
		CREATE TABLE cities (country int, code int, PRIMARY KEY (country, code));
		CREATE TABLE trips (id int PRIMARY KEY, from_country int, from_code int, to_country int, to_code int, driver_email varchar(9),
			FOREIGN KEY (from_country, from_code) REFERENCES cities (country, code),
			FOREIGN KEY (to_country, to_code) REFERENCES cities (country, code),
			FOREIGN KEY (driver_email) REFERENCES people (email));
		CREATE TABLE follows (since int, followed int, follower int, PRIMARY KEY (follower, followed),
			FOREIGN KEY (followed) REFERENCES people (id), FOREIGN KEY (follower) REFERENCES people (id));
		CREATE VIEW everyone AS SELECT * FROM people;
		INSERT INTO people VALUES (1, 'a', NULL), (2, 'b', 1), (3, NULL, 9);
		INSERT INTO cities VALUES (1, 23), (12, 3);
		INSERT INTO trips VALUES (1, 1, 23, 1, 23, 'b'), (2, 12, NULL, 12, 3, NULL), (3, NULL, NULL, NULL, NULL, 'gone');
		INSERT INTO follows VALUES (2020, 1, 2), (NULL, 2, 1)`
	onEach(t, script, func(t *testing.T, db *sqltest.DB) {
		got := run(t, db.URL, sources.Options{}).wantCounts(8, 7, 2).wantRelationships(
			"Person{id:2}-REPORTS_TO->Person{id:1}",
			"Trip{id:1}-FROM->City{code:23,country:1}", "Trip{id:1}-TO->City{code:23,country:1}", "Trip{id:2}-TO->City{code:3,country:12}",
			"Trip{id:1}-HAS_DRIVER->Person{id:2}",
			"Person{id:2}-FOLLOWS->Person{id:1}", "Person{id:1}-FOLLOWS->Person{id:2}",
		).wantProperties("Person{id:2}-FOLLOWS->Person{id:1}", map[string]any{"since": int64(2020)}).
			wantProperties("Trip{id:2}", map[string]any{"from_country": int64(12), "to_country": int64(12), "to_code": int64(3)})
		if !slices.Contains(got.bad, "trips id=3: driver_email=gone refers to no row of people") {
			t.Errorf("got the bad rows %q", got.bad)
		}

		chosen := run(t, db.URL, sources.Options{Table: "trips, cities"}).wantCounts(5, 3, 0).says("driver_email->people of trips stays a property")
		if len(chosen.warnings) != 1 {
			t.Errorf("got the warnings %q, want one of the foreign key that is left out", chosen.warnings)
		}
		run(t, db.URL, sources.Options{Table: "everyone"}).wantCounts(3, 0, 0)
	})
}

func TestTablesThatAreNotJoins(t *testing.T) {
	const script = `
		CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY);
		CREATE TABLE referred (a int, b int, PRIMARY KEY (a, b), FOREIGN KEY (a) REFERENCES a (id), FOREIGN KEY (b) REFERENCES b (id));
		CREATE TABLE extension (a int, b int, PRIMARY KEY (a, b), FOREIGN KEY (a, b) REFERENCES referred (a, b), FOREIGN KEY (a) REFERENCES a (id));
		CREATE TABLE dated (a int, b int, n int, PRIMARY KEY (a, b, n), FOREIGN KEY (a) REFERENCES a (id), FOREIGN KEY (b) REFERENCES b (id));
		INSERT INTO a VALUES (1); INSERT INTO b VALUES (2);
		INSERT INTO referred VALUES (1, 2); INSERT INTO extension VALUES (1, 2); INSERT INTO dated VALUES (1, 2, 1), (1, 2, 2)`
	onEach(t, script, func(t *testing.T, db *sqltest.DB) { run(t, db.URL, sources.Options{}).wantCounts(6, 8, 0) })
}

func TestTablesWithNoKey(t *testing.T) {
	const script = `
		CREATE TABLE badges (code varchar(9) UNIQUE, colour varchar(9));
		CREATE TABLE users (login varchar(9) NOT NULL UNIQUE);
		CREATE TABLE visits (_row int, login varchar(9), badge varchar(9),
			FOREIGN KEY (login) REFERENCES users (login), FOREIGN KEY (badge) REFERENCES badges (code));
		INSERT INTO badges VALUES ('x', 'red'), (NULL, 'red'), (NULL, 'red');
		INSERT INTO users VALUES ('ada');
		INSERT INTO visits VALUES (1, 'ada', 'x'), (1, 'ada', 'x'), (NULL, NULL, NULL)`
	onEach(t, script, func(t *testing.T, db *sqltest.DB) {
		first := run(t, db.URL, sources.Options{}).wantCounts(7, 4, 0).wantProperties(`User{login:"ada"}`, map[string]any{})
		db.Run("DELETE FROM visits; INSERT INTO visits VALUES (NULL, NULL, NULL), (1, 'ada', 'x'), (1, 'ada', 'x')")
		for name, properties := range run(t, db.URL, sources.Options{}).nodes {
			first.wantProperties(name, properties)
		}
	})
}

func TestKeysMatchAsTheDatabaseMatchesThem(t *testing.T) {
	for _, c := range []struct {
		create                                  func(testing.TB, ...string) *sqltest.DB
		setup, parent, child, keys, value, want string
	}{
		{sqltest.Postgres, "", "char(4)", "text", "('ab')", "'ab'", `"ab  "`},
		{sqltest.Postgres, "", "varchar(4)", "char(4)", "('ab'), ('ab ')", "'ab'", `"ab"`},
		{sqltest.Postgres, "CREATE EXTENSION citext;", "citext", "citext", "('Ab')", "'aB'", `"Ab"`},
		{sqltest.Postgres, "", `text COLLATE "C"`, `char(2) COLLATE "POSIX"`, "('ab')", "'ab'", `"ab"`},
		{sqltest.Postgres, "", "numeric", "int", "(1.0)", "1", `"1.0"`},
		{sqltest.Postgres, "", "numeric(9, 2)", "numeric(9)", "(1)", "1", "1.0"},
		{sqltest.Postgres, "", "timestamp", "date", "('2024-01-01')", "'2024-01-01'", `"2024-01-01T00:00:00"`},
		{sqltest.MariaDB, "", "varchar(4)", "varchar(9)", "('Äb')", "'aB  '", `"Äb"`},
		{sqltest.MariaDB, "", "binary(2)", "binary(2)", "(x'00ff')", "x'00ff'", `"AP8="`},
		{sqltest.SQLite, "", "text COLLATE NOCASE", "text", "('Ab')", "'aB'", `"Ab"`},
		{sqltest.SQLite, "", "text COLLATE RTRIM", "text", "('a')", "'a '", `"a"`},
		{sqltest.SQLite, "", "integer", "text", "(1)", "'1'", "1"},
		{sqltest.SQLite, "", "text", "integer", "('1'), ('01')", "1", `"1"`},
	} {
		t.Run(c.parent+" from "+c.child, func(t *testing.T) {
			db := c.create(t, c.setup+fmt.Sprintf(`CREATE TABLE parent (k %s PRIMARY KEY);
				CREATE TABLE child (id int PRIMARY KEY, k %s, FOREIGN KEY (k) REFERENCES parent (k));
				INSERT INTO parent VALUES %s; INSERT INTO child VALUES (1, %s)`, c.parent, c.child, c.keys, c.value))
			run(t, db.URL, sources.Options{}).wantRelationships("Child{id:1}-HAS_PARENT->Parent{k:" + c.want + "}")
		})
	}
}

func TestPostgresSchemasPartitionsAndHeirs(t *testing.T) {
	db := sqltest.Postgres(t, `
		CREATE SCHEMA sales; CREATE SCHEMA archive;
		CREATE TABLE sales.orders (id int PRIMARY KEY) PARTITION BY RANGE (id);
		CREATE TABLE sales.low PARTITION OF sales.orders FOR VALUES FROM (0) TO (5);
		CREATE TABLE sales.high PARTITION OF sales.orders DEFAULT;
		CREATE TABLE archive.orders (id int PRIMARY KEY, copy_of int REFERENCES sales.orders);
		CREATE TABLE cities (name text PRIMARY KEY); CREATE TABLE capitals (state text) INHERITS (cities);
		CREATE UNIQUE INDEX ON capitals (lower(name)); CREATE UNIQUE INDEX ON capitals (name) WHERE state = 'x';
		INSERT INTO sales.orders VALUES (1), (7); INSERT INTO archive.orders VALUES (1, 7);
		INSERT INTO cities VALUES ('Graz'); INSERT INTO capitals VALUES ('Wien', 'AT')`)
	got := run(t, db.URL, sources.Options{}).wantCounts(5, 1, 0).wantRelationships("ArchiveOrder{id:1}-COPY_OF->SalesOrder{id:7}").says("capitals inherits from cities")
	if len(got.warnings) > 0 {
		t.Errorf("got the warnings %q", got.warnings)
	}
	run(t, db.URL, sources.Options{SQL: sources.SQL{Schema: "sales"}}).wantCounts(2, 0, 0).wantProperties("Order{id:7}", map[string]any{})
	run(t, db.URL, sources.Options{Table: "archive.orders"}).wantCounts(1, 0, 0)
	session := &all.Session{}
	defer session.Close()
	if _, err := infer.SQLText(t.Context(), snapshot(t, session, db.URL), db.URL, sources.Options{Table: "orders"}); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("a name that two schemas have gave %v", err)
	}
}

func TestSQLiteShortcuts(t *testing.T) {
	db := sqltest.SQLite(t, `CREATE TABLE Users (Id integer PRIMARY KEY); CREATE TABLE user (id integer PRIMARY KEY);
		CREATE TABLE "1" (id integer PRIMARY KEY, owner integer REFERENCES USERS, owner_id integer REFERENCES users (ID), lost REFERENCES gone);
		INSERT INTO Users VALUES (1); INSERT INTO user VALUES (1); INSERT INTO "1" VALUES (5, 1, 1, 1);
		PRAGMA writable_schema = ON;
		INSERT INTO sqlite_schema VALUES ('table', 'alien', 'alien', 0, 'CREATE VIRTUAL TABLE alien USING absent(a)')`)
	run(t, db.URL, sources.Options{}).wantCounts(3, 2, 0).says("alien is left out", "lost->gone of 1 stays a property").
		wantRelationships("1{id:5}-HAS_OWNER->User{Id:1}", "1{id:5}-HAS_OWNER_2->User{Id:1}")
}

func TestOddNamesStayText(t *testing.T) {
	names := []string{"${HOME}", "$${x", "a.b", "item.x", "all", "null", "<<", "a: b, [c] #d", "new\nline", "it's \"`", " größe", "*x", "007", "-", "{}"}
	quoted, values := make([]string, len(names)), map[string]any{}
	for i, name := range names {
		quoted[i], values[name] = sqldb.Quote(`"`, name, `"`), int64(7)
	}
	delete(values, names[0])
	script := fmt.Sprintf(`CREATE TABLE "${X}.y'#" (%s varchar(3) PRIMARY KEY, %s int DEFAULT 7);
		CREATE TABLE "*: ${" ("a.b" int PRIMARY KEY, "${c}.d" varchar(3), FOREIGN KEY ("${c}.d") REFERENCES "${X}.y'#" (%[1]s));
		INSERT INTO "${X}.y'#" (%[1]s) VALUES ('k'); INSERT INTO "*: ${" VALUES (1, 'k')`, quoted[0], strings.Join(quoted[1:], " int DEFAULT 7, "))
	onEach(t, script, func(t *testing.T, db *sqltest.DB) {
		run(t, db.URL, sources.Options{}).wantProperties(`XY{${HOME}:"k"}`, values).wantRelationships(`Row{a.b:1}-HAS_C_D->XY{${HOME}:"k"}`)
	})
}

func TestRunnableJobHoldsTheLocation(t *testing.T) {
	db := sqltest.Postgres(t, sqltest.People)
	t.Setenv("GRAPHFERRY_CONNECTION_SHOP", db.URL)
	run(t, "@shop", sources.Options{}).says("location: '@shop'").wantCounts(3, 0, 0)
	session := &all.Session{}
	defer session.Close()
	j, err := infer.SQL(t.Context(), snapshot(t, session, db.URL), sources.Options{})
	testserver.Need(t, err)
	if j.Sources["people"].Location != db.URL || strings.Contains(j.Path, sqltest.Password) {
		t.Errorf("got the location %q in %q", j.Sources["people"].Location, j.Path)
	}
	if _, err := infer.SQL(t.Context(), snapshot(t, session, db.URL), sources.Options{Limit: 1}); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("--limit gave %v, want a usage error", err)
	}
}
