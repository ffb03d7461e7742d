package postgres_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

const guarded = `CREATE TABLE notes (id int PRIMARY KEY); INSERT INTO notes SELECT generate_series(1, 10);
	ALTER TABLE notes ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON notes USING (id > 3);
	CREATE VIEW mine WITH (security_invoker) AS SELECT * FROM notes;
	CREATE TABLE tags (id int PRIMARY KEY, note int REFERENCES notes); INSERT INTO tags VALUES (1, 9);
	GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC`

func TestRowSecurityMakesAReadPartial(t *testing.T) {
	db := sqltest.Postgres(t, guarded)
	restricted := db.AsNewRole()
	for _, c := range []struct {
		url     string
		o       sources.Options
		rows    int
		partial bool
	}{
		{restricted, sources.Options{Table: "notes"}, 7, true},
		{restricted, sources.Options{Table: "mine"}, 7, true},
		{restricted, sources.Options{Query: "SELECT * FROM notes WHERE id > ?;", SQL: sources.SQL{Bind: []string{"0"}}}, 7, true},
		{restricted, sources.Options{Table: "notes", Types: map[string]string{"id": "float"}, Since: &sources.Since{Field: "id", From: 9.0}}, 2, true},
		{restricted, sources.Options{Table: "tags", SQL: sources.SQL{Lookup: []string{"note->notes"}}}, 1, true},
		{restricted, sources.Options{Table: "tags"}, 1, false},
		{restricted, sources.Options{Query: "SHOW row_security"}, 1, false},
		{db.URL, sources.Options{Table: "notes"}, 10, false},
	} {
		var warnings []string
		c.o.Warn = func(message string) { warnings = append(warnings, message) }
		reader, err := postgres.Open(t.Context(), c.url, c.o)
		testserver.Need(t, err)
		rows, reason := sourcetest.ReadAll(t, reader), sourcetest.PartialReason(reader)
		if len(rows) != c.rows || strings.Contains(reason, `table "notes"`) != c.partial || slices.Equal(warnings, []string{reason}) != c.partial {
			t.Errorf("%s%s: got %d rows, the reason %q and the warnings %q", c.o.Table, c.o.Query, len(rows), reason, warnings)
		}
	}
}

const refillable = `CREATE TABLE plain (id int); CREATE TABLE staging (id int); CREATE VIEW seen AS SELECT * FROM plain;
	CREATE TABLE parted (id int) PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF parted DEFAULT;
	INSERT INTO plain VALUES (1); INSERT INTO parted VALUES (1)`

func TestTableThatIsRewrittenUnderTheSnapshotIsReadWhole(t *testing.T) {
	const refill = "TRUNCATE plain; INSERT INTO plain SELECT generate_series(1, 1000)"
	db := sqltest.Postgres(t, refillable)
	for _, c := range []struct {
		o      sources.Options
		change string
	}{
		{sources.Options{Table: "plain"}, refill},
		{sources.Options{Table: "seen"}, refill},
		{sources.Options{Query: "SELECT * FROM (SELECT id FROM plain OFFSET 0) p"}, refill},
		{sources.Options{Table: "plain"}, "DROP VIEW seen; ALTER TABLE plain ALTER id TYPE bigint"},
		{sources.Options{Table: "parted"}, "TRUNCATE part; INSERT INTO part SELECT generate_series(1, 1000)"},
		{sources.Options{Table: "plain"}, "INSERT INTO staging SELECT * FROM plain; DROP TABLE plain; ALTER TABLE staging RENAME TO plain"},
	} {
		snapshot, err := postgres.Connect(t.Context(), db.URL)
		testserver.Need(t, err)
		db.Run(c.change)
		var warnings []string
		c.o.Warn = func(message string) { warnings = append(warnings, message) }
		reader, err := snapshot.Open(t.Context(), db.URL, c.o)
		testserver.Need(t, err)
		if rows := sourcetest.ReadAll(t, reader); len(rows) != 1000 || len(warnings) != 1 {
			t.Errorf("after %s: got %d rows and the warnings %q", c.change, len(rows), warnings)
		}
		testserver.Need(t, snapshot.Close())
	}
}

func TestHeldTablesCantBeTruncated(t *testing.T) {
	db := sqltest.Postgres(t, refillable, "GRANT SELECT ON plain, parted TO PUBLIC; SET lock_timeout = 1")
	url := db.AsNewRole()
	opened, err := postgres.Connect(t.Context(), url)
	testserver.Need(t, err)
	defer opened.Close()
	snapshot := opened.(*sqldb.Snapshot)
	tables, err := snapshot.Tables(t.Context(), "", "")
	testserver.Need(t, err)
	if denied, err := snapshot.Hold(t.Context(), tables); err != nil || len(denied) != 1 || denied[0].Name != "staging" {
		t.Fatalf("got %v and %v, want staging denied", denied, err)
	}
	if _, err := snapshot.Open(t.Context(), url, sources.Options{Query: "SELECT nothing"}); !errors.As(err, new(*graph.UsageError)) {
		t.Fatalf("got %v, want a usage error", err)
	}
	reader, err := snapshot.Open(t.Context(), url, sources.Options{Table: "staging"})
	if err == nil {
		_, _, err = sourcetest.Drain(t.Context(), reader)
	}
	if err == nil || !strings.Contains(err.Error(), "--schema") {
		t.Errorf("a table that the login can't read gave %v", err)
	}
	for _, table := range []string{"plain", "part"} {
		if _, err := db.Exec("TRUNCATE " + table); err == nil || !strings.Contains(err.Error(), "lock timeout") {
			t.Errorf("truncating %s gave %v", table, err)
		}
	}
}

func TestVectorsAreTextUntilTypesSayOtherwise(t *testing.T) {
	db := sqltest.PGVector(t, "CREATE TABLE t (v vector(3)); INSERT INTO t VALUES ('[1, 0.1, 1e-9]')")
	var notes []string
	o := sources.Options{Table: "t", Note: func(message string) { notes = append(notes, message) }}
	rows, _ := db.Read(postgres.Open, o)
	sourcetest.Equal(t, rows, []map[string]any{{"v": "[1,0.1,1e-09]"}})
	o.Types = map[string]string{"v": "float[]"}
	rows, _ = db.Read(postgres.Open, o)
	sourcetest.Equal(t, rows, []map[string]any{{"v": []any{1.0, 0.1, 1e-9}}})
	if len(notes) != 1 || !strings.Contains(notes[0], "'v:float[]'") {
		t.Errorf("got the notes %q", notes)
	}
}
