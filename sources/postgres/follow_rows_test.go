package postgres_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
)

const shop = `CREATE TABLE customers (id int PRIMARY KEY, name text);
	CREATE TABLE orders (id int PRIMARY KEY, customer int REFERENCES customers ON UPDATE CASCADE, note text);
	INSERT INTO customers VALUES (1, 'Ada'), (2, 'Bo'); INSERT INTO orders VALUES (10, 1, 'first')`

func TestCopyAndChangesMeetExactly(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	f := newFollower(t, db, tablesNamed("customers", "orders")...)
	f.restart()
	db.Run("INSERT INTO customers VALUES (3, 'Cy'); DELETE FROM orders")
	f.copy()
	if len(f.rows) != 3 || f.rows[rowName("orders", []any{int64(10)})].Row.Values == nil {
		t.Errorf("the copy has %v, want the rows from before the restart", f.rows)
	}
	awaitCount(t, db, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle in transaction'", 0)
	f.wantChanges("SELECT", "put customers [3]", "delete orders [10]")
	f.wantSaid("created the publication graphferry_", "created the replication slot graphferry_", "graphferry unfollow", "max_slot_wal_keep_size")
}

func TestChangesGoByTheRowsOwnKey(t *testing.T) {
	t.Parallel()
	f := follow(t, sqltest.Postgres(t, shop), tablesNamed("customers", "orders")...)
	f.wantChanges("UPDATE orders SET customer = 2", "put orders [10]")
	f.wantChanges("UPDATE customers SET id = 5 WHERE id = 2", "delete customers [2]", "put customers [5]", "put orders [10]")
	f.wantChanges("UPDATE orders SET note = ''", "put orders [10]")
	f.wantChanges("DELETE FROM customers WHERE id = 1", "delete customers [1]")
	f.wantChanges("BEGIN; DELETE FROM orders; ROLLBACK")
	f.wantChanges("TRUNCATE customers CASCADE; INSERT INTO customers VALUES (1)", "truncate customers []", "truncate orders []", "put customers [1]")
}

func TestChangedRowsAreThoseOfAReader(t *testing.T) {
	t.Parallel()
	db := withOwnTypes(t)
	var columns, values []string
	for i, c := range columnCases() {
		columns, values = append(columns, fmt.Sprintf("c%d %s", i, c.Type)), append(values, c.SQL)
	}
	db.Run("CREATE TABLE cases (id int PRIMARY KEY, secret text, day text, " + strings.Join(columns, ", ") + ")")
	o := sources.Options{Table: "cases", Types: map[string]string{"day": "date"}}
	o.Omit, o.Null = []string{"secret"}, []string{"n/a"}
	f := follow(t, db, o)
	f.wantAfter(fmt.Sprintf("INSERT INTO cases VALUES (1, 'x', '2024-02-29', %s), (2, 'x', 'n/a', %[1]s), (3, 'x', 'no date', %[1]s), (4, 'x', 'nor this', %[1]s)", strings.Join(values, ", ")))
	f.wantAfter("INSERT INTO cases VALUES (5); UPDATE cases SET id = -id WHERE id < 4; DELETE FROM cases WHERE id = 4")
	if len(f.rows) != 4 {
		t.Errorf("got %d rows, want 4", len(f.rows))
	}
}

func TestChangedVectors(t *testing.T) {
	t.Parallel()
	db := sqltest.PGVector(t, "CREATE TABLE items (id int PRIMARY KEY, n int, small vector(2), large vector(1536))")
	f := follow(t, db, sources.Options{Table: "items", Types: map[string]string{"large": "float[]"}})
	f.wantChanges("INSERT INTO items SELECT 1, 1, '[1,0.1]', array_agg(random()) FROM generate_series(1, 1536)", "put items [1]")
	f.wantChanges("UPDATE items SET n = 2", "put items [1]")
}

// large is too much to stay in its row, even when it is compressed.
const large = "(SELECT string_agg(md5(random()::text), '') FROM generate_series(1, 400))"

func TestValuesThatAreNotSent(t *testing.T) {
	t.Parallel()
	for _, identity := range []string{"DEFAULT", "FULL"} {
		db := sqltest.Postgres(t, `CREATE TABLE docs (id int PRIMARY KEY, n int, body text, twice int GENERATED ALWAYS AS (2 * n) STORED);
			CREATE TABLE pages (id text PRIMARY KEY, n int, body text); ALTER TABLE pages ALTER id SET STORAGE EXTERNAL;
			INSERT INTO docs VALUES (1, 1, `+large+`); INSERT INTO pages VALUES (left(`+large+`, 2500), 1, `+large+`)`,
			"ALTER TABLE docs REPLICA IDENTITY "+identity, "ALTER TABLE pages REPLICA IDENTITY "+identity)
		f := follow(t, db, tablesNamed("docs", "pages")...)
		f.wantChanges("UPDATE docs SET n = 2", "put docs [1]")
		f.wantAfter("UPDATE pages SET n = 2")
		f.wantChanges("UPDATE docs SET n = 3; UPDATE docs SET id = 2", "delete docs [1]", "put docs [2]")
		f.wantChanges("UPDATE docs SET body = NULL", "put docs [2]")
		f.wantAfter("INSERT INTO docs SELECT n, n, " + large + " FROM generate_series(10, 700) n; UPDATE docs SET n = -n; DELETE FROM docs WHERE id % 3 = 0")
		f.wantAfter("UPDATE pages SET n = 3; DELETE FROM pages")
	}
}

func TestKeysOfEveryKind(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, `CREATE SCHEMA "a b"; CREATE TYPE mood AS ENUM ('sad');
		CREATE TABLE "a b"."Odd ""one""" ("a'b" char(3), at timestamptz, m mood, b bytea, n numeric, v int, w int GENERATED ALWAYS AS (v) STORED, PRIMARY KEY ("a'b", at, m, b, n));
		CREATE TABLE codes (code text NOT NULL UNIQUE, v int); ALTER TABLE codes REPLICA IDENTITY USING INDEX codes_code_key`)
	f := follow(t, db, sources.Options{Table: `Odd "one"`}, sources.Options{Table: "codes", Types: map[string]string{"code": "integer"}})
	f.wantAfter(`INSERT INTO "a b"."Odd ""one""" VALUES ('x', now(), 'sad', '\x00', 1.0, 1), ('', now(), 'sad', '', 2, 2); INSERT INTO codes VALUES ('1'), ('01'), ('x')`)
	f.wantAfter(`UPDATE "a b"."Odd ""one""" SET n = 1.00 WHERE v = 1; DELETE FROM "a b"."Odd ""one""" WHERE v = 2; DELETE FROM codes WHERE code <> '1'`)
	if len(f.rows) != 2 {
		t.Errorf("got %v, want a row of each table", f.rows)
	}
}

