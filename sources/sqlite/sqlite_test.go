package sqlite_test

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
	"github.com/graphferry/graphferry/sources/sqlite"
)

func TestConformance(t *testing.T) {
	db := sqltest.SQLite(t, sqltest.People)
	suite := db.Suite(sqlite.Open)
	suite.Stalled = db.Query(sqlite.Open, "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT n FROM r WHERE n < 3")
	suite.Broken = db.Query(sqlite.Open, "SELECT json(column1) FROM (VALUES ('1'), ('{'))")
	suite.BadRow = db.Query(sqlite.Open, "VALUES (CAST(x'ff' AS TEXT)), ('good')")
	sourcetest.Run(t, suite)
}

func TestColumnTypes(t *testing.T) {
	is := sqltest.Parsed
	sqltest.SQLite(t).WantValues(sqlite.Open, []sqltest.Case{
		{"integer", "9223372036854775807", int64(math.MaxInt64), false},
		{"integer", "'n/a'", "n/a", false},
		{"integer", "1.5", 1.5, false},
		{"real", "1", 1.0, false},
		{"real", "9e999", math.Inf(1), false},
		{"text", "'007'", "007", false},
		{"text", "'a' || char(0) || 'b'", "a\x00b", false},
		{"text", "'2024-01-01'", "2024-01-01", false},
		{"", "x'00ff'", []byte{0, 255}, false},
		{"blob", "x''", []byte{}, false},
		{"boolean", "1", true, false},
		{"boolean", "2", int64(2), false},
		{"numeric", "2.5", 2.5, false},
		{"numeric(10,2)", "2.00", 2.0, false},
		{"decimal(10)", "2", int64(2), false},
		{"decimal(30, 4)", "2.5", "2.5", true},
		{"date", "'2024-02-29'", is("date", "2024-02-29"), false},
		{"date", "'2024-02-29 10:00:00'", is("localdatetime", "2024-02-29T10:00:00"), false},
		{"date", "'2023-02-29'", "2023-02-29", true},
		{"datetime", "'2024-03-31 02:30:00.123456789'", is("localdatetime", "2024-03-31T02:30:00.123456789"), false},
		{"datetime", "'2024-03-31'", is("localdatetime", "2024-03-31T00:00:00"), false},
		{"datetime", "'2024-03-31T02:30:00Z'", is("datetime", "2024-03-31T02:30:00Z"), false},
		{"timestamp(6)", "'2024-03-31 02:30:00+05:45'", is("datetime", "2024-03-31T02:30:00+05:45"), false},
		{"timestamp", "1700000000", int64(1700000000), false},
		{"timestamp", "NULL", nil, false},
		{"time", "'09:30'", is("localtime", "09:30:00"), false},
		{"json", `'{"a": 1}'`, map[string]any{"a": int64(1)}, false},
		{"json", "'{'", "{", true},
	})
}

func TestBoundValuesCompareAsTheyLook(t *testing.T) {
	db := sqltest.SQLite(t, "CREATE TABLE t (code text); INSERT INTO t VALUES ('007'), ('7')")
	for bind, want := range map[string]string{"007": "007", "7": "7"} {
		rows, _ := db.Read(sqlite.Open, sources.Options{
			Query: "SELECT code FROM t WHERE code = ? GROUP BY code HAVING count(*) > ? LIMIT ?", SQL: sources.SQL{Bind: []string{bind, "0.5", "9"}},
		})
		sourcetest.Equal(t, rows, []map[string]any{{"code": want}})
	}
}

func TestFiles(t *testing.T) {
	db := sqltest.SQLite(t, sqltest.People)
	before := testfiles.Read(t, db.URL)
	db.URL = testfiles.Write(t, "odd ?#%20 name", before)
	if rows, _ := db.Read(sqlite.Open, sources.Options{Table: "PEOPLE"}); len(rows) != 3 || testfiles.Read(t, db.URL) != before {
		t.Errorf("got %d rows, want 3 and the file as it was", len(rows))
	}
	missing := filepath.Join(t.TempDir(), "missing.sqlite")
	_, err := sqlite.Open(t.Context(), missing, sources.Options{Table: "t"})
	if _, made := os.Stat(missing); !errors.Is(err, fs.ErrNotExist) || made == nil {
		t.Errorf("a missing file gave %v, and must not be made", err)
	}
	for content, want := range map[string]string{strings.Repeat("a,b\n", 100): "is not a SQLite database", before[:len(before)-4096]: "malformed"} {
		if _, err := sqlite.Open(t.Context(), testfiles.Write(t, "x.db", content), sources.Options{Table: "people"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOddNeighboursDoNotHideATable(t *testing.T) {
	db := sqltest.SQLite(t, sqltest.People, `CREATE TABLE gone (a); CREATE VIEW broken AS SELECT a FROM gone; DROP TABLE gone;
		CREATE VIRTUAL TABLE notes USING fts5(body); INSERT INTO notes VALUES ('hello');
		PRAGMA writable_schema = ON;
		INSERT INTO sqlite_schema VALUES ('table', 'alien', 'alien', 0, 'CREATE VIRTUAL TABLE alien USING absent(a)')`)
	rows, _ := db.Read(sqlite.Open, sources.Options{Table: "notes"})
	sourcetest.Equal(t, rows, []map[string]any{{"body": "hello"}})
}

func TestFileThatCantBeReadIsExplained(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{dir: "is a directory", filepath.Join(dir, "absent.db"): "no such file"} {
		if _, err := sqlite.Connect(t.Context(), path); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
