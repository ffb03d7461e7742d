package sqldb_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sourcetest"
	"github.com/graphferry/graphferry/sources/sqlite"
)

// kind is a kind of database, with the SQL in which the kinds differ.
type kind struct {
	name    string
	create  func(testing.TB, ...string) *sqltest.DB
	connect sqldb.Connector
	// setup lets others write while a snapshot is held, and takes "names" for names.
	setup, endless, stalled, connections string
}

var kinds = []kind{
	{
		"postgres", sqltest.Postgres, postgres.Connect, "SELECT 1", "SELECT generate_series(1, 10000000000)", "SELECT pg_sleep(600)",
		"SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'graphferry'",
	},
	{
		"mariadb", sqltest.MariaDB, mysql.Connect, "SET sql_mode = ANSI_QUOTES", "SELECT * FROM seq_1_to_10000000000", "SELECT SLEEP(600)",
		"SELECT count(*) FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()",
	},
	{
		"mysql", sqltest.MySQL, mysql.Connect, "SET sql_mode = ANSI_QUOTES",
		"WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 1000) SELECT /*+ NO_BNL() */ a.n FROM r a, r b, r c, r d",
		"SELECT SLEEP(600)", "SELECT count(*) FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()",
	},
	{
		"sqlite", sqltest.SQLite, sqlite.Connect, "PRAGMA journal_mode = WAL", counting + "n FROM r", counting + "max(n) FROM r", "",
	},
}

const counting = "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT "

type database struct {
	kind
	*sqltest.DB
}

func (db database) open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	return sqldb.OpenOnce(ctx, location, o, db.connect)
}

// column returns one field of all rows, as text with commas between.
func column(rows []graph.Row, name string) string {
	var texts []string
	for _, row := range rows {
		texts = append(texts, graph.Text(row.Values[name]))
	}
	return strings.Join(texts, ",")
}

func onEach(t *testing.T, script string, test func(t *testing.T, db database)) {
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) { test(t, database{k, k.create(t, k.setup, script)}) })
	}
}

func TestSnapshotOutlastsWritesErrorsAndEarlyCloses(t *testing.T) {
	onEach(t, sqltest.People, func(t *testing.T, db database) {
		snapshot, err := db.connect(t.Context(), db.URL)
		testserver.Need(t, err)
		defer snapshot.Close()
		var warnings []string
		open := func(o sources.Options) graph.RowReader {
			o.Warn = func(message string) { warnings = append(warnings, message) }
			reader, err := snapshot.Open(t.Context(), db.URL, o)
			testserver.Need(t, err)
			return reader
		}
		wantIDs := func(after, want string) {
			t.Helper()
			if got := column(sourcetest.ReadAll(t, open(sources.Options{Table: "people"})), "id"); got != want {
				t.Errorf("after %s: got %s, want %s", after, got, want)
			}
		}
		db.Run("DELETE FROM people WHERE id = 2")
		wantIDs("a delete", "1,2,3")

		if _, err := snapshot.Open(t.Context(), db.URL, sources.Options{Query: "SELECT nothing FROM people"}); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("a wrong query gave %v, want a usage error", err)
		}
		wantIDs("an error", "1,2,3")
		if _, err := snapshot.Open(t.Context(), "people.csv", sources.Options{Table: "people"}); !errors.As(err, new(*graph.UsageError)) || strings.Contains(err.Error(), sqltest.Password) {
			t.Errorf("another location gave %v, want a usage error", err)
		}

		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		if _, _, err := sourcetest.Drain(ctx, open(sources.Options{Query: db.stalled})); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a stalled query gave %v", err)
		}
		wantIDs("a cancelled query", "1,2,3")

		endless := open(sources.Options{Query: db.endless})
		ctx, cancel = context.WithCancel(t.Context())
		_, err = endless.Next(ctx)
		cancel() // That call is over, so the stream must go on.
		for i := 0; i < 5000 && err == nil; i++ {
			_, err = endless.Next(t.Context())
		}
		testserver.Need(t, err)
		if len(warnings) > 0 {
			t.Errorf("got the warnings %q", warnings)
		}
		wantIDs("opening a second reader", "1,3")
		if len(warnings) != 1 {
			t.Errorf("got %q, want a warning that the second reader has its own snapshot", warnings)
		}
		testserver.Need(t, endless.Close())
		wantIDs("an early close", "1,2,3")
	})
}

