package cassandra_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/cassandratest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/cassandra"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type (
	values = map[string]any
	list   = []any
)

const uuid = "50554d6e-29bb-11e5-b345-feff819cdc9f"

// columns holds every type but counter, with a literal and its value.
var columns = []struct {
	cql, literal string
	want         any
}{
	{"ascii", "''", ""},
	{"text", "'Zoë''s 😀'", "Zoë's 😀"},
	{"blob", "0x0001ff", []byte{0, 1, 255}},
	{"boolean", "false", false},
	{"tinyint", "-128", int64(-128)},
	{"smallint", "-300", int64(-300)},
	{"int", "0", int64(0)},
	{"bigint", "-9223372036854775808", int64(math.MinInt64)},
	{"varint", "-123456789012345678901234567890", "-123456789012345678901234567890"},
	{"decimal", "-0.0012300", "-0.0012300"},
	{"float", "0.1", 0.1},
	{"double", "1e300", 1e300},
	{"timestamp", "'1900-02-28 23:30:00.123+0000'", graph.DateTimeOf(time.Date(1900, 2, 28, 23, 30, 0, 123e6, time.UTC))},
	{"date", "'1969-12-31'", graph.Date{Year: 1969, Month: 12, Day: 31}},
	{"time", "'23:59:59.999999999'", graph.LocalTime(24*time.Hour - 1)},
	{"uuid", uuid, uuid},
	{"timeuuid", uuid, uuid},
	{"inet", "'2001:db8::1'", "2001:db8::1"},
	// The types from here on can't be bound.
	{"duration", "-1y2mo3d4s250ms", graph.Duration{Months: -14, Days: -3, Seconds: -5, Nanos: 750e6}},
	{"decimal", "blobAsDecimal(0x88ca6c0001)", "1E2000000000"},
	{"list<int>", "[2, 1, 2]", list{int64(2), int64(1), int64(2)}},
	{"set<text>", "{'b', '', 'a'}", list{"", "a", "b"}},
	{"map<int, frozen<list<date>>>", "{1: [], 2: ['2024-02-29']}", values{"1": list{}, "2": list{graph.Date{Year: 2024, Month: 2, Day: 29}}}},
	{"tuple<int, text, tuple<int, int>>", "(1, null, (null, 2))", list{int64(1), nil, list{nil, int64(2)}}},
	{"place", "{name: 'Graz'}", values{"name": "Graz", "zip": nil}},
	{"list<frozen<place>>", "[{zip: 8010}]", list{values{"name": nil, "zip": int64(8010)}}},
	{"vector<float, 2>", "[0.1, -2]", list{0.1, -2.0}},
	{"vector<text, 2>", "['', '" + strings.Repeat("x", 200) + "']", list{"", strings.Repeat("x", 200)}},
	{"vector<smallint, 2>", "[1, -2]", list{int64(1), int64(-2)}},
	{"vector<time, 1>", "['00:00:01']", list{graph.LocalTime(time.Second)}},
}

const bindable = 18

// fill makes the table All, whose rows 0 and 2 are null but for their key.
func fill(k *cassandratest.Keyspace) (want []values) {
	var definitions, names, literals string
	for n := range 3 {
		want = append(want, values{"p": "a", "n": int64(n)})
	}
	for i, column := range columns {
		name := fmt.Sprint("c", i)
		definitions, names, literals = definitions+name+" "+column.cql+", ", names+", "+name, literals+", "+column.literal
		want[0][name], want[1][name], want[2][name] = nil, column.want, nil
	}
	k.Run("CREATE TYPE place (name text, zip int)", `CREATE TABLE "All" (p text, n int, `+definitions+"PRIMARY KEY (p, n))",
		`INSERT INTO "All" (p, n) VALUES ('a', 0)`, `INSERT INTO "All" (p, n) VALUES ('a', 2)`,
		`INSERT INTO "All" (p, n`+names+") VALUES ('a', 1"+literals+")")
	return want
}

func read(t *testing.T, url string, o sources.Options) ([]graph.Row, error) {
	reader, err := cassandra.Open(t.Context(), url, o)
	if err != nil {
		return nil, err
	}
	rows, _, err := sourcetest.Drain(t.Context(), reader)
	return rows, err
}

