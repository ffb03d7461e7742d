package neo4j_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
)

type row = map[string]any

// listReader reads rows from memory. A row with the field "bad" is a bad one. before, if set, is called ahead of each.
type listReader struct {
	name   string
	rows   []row
	next   int
	before func(index int) error
}

func (r *listReader) Next(context.Context) (graph.Row, error) {
	if r.next == len(r.rows) {
		return graph.Row{}, io.EOF
	}
	if r.before != nil {
		if err := r.before(r.next); err != nil {
			return graph.Row{}, err
		}
	}
	r.next++
	next := graph.Row{Values: maps.Clone(r.rows[r.next-1]), Origin: graph.Origin{Source: r.name, Line: int64(r.next)}}
	if next.Values["bad"] != nil {
		return graph.Row{}, &graph.RowError{Row: next, Err: errors.New("bad row")}
	}
	return next, nil
}

func (*listReader) Close() error { return nil }

func numbered(count int) *listReader {
	r := &listReader{name: "rows"}
	for n := range int64(count) {
		r.rows = append(r.rows, row{"n": n})
	}
	return r
}

// tables are a job's sources, by the last part of their locations.
type tables map[string][]row

func (s tables) open(_ context.Context, location string, options sources.Options) (graph.RowReader, error) {
	name := location[strings.LastIndex(location, "/")+1:]
	rows := s[name]
	if since := options.Since; since != nil {
		rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r[since.Field] != nil && r[since.Field].(int64) < since.From.(int64) })
	}
	return &listReader{name: name, rows: rows}, nil
}

func parseJob(t *testing.T, text string) *job.Job {
	t.Helper()
	spec, err := job.Parse([]byte("version: 1\n"+text), "job.yaml", "/jobs")
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return spec
}

// rejectList collects the origins of rejected rows.
type rejectList struct {
	mu      sync.Mutex
	origins []string
}

func (l *rejectList) Reject(rejects []pipeline.Reject) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, reject := range rejects {
		l.origins = append(l.origins, reject.Row.Origin.String())
	}
	slices.Sort(l.origins)
	return nil
}

// syncer runs one job again and again, with state.
type syncer struct {
	t       *testing.T
	db      *neo4jtest.DB
	spec    *job.Job
	tables  tables
	options neo4j.RunOptions
}

func newSyncer(t *testing.T, text string, data tables) *syncer {
	s := &syncer{t: t, db: neo4jtest.Empty(t), spec: parseJob(t, text), tables: data}
	s.options.Name, s.options.StateDir = "test", t.TempDir()
	return s
}

func (s *syncer) try() (pipeline.Summary, error) {
	s.options.Tally = pipeline.NewTally()
	err := neo4j.Run(s.t.Context(), s.db.DB, s.spec, s.tables.open, s.options)
	return s.options.Tally.Summary(), err
}

func (s *syncer) run() pipeline.Summary {
	s.t.Helper()
	summary, err := s.try()
	succeed(s.t, err)
	return summary
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Fatalf("got %v, want an error with %q", err, text)
		}
	}
}

// wantValue compares the JSON of a statement's one value.
func wantValue(t *testing.T, db *neo4jtest.DB, statement, want string) {
	t.Helper()
	if got := string(graph.AppendJSON(nil, db.Value(statement))); got != want {
		t.Errorf("%s\ngot  %s\nwant %s", statement, got, want)
	}
}
