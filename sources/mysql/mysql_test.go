package mysql_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func TestConformance(t *testing.T) {
	onBoth(t, sqltest.People, func(t *testing.T, db *sqltest.DB) {
		others := "FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()"
		suite := db.Suite(mysql.Open)
		suite.Stalled = db.Query(mysql.Open, "SELECT SLEEP(600)")
		suite.Broken = db.Query(mysql.Open, "SELECT REPEAT('x', 1000) FROM information_schema.collations a, information_schema.collations b, people")
		suite.Break = func(*testing.T) { db.Run(fmt.Sprint("KILL ", db.Count("SELECT MAX(id) "+others))) }
		suite.Partial = db.Query(mysql.Open, "SELECT REPEAT(name, 1000000000) FROM people")
		suite.InUse = func(*testing.T) int { return int(db.Count("SELECT COUNT(*) " + others)) }
		sourcetest.Run(t, suite)
	})
}

func TestColumnTypesOfMySQL(t *testing.T) {
	is := sqltest.Parsed
	sqltest.MySQL(t).WantValues(mysql.Open, []sqltest.Case{
		{"boolean", "2", int64(2), false},
		{"bigint unsigned", "18446744073709551615", "18446744073709551615", true},
		{"float", "0.1", 0.1, false},
		{"decimal(18)", "-999999999999999999", int64(-999999999999999999), false},
		{"decimal(15, 2)", "2", 2.0, false},
		{"decimal(16, 2)", "2", "2.00", true},
		{"bit(12)", "b'101000000001'", int64(0xa01), false},
		{"year", "2024", int64(2024), false},
		{"datetime(6)", "'2024-03-31 02:30:00.000001'", is("localdatetime", "2024-03-31T02:30:00.000001"), false},
		{"timestamp(3)", "'2024-01-01 05:45:00.5'", is("datetime", "2024-01-01T00:00:00.5Z"), false},
		{"time", "'-838:59:59'", "-838:59:59", true},
		{"varchar(9) COLLATE utf8mb4_bin", "'ü😀 '", "ü😀 ", false},
		{"binary(3)", "x'00ff'", []byte{0, 255, 0}, false},
		{"enum('a', 'b')", "'b'", "b", false},
		{"set('a', 'b', 'c')", "'c,a'", []any{"a", "c"}, false},
		{"json", `'{"a": [1, 1.5, "ü"]}'`, map[string]any{"a": []any{int64(1), 1.5, "ü"}}, false},
		{"json", "JSON_ARRAY(12345678901234567.89)", []any{12345678901234567.89}, true},
		{"point", "ST_GeomFromText('POINT(48.2 16.4)', 4326)", graph.Point{SRID: graph.WGS84, X: 16.4, Y: 48.2}, false},
	})
}

func TestColumnTypes(t *testing.T) {
	is := sqltest.Parsed
	sqltest.MariaDB(t).WantValues(mysql.Open, []sqltest.Case{
		{"boolean", "2", int64(2), false},
		{"tinyint unsigned", "255", int64(255), false},
		{"mediumint", "-8388608", int64(-8388608), false},
		{"int(5) zerofill", "42", int64(42), false},
		{"bigint", "-9223372036854775808", int64(math.MinInt64), false},
		{"bigint unsigned", "9223372036854775807", int64(math.MaxInt64), false},
		{"bigint unsigned", "18446744073709551615", "18446744073709551615", true},
		{"float", "1234567.5", 1234567.5, false},
		{"float", "0.1", 0.1, false},
		{"double", "0.30000000000000004", 0.30000000000000004, false},
		{"decimal(18)", "-999999999999999999", int64(-999999999999999999), false},
		{"decimal(19) unsigned", "1", "1", true},
		{"decimal(15, 2) unsigned", "2", 2.0, false},
		{"decimal(16, 2)", "2", "2.00", true},
		{"bit(1)", "1", int64(1), false},
		{"bit(12)", "b'101000000001'", int64(0xa01), false},
		{"bit(64)", "~0", "18446744073709551615", true},
		{"year", "2024", int64(2024), false},
		{"date", "'2024-02-29'", is("date", "2024-02-29"), false},
		{"date", "'0000-00-00'", "0000-00-00", true},
		{"date", "'2024-00-00'", "2024-00-00", true},
		{"datetime(6)", "'2024-03-31 02:30:00.000001'", is("localdatetime", "2024-03-31T02:30:00.000001"), false},
		{"datetime", "'0000-00-00 00:00:00'", "0000-00-00 00:00:00", true},
		{"timestamp(3) NULL", "'2024-01-01 05:45:00.5'", is("datetime", "2024-01-01T00:00:00.5Z"), false},
		{"timestamp NULL", "NULL", nil, false},
		{"timestamp NULL", "0", "0000-00-00 00:00:00", true},
		{"time(6)", "'23:59:59.999999'", is("localtime", "23:59:59.999999"), false},
		{"time", "'00:00:00'", is("localtime", "00:00:00"), false},
		{"time", "'-838:59:59'", "-838:59:59", true},
		{"varchar(9)", "'ü😀 '", "ü😀 ", false},
		{"varchar(9) CHARSET latin1", "'é€'", "é€", false},
		{"varchar(9) COLLATE utf8mb4_bin", "'a'", "a", false},
		{"longtext", "''", "", false},
		{"binary(3)", "x'00ff'", []byte{0, 255, 0}, false},
		{"blob", "''", []byte{}, false},
		{"enum('a', 'b')", "'b'", "b", false},
		{"set('a', 'b', 'c')", "'c,a'", []any{"a", "c"}, false},
		{"set('a')", "''", []any{}, false},
		{"uuid", "'123e4567-e89b-12d3-a456-426614174000'", "123e4567-e89b-12d3-a456-426614174000", false},
		{"inet6", "'::1'", "::1", false},
		{"point", "POINT(1.5, -2)", graph.Point{SRID: graph.Cartesian, X: 1.5, Y: -2}, false},
		{"point", "ST_GeomFromText('POINT(16.4 48.2)', 4326)", graph.Point{SRID: graph.WGS84, X: 16.4, Y: 48.2}, false},
		{"geometry", "ST_GeomFromText('LINESTRING(0 0, 1 1.5)', 3857)", "SRID=3857;LINESTRING (0 0, 1 1.5)", true},
	})
}