func TestConformance(t *testing.T) {
	k := cassandratest.New(t)
	want := fill(k)
	k.Run("CREATE TABLE doomed (n int PRIMARY KEY)", "INSERT INTO doomed (n) VALUES (1)", "INSERT INTO doomed (n) VALUES (2)")
	opener := func(table string) sourcetest.Opener {
		return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
			o.Table, o.PageSize = table, 1
			return cassandra.Open(ctx, k.URL, o)
		}
	}
	sourcetest.Run(t, sourcetest.Source{
		Open:    opener("All"),
		Want:    want,
		Origins: []string{k.Name + ".All p=a, n=0"},
		Broken:  opener("Doomed"),
		Break:   func(*testing.T) { k.Run("DROP TABLE doomed") },
		Stalled: func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
			reader, err := opener("All")(ctx, t, o)
			t.Cleanup(func() { _ = syscall.Kill(k.Server.PID, syscall.SIGCONT) })
			err = errors.Join(err, syscall.Kill(k.Server.PID, syscall.SIGSTOP))
			for err == nil && hasRunningThreads(k.Server.PID) {
				time.Sleep(time.Millisecond)
			}
			return reader, err
		},
		InUse: func(t *testing.T) (clients int) {
			if err := k.Query("SELECT count(*) FROM system_views.clients").Scan(&clients); err != nil {
				t.Fatal(err)
			}
			return clients
		},
	})

	t.Run("binds what it reads", func(t *testing.T) {
		o := sources.Options{Query: "-- a comment\n/* and\nanother */ select n FROM \"All\" WHERE p = 'a'"}
		for i, column := range columns[:bindable] {
			o.Query += fmt.Sprintf(" AND c%d = ?", i)
			o.Bind = append(o.Bind, graph.Text(column.want))
		}
		o.Query += " ALLOW FILTERING"
		rows, err := read(t, k.URL+"?consistency=one", o)
		if sourcetest.Equal(t, rows, []values{{"n": int64(1)}}); err != nil || rows[0].Origin.String() != k.Name+".All record 1" {
			t.Errorf("got %v and %v", rows, err)
		}
	})

	t.Run("warns once of what is not typed", func(t *testing.T) {
		var warnings []string
		o := sources.Options{Query: `SELECT c8, c9 FROM "All"`, Types: map[string]string{"c9": "float"}, Warn: func(message string) { warnings = append(warnings, message) }}
		rows, err := read(t, k.URL, o)
		if err != nil || rows[1].Values["c9"] != -0.00123 || len(warnings) != 1 || !strings.Contains(warnings[0], "c8") {
			t.Errorf("got %v, %v and the warnings %q", rows, err, warnings)
		}
	})
}

func TestPagesAndCounters(t *testing.T) {
	k := cassandratest.New(t)
	k.Run("CREATE TABLE hits (page int PRIMARY KEY, total counter)")
	const pages = 250
	var updates strings.Builder
	for page := range pages {
		fmt.Fprintf(&updates, "UPDATE hits SET total = total + 2 WHERE page = %d; ", page)
	}
	k.Run("BEGIN COUNTER BATCH " + updates.String() + "APPLY BATCH")
	rows, err := read(t, strings.TrimSuffix(k.URL, k.Name), sources.Options{Table: k.Name + ".hits"})
	seen := map[any]bool{}
	for _, row := range rows {
		seen[row.Values["page"]] = row.Values["total"] == int64(2)
	}
	if err != nil || len(rows) != pages || len(seen) != pages || !seen[int64(0)] {
		t.Errorf("got %d rows, %d pages and %v", len(rows), len(seen), err)
	}

	bind := func(values ...string) sources.Options {
		return sources.Options{Query: "SELECT * FROM hits WHERE page = ?", SQL: sources.SQL{Bind: values}}
	}
	for _, test := range []struct {
		url  string
		o    sources.Options
		want string
	}{
		{k.URL, sources.Options{}, "either --table or --query"},
		{k.URL, sources.Options{Table: "absent"}, "absent"},
		{k.URL, sources.Options{Table: `hits" WHERE page = 1 --`}, "does not exist"},
		{k.URL + "x", sources.Options{Table: "hits"}, "keyspace"},
		{k.URL + "?colour=red", sources.Options{Table: "hits"}, "parameters"},
		{k.URL + "?consistency=some", sources.Options{Table: "hits"}, "consistency"},
		{k.URL, sources.Options{Query: "TRUNCATE hits"}, "must be a SELECT"},
		{k.URL, sources.Options{Query: "SELECT FROM"}, "FROM"},
		{k.URL, sources.Options{Query: "SELECT page, total AS page FROM hits"}, "two columns"},
		{k.URL, sources.Options{Table: "hits", Types: map[string]string{"totl": "float"}}, "totl"},
		{k.URL, sources.Options{Query: "SELECT * FROM hits WHERE page = -1", Types: map[string]string{"totl": "float"}}, "totl"},
		{k.URL, bind(), "1 placeholders"},
		{k.URL, bind("4294967296"), "--bind number 1"},
	} {
		if _, err := read(t, test.url, test.o); !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want a usage error with %q", err, test.want)
		}
	}
	_, err = read(t, strings.Replace(k.URL, "@", "s3cret@", 1), sources.Options{Table: "hits"})
	if err == nil || !strings.Contains(err.Error(), "password") || strings.Contains(err.Error(), "s3cret") {
		t.Errorf("a wrong password gave %v", err)
	}
}

// hasRunningThreads reports whether a process has threads that a SIGSTOP has not reached yet.
func hasRunningThreads(pid int) bool {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid))
	for _, file := range files {
		status, _ := os.ReadFile(file)
		if strings.Contains(string(status), "State:\tR") || strings.Contains(string(status), "State:\tS") {
			return true
		}
	}
	return false
}
