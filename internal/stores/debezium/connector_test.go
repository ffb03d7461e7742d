package debezium_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/kafka"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// sqlValue is a column's type, and a value of it in SQL.
type sqlValue struct{ sqlType, value string }

const postgresTypes = `CREATE EXTENSION hstore; CREATE EXTENSION ltree; CREATE EXTENSION citext;
	CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN price AS numeric(8, 2);`

var postgresValues = []sqlValue{
	{"boolean", "true"}, {"smallint", "-32768"}, {"bigint", "9223372036854775807"}, {"oid", "4294967295"}, {"int DEFAULT 7", "NULL"},
	{"real", "32.38"}, {"real", "'NaN'"}, {"float8", "0.1::float8 + 0.2"}, {"float8", "'-Infinity'"}, {"float8", "1e300"},
	{"numeric(6, 2)", "12.34"}, {"numeric(6, 2)", "-0.05"}, {"numeric(18)", "-999999999999999999"}, {"numeric(15, 2)", "2"},
	{"numeric(16, 2)", "2"}, {"numeric(19)", "128"}, {"numeric(5, -2)", "1200"}, {"numeric", "1.01"}, {"numeric", "-1e30"},
	{"text", "''"}, {"varchar(9)", `'ü😀"\'`}, {"char(4)", "'ab'"}, {"citext", "'Ab'"}, {"ltree", "'a.b'"}, {"mood", "'glad'"},
	{"uuid", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'"}, {"xml", "'<a>b</a>'"}, {"tsvector", "'b a'"},
	{"date", "'2024-01-02'"}, {"date", "'0044-03-15 BC'"}, {"date", "'1000-01-01'"}, {"date", "'12345-01-01'"},
	{"date", "'infinity'"}, {"date", "'-infinity'"},
	{"timestamp", "'2024-03-31 02:30:00.123456'"}, {"timestamp(3)", "'1969-12-31 23:59:59.999'"}, {"timestamp", "'infinity'"},
	{"timestamp(3)", "'-infinity'"}, {"timestamptz", "'2024-03-31 02:30:00.5+02'"}, {"timestamptz", "'0001-01-01 10:00:00+00 BC'"},
	{"timestamptz", "'-infinity'"}, {"time", "'23:59:59.999999'"}, {"time(3)", "'00:00:00.001'"}, {"timetz", "'09:30+00'"},
	{"interval", "'1 year 2 months -3 days 04:05:06.5'"}, {"interval", "'-0.25 seconds'"}, {"interval", "'0'"},
	{"jsonb", `'{"a": [1, 1.5, null], "b": 9007199254740993}'`}, {"json", `'"text"'`}, {"hstore", `'bb=>1, a=>NULL, c=>"x \" y"'`},
	{"bit(1)", "B'1'"}, {"bit(3)", "B'010'"}, {"bit(12)", "B'001000000011'"}, {"varbit(9)", "B'101'"},
	{"point", "'(1.5,-2)'"}, {"box", "'(1e20,1),(0,-0.00001)'"}, {"lseg", "'(1,1),(0,0)'"}, {"polygon", "'((0,0),(1,1),(1,0))'"},
	{"path", "'[(1,1),(0,0)]'"}, {"path", "'((1,1),(0,0),(2,0))'"}, {"circle", "'<(1,2),3>'"}, {"line", "'{1,2,3}'"},
	{"inet", "'10.0.0.1/8'"}, {"macaddr", "'08:00:2b:01:02:03'"}, {"int4range", "'[1,3]'"}, {"tstzrange", "'[2024-01-01 01:00+01,)'"},
	{"int[]", "'{1,NULL}'"}, {"int[]", "'{}'"}, {"text[]", `ARRAY['', 'NULL', NULL, 'a,b']`}, {"float8[]", "'{0.1}'"},
	{"numeric(4, 1)[]", "'{1}'"}, {"date[]", "'{2024-01-01}'"}, {"timestamptz[]", "'{2024-01-01 01:00+01}'"}, {"mood[]", "'{sad}'"},
	{"jsonb[]", `ARRAY['{"a": 1}'::jsonb]`}, {"bytea", `'\x00ff'`}, {"bytea", "''"}, {"bytea[]", `ARRAY['\x01'::bytea]`},
}

func TestPostgresValuesAreThoseOfItsOwnReader(t *testing.T) {
	modes := map[string]struct {
		settings map[string]string
		more     []sqlValue
	}{
		"as recommended": {nil, []sqlValue{{"time", "'24:00'"}, {"price", "9.5"}}},
		"structured": {
			map[string]string{"time.precision.mode": "structured", "decimal.handling.mode": "string", "hstore.handling.mode": "map"},
			[]sqlValue{{"timetz", "'09:30-03:30'"}, {"numeric(5)", "'NaN'"}, {"numeric", "1.10"}},
		},
		"as text": {map[string]string{"time.precision.mode": "isostring", "value.converter.decimal.format": "numeric"}, nil},
	}
	for name, mode := range modes {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			values := slices.Concat(postgresValues, mode.more)
			wantSameValues(t, sqltest.Postgres(t, postgresTypes), postgres.Open, mode.settings, values)
		})
	}
}