func TestJSONColumnOfATable(t *testing.T) {
	db := sqltest.MariaDB(t, `CREATE TABLE t (doc json, plain longtext); INSERT INTO t VALUES ('{"a": [1]}', '{}')`)
	rows, _ := db.Read(mysql.Open, sources.Options{Table: "t"})
	sourcetest.Equal(t, rows, []map[string]any{{"doc": map[string]any{"a": []any{int64(1)}}, "plain": "{}"}})
}

func TestNowIsALocalDateTime(t *testing.T) {
	rows, _ := sqltest.MariaDB(t).Read(mysql.Open, sources.Options{Query: "SELECT now()"})
	now, ok := rows[0].Values["now()"].(graph.LocalDateTime)
	if !ok || time.Since(now.UTC()).Abs() > time.Hour {
		t.Errorf("got %#v, want the time in UTC as a local datetime", rows[0].Values)
	}
}

func TestSystemVersionedTableKeepsItsKey(t *testing.T) {
	db := sqltest.MariaDB(t, "CREATE TABLE t (id int PRIMARY KEY) WITH SYSTEM VERSIONING; INSERT INTO t VALUES (7)")
	if rows, _ := db.Read(mysql.Open, sources.Options{Table: "t"}); rows[0].Origin.String() != "t id=7" {
		t.Errorf("got the origin %s, want t id=7", rows[0].Origin)
	}
}

// The URL's parameters stand in for a server's own limits, since they are set first.
func TestSlowConsumerOutlastsTimeouts(t *testing.T) {
	limits := "?net_write_timeout=1&wait_timeout=4&max_statement_time=4&idle_readonly_transaction_timeout=4&sql_select_limit=5"
	url := sqltest.MariaDB(t).URL + limits
	snapshot, err := mysql.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	time.Sleep(5 * time.Second)
	reader, err := snapshot.Open(t.Context(), url, sources.Options{Query: "SELECT REPEAT('x', 1000) FROM seq_1_to_30000"})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := reader.Next(t.Context()); err != nil {
		t.Fatal(err)
	}
	time.Sleep(5 * time.Second)
	if rest := len(sourcetest.ReadAll(t, reader)); rest != 29999 {
		t.Errorf("got %d more rows, want 29999", rest)
	}
}

func TestOtherDatabasesAndNamesThatDifferInCase(t *testing.T) {
	other := sqltest.MariaDB(t, "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1); CREATE VIEW T AS SELECT 2 AS id")
	db := sqltest.MariaDB(t)
	for want, o := range map[int64]sources.Options{1: {Table: other.Name + ".t"}, 2: {Table: "T", SQL: sources.SQL{Schema: other.Name}}} {
		rows, _ := db.Read(mysql.Open, o)
		sourcetest.Equal(t, rows, []map[string]any{{"id": want}})
	}
	snapshot, err := mysql.Connect(t.Context(), other.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	if tables, err := snapshot.(*sqldb.Snapshot).Tables(t.Context(), "", ""); err != nil || len(tables) != 1 || tables[0].Name != "t" {
		t.Errorf("got %v and %v, want just the table t", tables, err)
	}
}

func TestProcedureWithTwoResultsIsAnError(t *testing.T) {
	db := sqltest.MariaDB(t, "CREATE PROCEDURE one() SELECT 1 AS n", "CREATE PROCEDURE two() BEGIN SELECT 1; SELECT 2; END")
	rows, _ := db.Read(mysql.Open, sources.Options{Query: "CALL one()"})
	sourcetest.Equal(t, rows, []map[string]any{{"n": int64(1)}})
	reader, err := mysql.Open(t.Context(), db.URL, sources.Options{Query: "CALL two()"})
	if err == nil {
		_, _, err = sourcetest.Drain(t.Context(), reader)
	}
	if err == nil || !strings.Contains(err.Error(), "more than one result") {
		t.Errorf("got %v", err)
	}
}

func TestQueryKeepsItsOrderUnderACursor(t *testing.T) {
	db := sqltest.MariaDB(t, sqltest.People)
	rows, _ := db.Read(mysql.Open, sources.Options{
		Query: "SELECT id FROM people WHERE name <> 'it\\'s' AND id > (SELECT 0 LIMIT 1) ORDER BY id DESC; # no LIMIT",
		Since: &sources.Since{Field: "id", From: int64(2)},
	})
	sourcetest.Equal(t, rows, []map[string]any{{"id": int64(3)}, {"id": int64(2)}})
}