const events = `CREATE TABLE events (id int, kind text, body text, PRIMARY KEY (id, kind)) PARTITION BY LIST (kind);
	CREATE TABLE events_a PARTITION OF events FOR VALUES IN ('a');
	CREATE TABLE events_b (body text, kind text NOT NULL, id int NOT NULL) PARTITION BY HASH (id);
	CREATE TABLE events_b0 PARTITION OF events_b FOR VALUES WITH (MODULUS 1, REMAINDER 0);
	ALTER TABLE events ATTACH PARTITION events_b FOR VALUES IN ('b')`

func TestPartitionsAreOneTable(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, events)
	f := follow(t, db, tablesNamed("events")...)
	f.wantChanges("INSERT INTO events VALUES (1, 'a', 'x'), (2, 'b', "+large+")", "put events [1 a]", "put events [2 b]")
	f.wantChanges("UPDATE events SET kind = 'b' WHERE id = 1", "delete events [1 a]", "put events [1 b]")
	f.wantChanges("UPDATE events SET id = 3 WHERE id = 2", "delete events [2 b]", "put events [3 b]")
	f.wantChanges("TRUNCATE events", "truncate events []")
}

func TestHeirsAreNotPublishedWithTheirParent(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, "CREATE TABLE cities (id int PRIMARY KEY, n int); CREATE TABLE capitals () INHERITS (cities)")
	f := follow(t, db, tablesNamed("ONLY cities")...)
	f.wantChanges("INSERT INTO cities VALUES (1); INSERT INTO capitals VALUES (1); UPDATE cities SET n = 2", "put ONLY cities [1]", "put ONLY cities [1]")
}

