package postgres_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
)

func wantNothingMade(t *testing.T, db *sqltest.DB) {
	t.Helper()
	awaitCount(t, db, "SELECT (SELECT count(*) FROM pg_publication) + count(*)"+ownSlots, 0)
}

func wantRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), part) {
			t.Fatalf("got %v, want a usage error with %q", err, part)
		}
	}
}

var statement = regexp.MustCompile(`\b(ALTER|CREATE|GRANT|SELECT) [^;\n]+;`)

// cure runs the statements that an error gives.
func cure(db *sqltest.DB, err error) {
	for _, found := range statement.FindAllString(err.Error(), -1) {
		db.Run(found)
	}
}

func TestRefusedTablesAreCuredByTheStatementGiven(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t)
	for _, c := range []struct{ script, want string }{
		{"CREATE TABLE t (n int)", "public.t has no key"},
		{"CREATE TABLE t (n int); ALTER TABLE t REPLICA IDENTITY FULL", "public.t has no key"},
		{"CREATE TABLE t (n int NOT NULL UNIQUE)", "USING INDEX t_n_key;"},
		{"CREATE TABLE t (n int PRIMARY KEY); ALTER TABLE t REPLICA IDENTITY NOTHING", "REPLICA IDENTITY DEFAULT;"},
		{"CREATE TABLE t (n int PRIMARY KEY, m int NOT NULL UNIQUE DEFAULT 0); ALTER TABLE t REPLICA IDENTITY USING INDEX t_m_key", "REPLICA IDENTITY DEFAULT;"},
		{"CREATE TABLE t (n int PRIMARY KEY DEFERRABLE)", "is deferrable"},
		{"CREATE UNLOGGED TABLE t (n int PRIMARY KEY)", "is unlogged"},
		{"CREATE TABLE t (n int NOT NULL UNIQUE) PARTITION BY LIST (n); CREATE TABLE t1 PARTITION OF t DEFAULT", "ALTER TABLE public.t1 REPLICA IDENTITY"},
	} {
		db.Run(c.script)
		f := newFollower(t, db, tablesNamed("t")...)
		f.config.Lasting = false
		err := f.connect()
		wantRefusal(t, err, c.want)
		wantNothingMade(t, db)
		db.Run("INSERT INTO t VALUES (1); UPDATE t SET n = 2")
		cure(db, err)
		f.start()
		f.wantAfter("UPDATE t SET n = 3")
		f.close()
		wantNothingMade(t, db)
		db.Run("DROP TABLE t")
	}
}

func TestWhatCannotBeFollowed(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop, `CREATE VIEW v AS SELECT * FROM orders; CREATE TABLE heir () INHERITS (customers);
		CREATE TABLE derived (n int, id int GENERATED ALWAYS AS (n) STORED PRIMARY KEY);
		CREATE TABLE codes (code text UNIQUE); CREATE TABLE uses (id int PRIMARY KEY, code text REFERENCES codes (code))`)
	for want, o := range map[string]sources.Options{
		"a query can't be followed": {Query: "SELECT 1"},
		"skip or limit":             {Table: "orders", Limit: 1},
		"public.v is a view":        {Table: "v"},
		"table: ONLY customers":     {Table: "customers"},
		"has a generated column":    {Table: "derived"},
		"row_key":                   {Table: "orders", SQL: sources.SQL{RowKey: "_row"}},
		"public.codes has no key":   {Table: "uses", SQL: sources.SQL{Lookup: []string{"code->codes"}}},
		"is not a slot's name":      {Table: "orders", SQL: sources.SQL{Slot: "It's"}},
	} {
		wantRefusal(t, newFollower(t, db, o).connect(), want)
	}
	wantRefusal(t, newFollower(t, db, tablesNamed("derived", "codes")...).connect(), "has a generated column", "public.codes has no key")
	wantNothingMade(t, db)
}

func TestMissingRightsAreCuredByTheStatementsGiven(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, guarded)
	url := db.AsNewRole()
	f := newFollower(t, db, tablesNamed("notes", "tags")...)
	f.url = url
	err := f.connect()
	wantRefusal(t, err, "ALTER ROLE "+db.Name+" REPLICATION;", "ALTER ROLE "+db.Name+" BYPASSRLS;")
	cure(db, err)
	err = f.connect()
	wantRefusal(t, err, "does not own notes", "FOR TABLE ONLY public.notes, ONLY public.tags;")
	cure(db, err)
	f.start()
	f.wantChanges("DELETE FROM notes WHERE id = 1", "delete notes [1]")
}

func TestOwnerMayLackTheRightToPublish(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	url := db.AsNewRole()
	t.Cleanup(func() { db.Run("DROP OWNED BY " + db.Name) })
	db.Run("ALTER TABLE orders OWNER TO " + db.Name + "; ALTER ROLE " + db.Name + " REPLICATION")
	f := newFollower(t, db, tablesNamed("orders")...)
	f.url = url
	err := f.connect()
	wantRefusal(t, err, "GRANT CREATE ON DATABASE")
	cure(db, err)
	f.start()
	f.wantChanges("DELETE FROM orders", "delete orders [10]")
}

func TestUsersPublicationMustLeaveNothingOut(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop, events)
	named := sources.SQL{Publication: `It's "mine"`, Omit: []string{"note"}}
	for definition, want := range map[string]string{
		"FOR TABLE customers":                                     "lacks tables",
		"FOR TABLE events, orders WITH (publish = 'insert')":      "some kinds of change",
		"FOR TABLE events, orders WHERE (id > 5)":                 "rows or columns of public.orders",
		"FOR TABLE events, orders (id, note)":                     "rows or columns of public.orders",
		"FOR ALL TABLES WITH (publish_via_partition_root = true)": "a partition that is truncated",
		"FOR TABLE events, orders (id, customer)":                 "",
		"FOR TABLES IN SCHEMA public":                             "",
	} {
		db.Run(`CREATE PUBLICATION "It's ""mine""" ` + definition)
		f := newFollower(t, db, sources.Options{Table: "orders", SQL: named}, sources.Options{Table: "events"})
		f.config.Lasting = false
		if want != "" {
			err := f.connect()
			wantRefusal(t, err, want)
			cure(db, err)
		}
		f.start()
		f.wantChanges("UPDATE customers SET name = 'x'; UPDATE orders SET customer = 3 - customer", "put orders [10]")
		f.close()
		db.Run(`DROP PUBLICATION "It's ""mine"""`)
	}
}
