package postgres_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func TestConformance(t *testing.T) {
	db := sqltest.Postgres(t, sqltest.People, guarded)
	inUse := "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'graphferry'"
	suite := db.Suite(postgres.Open)
	suite.Stalled = db.Query(postgres.Open, "SELECT pg_sleep(600)")
	suite.Broken = db.Query(postgres.Open, "SELECT generate_series(1, 100000000)")
	suite.Break = func(*testing.T) { db.Run("SELECT pg_terminate_backend(pid) " + inUse) }
	suite.InUse = func(*testing.T) int { return int(db.Count("SELECT count(*) " + inUse)) }
	suite.Partial = func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
		o.Table = "notes"
		return postgres.Open(ctx, db.AsNewRole(), o)
	}
	sourcetest.Run(t, suite)
}

func TestColumnTypes(t *testing.T) {
	withOwnTypes(t).WantValues(postgres.Open, columnCases())
}

// withOwnTypes returns a database for [columnCases].
func withOwnTypes(t *testing.T) *sqltest.DB {
	t.Helper()
	db := sqltest.Postgres(t, `
		CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE TYPE pair AS (a int, b text);
		CREATE DOMAIN price AS numeric(8, 2); CREATE DOMAIN dear AS price; CREATE DOMAIN counts AS int[]`)
	// The server's own ways of writing values must not show.
	for _, setting := range []string{"DateStyle = 'German'", "IntervalStyle = 'postgres_verbose'", "bytea_output = 'escape'", "extra_float_digits = -5"} {
		db.Run("ALTER DATABASE " + db.Name + " SET " + setting)
	}
	return db
}