const countries = `CREATE DOMAIN code AS text CHECK (VALUE <> '');
	CREATE TABLE countries (id int PRIMARY KEY, code code UNIQUE, n int);
	CREATE TABLE towns (id int PRIMARY KEY, country code REFERENCES countries (code) DEFERRABLE INITIALLY DEFERRED, body text);
	INSERT INTO countries VALUES (1, 'at'), (2, 'be'); INSERT INTO towns VALUES (1, 'at')`

func townsWithLookup() sources.Options {
	return sources.Options{Table: "towns", SQL: sources.SQL{Lookup: []string{"country->countries"}}}
}

func TestLookupsFollowTheirTargets(t *testing.T) {
	t.Parallel()
	f := follow(t, sqltest.Postgres(t, countries), townsWithLookup())
	f.wantChanges("INSERT INTO towns VALUES (2, 'be'), (3, NULL)", "put towns [2]", "put towns [3]")
	f.wantChanges("UPDATE countries SET n = 1 WHERE id = 1")
	f.wantChanges("INSERT INTO countries VALUES (3, 'ch')")
	f.wantChanges("UPDATE countries SET id = 7 WHERE id = 1", "put towns [1]")
	f.wantChanges("DELETE FROM countries WHERE id = 2; INSERT INTO countries VALUES (8, 'be')", "put towns [2]")
	f.wantChanges("UPDATE countries SET code = 'x' WHERE id = 8; UPDATE countries SET code = 'be' WHERE id = 3", "put towns [2]")
}

func TestLookupThatFindsNothingIsRejected(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, countries, `ALTER TABLE towns DROP CONSTRAINT towns_country_fkey; INSERT INTO towns VALUES (2, 'zz');
		ALTER TABLE towns ADD FOREIGN KEY (country) REFERENCES countries (code) NOT VALID`)
	f := follow(t, db, townsWithLookup())
	f.wantChanges("UPDATE towns SET body = 'x' WHERE id = 2", "put towns [2]", "put towns []")
	f.wantChanges("INSERT INTO countries VALUES (9, 'zz')", "put towns [2]")
}

func TestWindowsHoldWholeTransactions(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	f := follow(t, db, tablesNamed("customers")...)
	db.Run("INSERT INTO customers SELECT generate_series(10, 5009)")
	db.Run("INSERT INTO customers VALUES (3), (4)")
	var sizes []int
	await(t, "both transactions have come", func() bool {
		f.seen = nil
		f.must(f.next(t.Context(), 1))
		if len(f.seen) > 0 {
			sizes = append(sizes, len(f.seen))
		}
		return len(f.rows) == 5004
	})
	if !slices.Equal(sizes, []int{5000, 2}) {
		t.Errorf("got windows of %v changes, want one for each transaction", sizes)
	}
}

func TestRandomHistories(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, countries)
	f := follow(t, db, townsWithLookup(), sources.Options{Table: "countries"})
	statements := []string{
		"INSERT INTO countries VALUES (A, 'cB')", "UPDATE countries SET id = B WHERE id = A", "DELETE FROM countries WHERE id = A",
		"UPDATE countries SET code = 'cB' WHERE id = A", "INSERT INTO towns VALUES (A, 'cB', " + large + ")", "UPDATE towns SET id = B WHERE id = A",
		"UPDATE towns SET country = 'cB' WHERE id = A", "DELETE FROM towns WHERE id = A", "UPDATE towns SET body = " + large + " WHERE id = A",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 10 {
		for range 40 {
			var script []string
			for range 1 + random.IntN(3) {
				numbers := strings.NewReplacer("(A", fmt.Sprint("(", random.IntN(6)), "= A", fmt.Sprint("= ", random.IntN(6)), "= B", fmt.Sprint("= ", random.IntN(6)), "cB", fmt.Sprint("c", random.IntN(6)))
				script = append(script, numbers.Replace(statements[random.IntN(len(statements))]))
			}
			_, err := db.Exec(strings.Join(script, "; "))
			if err != nil && !strings.Contains(err.Error(), "violates") {
				t.Fatal(err)
			}
		}
		if round%5 == 4 {
			f.must(f.resume())
		}
		f.wantAfter("SELECT")
		if round%3 == 0 {
			f.must(f.feed.Confirm(t.Context(), f.positions))
		}
	}
}