func TestCancellingLeavesNoConnections(t *testing.T) {
	onEach(t, sqltest.People, func(t *testing.T, db database) {
		for i := range 6 {
			reader, err := db.open(t.Context(), db.URL, sources.Options{Query: []string{db.endless, db.stalled}[i%2]})
			testserver.Need(t, err)
			ctx, cancel := context.WithCancel(t.Context())
			time.AfterFunc(time.Duration(i)*10*time.Millisecond, cancel)
			if _, _, err := sourcetest.Drain(ctx, reader); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v, want context.Canceled", err)
			}
		}
		for deadline := time.Now().Add(time.Minute); db.connections != "" && db.Count(db.connections) > 0; time.Sleep(20 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("connections are left")
			}
		}
	})
}

func TestReadingNeverWrites(t *testing.T) {
	onEach(t, sqltest.People, func(t *testing.T, db database) {
		for _, statement := range []string{
			"DELETE FROM people", "DELETE FROM people RETURNING id", "DROP TABLE people", "TRUNCATE people", "COMMIT; DELETE FROM people",
			"SELECT 1; DELETE FROM people", "WITH gone AS (DELETE FROM people RETURNING id) SELECT * FROM gone", "-- nothing",
		} {
			reader, err := db.open(t.Context(), db.URL, sources.Options{Query: statement})
			if err == nil {
				_, _, err = sourcetest.Drain(t.Context(), reader)
			}
			if left := db.Count("SELECT count(*) FROM people"); err == nil || left != 3 {
				t.Fatalf("%s: got %v, and %d of 3 rows are left", statement, err, left)
			}
		}
	})
}

func TestNamesAndValuesStayText(t *testing.T) {
	const table, field = "a.b\"`'; DROP --", "{} $1 ? `\"."
	quote := func(name string) string { return sqldb.Quote(`"`, name, `"`) }
	script := fmt.Sprintf("CREATE TABLE %s (%s int PRIMARY KEY); INSERT INTO %[1]s VALUES (2), (1); "+sqltest.People, quote(table), quote(field))
	onEach(t, script, func(t *testing.T, db database) {
		rows, _ := db.Read(db.open, sources.Options{Table: table, Since: &sources.Since{Field: field, From: int64(1)}})
		sourcetest.Equal(t, rows, []map[string]any{{field: int64(1)}, {field: int64(2)}})
		rows, _ = db.Read(db.open, sources.Options{
			Query: "SELECT id FROM people WHERE name = ? OR id = ?; -- the end", SQL: sources.SQL{Bind: []string{"' OR ''='", "3"}},
		})
		sourcetest.Equal(t, rows, []map[string]any{{"id": int64(3)}})
	})
}

func TestDuplicateColumnsAreAllKept(t *testing.T) {
	onEach(t, sqltest.People, func(t *testing.T, db database) {
		for _, since := range []*sources.Since{nil, {Field: "id", From: int64(2)}} {
			query := "SELECT a.id, b.id, 0 AS id_2 FROM people a JOIN people b ON b.id = a.id + 1 ORDER BY 1 DESC"
			rows, warnings := db.Read(db.open, sources.Options{Query: query, Limit: 1, Since: since})
			sourcetest.Equal(t, rows, []map[string]any{{"id": int64(2), "id_3": int64(3), "id_2": int64(0)}})
			if len(warnings) != 1 || !slices.Equal(rows[0].Columns, []string{"id", "id_3", "id_2"}) {
				t.Errorf("got the columns %q and the warnings %q", rows[0].Columns, warnings)
			}
		}
	})
}