func TestVectorsAreThoseOfPostgresOwnReader(t *testing.T) {
	t.Parallel()
	wantSameValues(t, sqltest.PGVector(t), postgres.Open, nil, []sqlValue{{"vector(5)", "'[0.1, 2, -1e-7, 123456, 1234567]'"}})
}

func TestMySQLValuesAreThoseOfItsOwnReader(t *testing.T) {
	t.Parallel()
	db := sqltest.MariaDBOn(t, testserver.Shared(t, debeziumtest.MySQLSpec()))
	wantSameValues(t, db, mysql.Open, nil, []sqlValue{
		{"boolean", "1"}, {"tinyint unsigned", "255"}, {"mediumint", "-8388608"}, {"int unsigned", "4294967295"}, {"int DEFAULT 7", "NULL"},
		{"bigint unsigned", "7"}, {"bigint unsigned", "18446744073709551615"}, {"float", "0.1"}, {"double", "0.30000000000000004"},
		{"decimal(18)", "-999999999999999999"}, {"decimal(15, 2)", "2"}, {"decimal(16, 2)", "2"}, {"decimal(20)", "2"},
		{"bit(1)", "1"}, {"bit(12)", "b'101000000001'"}, {"bit(64)", "~0"}, {"year", "2024"},
		{"date", "'2024-02-29'"}, {"datetime", "'1969-12-31 23:59:59'"}, {"datetime(6)", "'2024-03-31 02:30:00.000001'"},
		{"timestamp(3)", "'2024-01-01 05:45:00.5'"}, {"time(6)", "'23:59:59.999999'"}, {"time", "'-838:59:59'"}, {"time(2)", "'100:00:00.5'"},
		{"varchar(9)", "'ü😀 '"}, {"text CHARSET latin1", "'é'"}, {"binary(3)", "x'00ff'"}, {"blob", "''"},
		{"enum('a', 'b')", "'b'"}, {"set('a', 'b', 'c')", "'c,a'"}, {"set('a')", "''"}, {"json", `'{"a": [1, 1.5, "ü"]}'`},
		{"point", "POINT(1.5, -2)"}, {"point", "ST_GeomFromText('POINT(48.2 16.4)', 4326)"},
		{"geometry", "ST_GeomFromText('LINESTRING(0 0, 1 1.5)', 3857)"},
	})
}

// wantSameValues stores the values before the connector's snapshot and after it.
func wantSameValues(t *testing.T, db *sqltest.DB, open sources.Opener, settings map[string]string, values []sqlValue) {
	t.Helper()
	var columns, literals []string
	for i, v := range values {
		columns, literals = append(columns, fmt.Sprintf("c%d %s", i, v.sqlType)), append(literals, v.value)
	}
	db.Run("CREATE TABLE cases (id int PRIMARY KEY, " + strings.Join(columns, ", ") + ")")
	db.Run("INSERT INTO cases VALUES (1, " + strings.Join(literals, ", ") + ")")
	broker, worker := debeziumtest.Shared(t)
	connector := debeziumtest.Capture(t, worker, db.URL, settings)
	db.Run("INSERT INTO cases VALUES (2, " + strings.Join(literals, ", ") + ")")

	want, _ := db.Read(open, sources.Options{Table: "cases"})
	got, _ := awaitRows(t, broker, connector, "cases", func(rows []graph.Row) bool { return len(rows) == 2 })
	for row, when := range []string{"snapshot", "change"} {
		for i, v := range values {
			name := fmt.Sprintf("c%d", i)
			if !cmp.Equal(got[row].Values[name], want[row].Values[name], cmpopts.EquateNaNs()) {
				t.Errorf("%s %s in a %s: got %#v, want %#v", v.sqlType, v.value, when, got[row].Values[name], want[row].Values[name])
			}
		}
	}
}

