package sqltest

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// People is a script for any of the databases. Its rows are not stored in the order of their key.
const People = `CREATE TABLE people (id bigint PRIMARY KEY, name varchar(20), born date, score decimal(5, 2));
	INSERT INTO people VALUES (3, 'Zoë', NULL, 2), (1, 'Ada', '1815-12-10', 9.75), (2, '7', '2000-02-29', NULL)`

// Suite describes a database made from [People] to the conformance suite.
func (db *DB) Suite(open sources.Opener) sourcetest.Source {
	people := func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
		o.Table = "people"
		return open(ctx, db.URL, o)
	}
	return sourcetest.Source{
		Open: people,
		Want: []map[string]any{
			{"id": int64(1), "name": "Ada", "born": Parsed("date", "1815-12-10"), "score": 9.75},
			{"id": int64(2), "name": "7", "born": Parsed("date", "2000-02-29"), "score": nil},
			{"id": int64(3), "name": "Zoë", "born": nil, "score": 2.0},
		},
		Origins: []string{"people id=1", "people id=2", "people id=3"},
		Secret:  Password,
		BadRow: func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error) {
			o.Types = map[string]string{"name": "integer"}
			return people(ctx, t, o)
		},
	}
}

// Query returns an opener of a query.
func (db *DB) Query(open sources.Opener, query string) sourcetest.Opener {
	return func(ctx context.Context, _ *testing.T, o sources.Options) (graph.RowReader, error) {
		o.Query = query
		return open(ctx, db.URL, o)
	}
}

// Read returns all rows and warnings, and ends the test on an error or a bad row.
func (db *DB) Read(open sources.Opener, o sources.Options) (rows []graph.Row, warnings []string) {
	db.t.Helper()
	o.Warn = func(message string) { warnings = append(warnings, message) }
	reader, err := open(db.t.Context(), db.URL, o)
	testserver.Need(db.t, err)
	rows = sourcetest.ReadAll(db.t, reader)
	return rows, warnings
}

// Parsed returns the value of a kind, such as date, that a text stands for.
func Parsed(kind, text string) any {
	value, err := graph.Parse(graph.KindNamed(kind), text)
	if err != nil {
		panic(err)
	}
	return value
}

// Case is a column's type, a value of it in SQL, what that must be read as, and whether with a warning.
type Case = struct {
	Type, SQL string
	Want      any
	Warns     bool
}

// WantValues stores the cases twice, and reads them as a table and as a query.
func (db *DB) WantValues(open sources.Opener, cases []Case) {
	db.t.Helper()
	var columns, values []string
	for i, c := range cases {
		columns, values = append(columns, fmt.Sprintf("c%03d %s", i, c.Type)), append(values, c.SQL)
	}
	db.Run(fmt.Sprintf("CREATE TABLE cases (%s); INSERT INTO cases VALUES (%s), (%[2]s)", strings.Join(columns, ", "), strings.Join(values, ", ")))
	for _, o := range []sources.Options{{Table: "cases"}, {Query: "SELECT * FROM cases"}} {
		rows, warnings := db.Read(open, o)
		for i, c := range cases {
			name := fmt.Sprintf("c%03d", i)
			got := rows[0].Values[name]
			if !cmp.Equal(got, c.Want, cmpopts.EquateNaNs()) {
				db.t.Errorf("%s %s: got %#v, want %#v", c.Type, c.SQL, got, c.Want)
			}
			about := slices.DeleteFunc(slices.Clone(warnings), func(warning string) bool { return !strings.Contains(warning, name) })
			if len(about) > 1 || (len(about) == 1) != c.Warns {
				db.t.Errorf("%s %s: got the warnings %q, want one: %t", c.Type, c.SQL, about, c.Warns)
			}
		}
	}
}