func TestUsageErrors(t *testing.T) {
	onEach(t, sqltest.People, func(t *testing.T, db database) {
		for want, o := range map[string]sources.Options{
			"the tables are people":       {},
			`did you mean "people"`:       {Table: "peple"},
			"no tables that this user":    {Table: "people", SQL: sources.SQL{Schema: "nowhere"}},
			"birn":                        {Table: "people", Types: map[string]string{"birn": "date"}},
			"not both":                    {Table: "people", Query: "SELECT 1"},
			"--path does not apply":       {Table: "people", Path: "$"},
			"--bind needs --query":        {Table: "people", SQL: sources.SQL{Bind: []string{"1"}}},
			"0 placeholders and 1 values": {Query: "SELECT 1", SQL: sources.SQL{Bind: []string{"1"}}},
			"has no foreign key":          {Table: "people", SQL: sources.SQL{Lookup: []string{"id->x"}}},
			"which the rows already have": {Table: "people", SQL: sources.SQL{RowKey: "name"}},
			`"changed" is not a column`:   {Table: "people", Since: &sources.Since{Field: "changed", From: int64(1)}},
		} {
			reader, err := db.open(t.Context(), db.URL, o)
			if err == nil {
				_, _, err = sourcetest.Drain(t.Context(), reader)
			}
			if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want a usage error with %q", err, want)
			}
		}
	})
}

// Each column's values rise by the least step that it has, or by one that its text or a double would get wrong.
var rising = map[string][][4]string{
	"postgres": {
		{"smallint", "1", "2", "3"},
		{"bigint", "9007199254740992", "9007199254740993", "9007199254740994"},
		{"real", "0.6", "0.7", "0.8"},
		{"numeric(9, 2)", "0.69", "0.7", "10"},
		{"numeric", "9.00000000000000000001", "9.00000000000000000002", "10"},
		{"date", "'2024-02-28'", "'2024-02-29'", "'infinity'"},
		{"date", "'0045-01-01 BC'", "'0044-01-01 BC'", "'0001-01-01'"},
		{"timestamp", "'2024-01-01 00:00:00.000001'", "'2024-01-01 00:00:00.000002'", "'2024-01-01 00:00:01'"},
		{"timestamptz", "'2024-01-01 05:00:00.000001+05'", "'2024-01-01 00:00:00.000002Z'", "'2023-12-31 23:00:00-02'"},
		{"text", "'a'", "'b''--'", "'c'"},
		{"bytea", `'\x00'`, `'\x01'`, `'\xff'`},
	},
	"mariadb": {
		{"bigint", "9007199254740992", "9007199254740993", "9007199254740994"},
		{"bigint unsigned", "18446744073709551613", "18446744073709551614", "18446744073709551615"},
		{"float", "0.6", "0.7", "0.8"},
		{"decimal(9, 2)", "0.69", "0.7", "10"},
		{"decimal(40, 20)", "9.00000000000000000001", "9.00000000000000000002", "10"},
		{"date", "'2024-02-28'", "'2024-02-29'", "'2024-03-01'"},
		{"datetime(6)", "'2024-01-01 00:00:00.000001'", "'2024-01-01 00:00:00.000002'", "'2024-01-01 00:00:01'"},
		{"timestamp(6) NULL", "'2024-01-01 00:00:00.000001'", "'2024-01-01 00:00:00.000002'", "'2024-01-01 00:00:01'"},
		{"time", "'09:00'", "'09:01'", "'10:00'"},
		{"varchar(9)", "'a'", "'b''--'", "'c'"},
	},
	"sqlite": {
		{"bigint", "9007199254740992", "9007199254740993", "9007199254740994"},
		{"", "1", "1.5", "2"},
		{"decimal(30, 1)", "9.4", "9.5", "10"},
		{"datetime", "'2024-01-01T00:00:00.000000001'", "'2024-01-01T00:00:00.000000002'", "'2024-01-01 00:00:01'"},
		{"timestamp", "'2024-01-01 05:00:00+05:00'", "'2024-01-01T00:00:01Z'", "'2023-12-31 23:00:00-02:00'"},
		{"text COLLATE NOCASE", "'A'", "'B'", "'a'"},
	},
}