func columnCases() []sqltest.Case {
	is, list := sqltest.Parsed, func(items ...any) []any { return append([]any{}, items...) }
	return []sqltest.Case{
		{"boolean", "true", true, false},
		{"smallint", "-32768", int64(-32768), false},
		{"bigint", "9223372036854775807", int64(math.MaxInt64), false},
		{"oid", "4294967295", int64(4294967295), false},
		{"real", "32.38", 32.38, false},
		{"float8", "0.1::float8 + 0.2", 0.30000000000000004, false},
		{"float8", "'-Infinity'", math.Inf(-1), false},
		{"real", "'NaN'", math.NaN(), false},
		{"numeric(18)", "999999999999999999", int64(999999999999999999), false},
		{"numeric(5, -2)", "1200", int64(1200), false},
		{"numeric(15, 2)", "2", 2.0, false},
		{"numeric(16, 2)", "2", "2.00", true},
		{"numeric(19)", "2", "2", true},
		{"numeric", "1.10", "1.10", true},
		{"numeric(5)", "'NaN'", "NaN", true},
		{"dear", "9.5", 9.5, false},
		{"money", "12.5", "$12.50", false},
		{"text", "''", "", false},
		{"varchar(9)", "'ü😀'", "ü😀", false},
		{"char(4)", "'ab'", "ab  ", false},
		{"bytea", `'\x00ff'`, []byte{0, 255}, false},
		{"bytea", "''", []byte{}, false},
		{"uuid", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", false},
		{"date", "'2024-02-29'", is("date", "2024-02-29"), false},
		{"date", "'0044-03-15 BC'", is("date", "-0043-03-15"), false},
		{"date", "'0001-01-01 BC'", is("date", "0000-01-01"), false},
		{"date", "'12345-01-01'", is("date", "+12345-01-01"), false},
		{"date", "'infinity'", "infinity", true},
		{"timestamp", "'2024-03-31 02:30:00.123456'", is("localdatetime", "2024-03-31T02:30:00.123456"), false},
		{"timestamp", "NULL", nil, false},
		{"timestamptz", "'2024-03-31 02:30:00+02'", is("datetime", "2024-03-31T00:30:00Z"), false},
		{"timestamptz", "'0001-01-01 10:00:00+00 BC'", is("datetime", "0000-01-01T10:00:00Z"), false},
		{"timestamptz", "'-infinity'", "-infinity", true},
		{"time", "'23:59:59.999999'", is("localtime", "23:59:59.999999"), false},
		{"time", "'24:00'", "24:00:00", true},
		{"timetz", "'09:30-03:30'", is("time", "09:30:00-03:30"), false},
		{"interval", "'1 year 2 months -3 days 04:05:06.5'", graph.Duration{Months: 14, Days: -3, Seconds: 14706, Nanos: 5e8}, false},
		{"interval", "'-0.25 seconds'", graph.Duration{Seconds: -1, Nanos: 75e7}, false},
		{"interval", "'0'", graph.Duration{}, false},
		{"jsonb", `'{"a": [1, 1.5, null], "b": 9007199254740993}'`, map[string]any{"a": list(int64(1), 1.5, nil), "b": int64(9007199254740993)}, false},
		{"jsonb", `'[12345678901234567.89]'`, list(12345678901234567.89), true},
		{"json", `'"text"'`, "text", false},
		{"point", "'(1.5,-2)'", graph.Point{SRID: graph.Cartesian, X: 1.5, Y: -2}, false},
		{"point", "'(NaN,1)'", "(NaN,1)", true},
		{"int[]", "'{{1,2},{3,NULL}}'", list(list(int64(1), int64(2)), list(int64(3), nil)), false},
		{"int[]", "'{}'", list(), false},
		{"int[]", "'[0:1]={1,2}'", "[0:1]={1,2}", true},
		{"text[]", `ARRAY['', 'NULL', NULL, 'a,b', '"{\}', ' x']`, list("", "NULL", nil, "a,b", `"{\}`, " x"), false},
		{"bytea[]", `ARRAY['\x01'::bytea]`, list([]byte{1}), false},
		{"timestamptz[]", "'{2024-01-01 01:00+01}'", list(is("datetime", "2024-01-01T00:00:00Z")), false},
		{"numeric(4, 1)[]", "'{1}'", list(1.0), false},
		{"dear[]", "'{1}'", list(1.0), false},
		{"counts", "'{1}'", list(int64(1)), false},
		{"mood[]", "'{sad}'", list("sad"), false},
		{"box[]", "'{(1,1),(0,0);(2,2),(1,1)}'", list("(1,1),(0,0)", "(2,2),(1,1)"), false},
		{"mood", "'glad'", "glad", false},
		{"pair", "ROW(1, 'a b')", `(1,"a b")`, false},
		{"tstzrange", "'[2024-01-01 01:00+01,)'", `["2024-01-01 00:00:00+00",)`, false},
		{"int4multirange", "'{[1,3]}'", "{[1,4)}", false},
		{"bit(3)", "B'010'", "010", false},
		{"inet", "'10.0.0.1/8'", "10.0.0.1/8", false},
		{"macaddr", "'08:00:2b:01:02:03'", "08:00:2b:01:02:03", false},
		{"xml", "'<a>b</a>'", "<a>b</a>", false},
		{"tsvector", "'b a'", "'a' 'b'", false},
		{"polygon", "'((0,0),(1,1),(1,0))'", "((0,0),(1,1),(1,0))", false},
	}
}

func TestSlowConsumerOutlastsTimeouts(t *testing.T) {
	db := sqltest.Postgres(t)
	db.Run(fmt.Sprintf("ALTER DATABASE %s SET statement_timeout = 3000; ALTER DATABASE %[1]s SET idle_in_transaction_session_timeout = 3000", db.Name))
	snapshot, err := postgres.Connect(t.Context(), db.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	time.Sleep(4 * time.Second)
	reader, err := snapshot.Open(t.Context(), db.URL, sources.Options{Query: "SELECT repeat('x', 1000) FROM generate_series(1, 30000)"})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := reader.Next(t.Context()); err != nil {
		t.Fatal(err)
	}
	time.Sleep(4 * time.Second)
	if rest := len(sourcetest.ReadAll(t, reader)); rest != 29999 {
		t.Errorf("got %d more rows, want 29999", rest)
	}
}

func TestQuestionMarks(t *testing.T) {
	db := sqltest.Postgres(t)
	for query, bind := range map[string][]string{
		`SELECT '?' = ? AS yes -- ?`:             {"?"},
		`SELECT ? = $$?$$ AS yes`:                {"?"},
		`SELECT ? = $a$'?$a$ AS yes`:             {"'?"},
		`SELECT ? = E'\'?' /* /* */ ? */ AS yes`: {"'?"},
		`SELECT true AS yes LIMIT?`:              {"1"},
		`SELECT '{"a": 1}'::jsonb ? 'a' AS yes`:  nil,
		`SELECT '{"a": 1}'::jsonb ? $1 AS yes`:   {"a"},
	} {
		rows, _ := db.Read(postgres.Open, sources.Options{Query: query, SQL: sources.SQL{Bind: bind}})
		sourcetest.Equal(t, rows, []map[string]any{{"yes": true}})
	}
}

func TestLateFailureIsAnError(t *testing.T) {
	reader, err := postgres.Open(context.Background(), sqltest.Postgres(t).URL, sources.Options{Query: "SELECT 1 / (3 - n) FROM generate_series(1, 5) n"})
	if err != nil {
		t.Fatal(err)
	}
	if _, _, err := sourcetest.Drain(t.Context(), reader); err == nil || !strings.Contains(err.Error(), "after 2 rows: ERROR: division by zero") {
		t.Errorf("got %v, want the server's error and its place", err)
	}
}