// awaitRows reads a table's topic until its rows pass a test.
func awaitRows(t *testing.T, broker *testserver.Server, c *debeziumtest.Connector, table string, done func([]graph.Row) bool) (rows []graph.Row, warnings string) {
	t.Helper()
	o := sources.Options{Format: "debezium", Table: c.Topic(table), Warn: func(message string) { warnings += message + "\n" }}
	for deadline := time.Now().Add(3 * time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		testserver.Need(t, c.Failure(t.Context()))
		warnings = ""
		reader, err := kafka.Open(t.Context(), kafkatest.URL(broker), o)
		if errors.Is(err, kafkaconn.ErrNoTopic) {
			continue
		}
		testserver.Need(t, err)
		rows = sourcetest.ReadAll(t, reader)
		if done(rows) {
			return rows, warnings
		}
	}
	t.Fatalf("waited in vain; the rows are %.2000v", rows)
	return nil, ""
}

func TestLargeValuesOfPostgresOutlastUpdatesAndNewKeys(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, postgresTypes, "CREATE TABLE large (id int PRIMARY KEY, n int); INSERT INTO large VALUES (1, 1)")
	for i, v := range []sqlValue{
		{"text", "repeat('x', 9000)"}, {"bytea", "repeat('x', 9000)::bytea"}, {"jsonb", "to_jsonb(repeat('x', 9000))"},
		{"xml", "repeat('x', 9000)::xml"}, {"hstore", "hstore('a', repeat('x', 9000))"}, {"text[]", "ARRAY[repeat('x', 9000)]"},
		{"bytea[]", "ARRAY[repeat('x', 9000)::bytea]"}, {"jsonb[]", "ARRAY[to_jsonb(repeat('x', 9000))]"},
		{"int[]", "array_fill(1, '{3000}')"}, {"bigint[]", "array_fill(1, '{3000}')"},
		{"date[]", "array_fill(current_date, '{3000}')"}, {"uuid[]", "array_fill(gen_random_uuid(), '{3000}')"},
	} {
		db.Run(fmt.Sprintf("ALTER TABLE large ADD c%d %s, ALTER c%[1]d SET STORAGE EXTERNAL; UPDATE large SET c%[1]d = %[3]s", i, v.sqlType, v.value))
	}
	// Debezium has no placeholder for an array of floats, and needs none if it gets the whole former row.
	db.Run(`CREATE TABLE lossy (id int PRIMARY KEY, n int, v float8[], twice int GENERATED ALWAYS AS (n * 2) STORED);
		CREATE TABLE cured (id int PRIMARY KEY, n int, v float8[]); ALTER TABLE cured REPLICA IDENTITY FULL;
		INSERT INTO lossy SELECT 1, 1, array_agg(random()) FROM generate_series(1, 3000); INSERT INTO cured SELECT id, n, v FROM lossy`)
	broker, worker := debeziumtest.Shared(t)
	connector := debeziumtest.Capture(t, worker, db.URL, map[string]string{"topic.creation.default.partitions": "3"})
	db.Run("UPDATE large SET n = 2; UPDATE large SET id = 2; UPDATE large SET id = 3; UPDATE large SET n = 3; UPDATE lossy SET n = 3; UPDATE cured SET n = 3")

	isUpdated := func(rows []graph.Row) bool { return len(rows) == 1 && rows[0].Values["n"] == int64(3) }
	for _, table := range []string{"large", "cured"} {
		want, _ := db.Read(postgres.Open, sources.Options{Table: table})
		got, warnings := awaitRows(t, broker, connector, table, isUpdated)
		if !cmp.Equal(got[0].Values, want[0].Values) || warnings != "" {
			t.Errorf("%s: got the warnings %q, and the difference %.2000s", table, warnings, cmp.Diff(want[0].Values, got[0].Values))
		}
	}
	_, warnings := awaitRows(t, broker, connector, "lossy", isUpdated)
	wantText(t, warnings, "an update has no value for v", "REPLICA IDENTITY FULL", "the rows lack twice")
}

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("got %q, want %q in it", got, part)
		}
	}
}