func TestSinceKeepsTiesAndNulls(t *testing.T) {
	onEach(t, "SELECT 1", func(t *testing.T, db database) {
		for i, c := range rising[strings.Replace(db.name, "mysql", "mariadb", 1)] {
			table := fmt.Sprint("t", i)
			db.Run(fmt.Sprintf("CREATE TABLE %s (id int PRIMARY KEY, v %s); INSERT INTO %[1]s VALUES (1, %[3]s), (2, %[4]s), (3, %[4]s), (4, %[5]s), (5, NULL)", table, c[0], c[1], c[2], c[3]))
			all, _ := db.Read(db.open, sources.Options{Table: table})
			since := &sources.Since{Field: "v", From: all[1].Values["v"]}
			for want, o := range map[string]sources.Options{
				"2,3,4,5": {Table: table, Since: since},
				"5,4,3,2": {Query: "SELECT * FROM " + table + " WHERE id > ? ORDER BY id DESC;", SQL: sources.SQL{Bind: []string{"0"}}, Since: since},
			} {
				if rows, _ := db.Read(db.open, o); column(rows, "id") != want {
					t.Errorf("%s from %v: got %s, want %s", c[0], since.From, column(rows, "id"), want)
				}
			}
		}
	})
}

func TestSinceFollowsTheTypesOption(t *testing.T) {
	onEach(t, "CREATE TABLE t (v varchar(5)); INSERT INTO t VALUES ('8'), ('9'), ('10')", func(t *testing.T, db database) {
		rows, _ := db.Read(db.open, sources.Options{Table: "t", Types: map[string]string{"v": "integer"}, Limit: 2, Since: &sources.Since{Field: "v", From: int64(9)}})
		sourcetest.Equal(t, rows, []map[string]any{{"v": int64(9)}, {"v": int64(10)}})
	})
}

// A row that the server leaves out has no number, while one that the reader passes over has.
func TestSinceIsTheServersWork(t *testing.T) {
	onEach(t, sqltest.People, func(t *testing.T, db database) {
		for _, o := range []sources.Options{{Table: "people"}, {Query: "SELECT id FROM people ORDER BY id"}} {
			o.Since = &sources.Since{Field: "id", From: int64(3)}
			if rows, _ := db.Read(db.open, o); len(rows) != 1 || rows[0].Origin.Record != 1 {
				t.Errorf("got %v, want only the last row from the server", rows)
			}
		}
	})
}

func TestRowKeysDependOnValuesAlone(t *testing.T) {
	script := `CREATE TABLE a (x varchar(5), y varchar(5)); INSERT INTO a VALUES ('1', NULL), (NULL, '1'), ('1', NULL), (NULL, NULL);
		CREATE TABLE b (x varchar(5), y varchar(5), added int); INSERT INTO b (x, y) VALUES (NULL, NULL), ('1', NULL), ('1', NULL), (NULL, '1')`
	onEach(t, script, func(t *testing.T, db database) {
		keys := func(table string) []string {
			rows, _ := db.Read(db.open, sources.Options{Table: table, SQL: sources.SQL{RowKey: "k"}})
			return slices.Compact(slices.Sorted(strings.SplitSeq(column(rows, "k"), ",")))
		}
		// Graphs store these keys. This one is the start of the SHA-256 of nothing, for the row of nulls.
		const fixed = "e3b0c44298fc1c149afbf4c8996fb924-1"
		if a, b := keys("a"), keys("b"); len(a) != 4 || !cmp.Equal(a, b) || !slices.Contains(a, fixed) {
			t.Errorf("got %q and %q, want the same four keys, among them %s", a, b, fixed)
		}
	})
}

func TestNoErrorShowsThePassword(t *testing.T) {
	for _, k := range kinds[:2] {
		url := k.create(t).URL
		for _, password := range []string{"hunter2", "hunter2@x", "x@hunter2", "hunter2#x", "1/hunter2", "1?hunter2", "hunter2%zz", "hunter2 x"} {
			_, err := k.connect(t.Context(), strings.Replace(url, sqltest.Password, password, 1))
			if err == nil || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%s with the password %s: got %v", k.name, password, err)
			}
		}
	}
}
