package run_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

type row = targettest.Row

// syncer runs one job again and again, with state, against a target in memory.
type syncer struct {
	*testing.T
	db      targettest.Database
	to      target.Target
	spec    *job.Job
	tables  targettest.Tables
	open    sources.Opener
	options run.Options
	notes   []string
}

func newSyncer(t *testing.T, text string, tables targettest.Tables) *syncer {
	s := &syncer{T: t, db: targettest.InMemory(), tables: tables}
	s.to = s.db
	s.open = func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
		return s.tables.Open(ctx, location, o)
	}
	s.options.Name.Job, s.options.StateDir = "test", t.TempDir()
	s.use(text)
	return s
}

func (s *syncer) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *syncer) use(text string) {
	s.Helper()
	var err error
	s.spec, err = targettest.ParseJob(text)
	s.must(err)
}

func (s *syncer) try() (pipeline.Summary, error) {
	s.notes = nil
	s.options.Tally = &pipeline.Tally{OnNote: func(note string) { s.notes = append(s.notes, note) }}
	err := run.Job(s.Context(), s.to, s.spec, s.open, s.options)
	return s.options.Tally.Summary(), err
}

func (s *syncer) run() pipeline.Summary {
	s.Helper()
	summary, err := s.try()
	s.must(err)
	return summary
}

func (s *syncer) fails(texts ...string) {
	s.Helper()
	_, err := s.try()
	s.mentions([]string{fmt.Sprint(err)}, texts...)
}

func (s *syncer) mentions(messages []string, texts ...string) {
	s.Helper()
	for _, text := range texts {
		if !strings.Contains(strings.Join(messages, "\n"), text) {
			s.Fatalf("got %q, want one with %q", messages, text)
		}
	}
}

func (s *syncer) holds(want ...string) {
	s.Helper()
	if got := targettest.Lines(s.db.Elements()); !slices.Equal(got, want) {
		s.Fatalf("the graph is\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func (s *syncer) counts(want int) {
	s.Helper()
	if got := len(s.db.Elements()); got != want {
		s.Fatalf("the graph has %d elements, want %d", got, want)
	}
}

// deleteByHand deletes nodes by their ids.
func (s *syncer) deleteByHand(label string, ids ...int64) {
	s.Helper()
	deletion := target.Deletion{Shape: plan.Scope{Own: plan.NewNaming(label, []string{"id"})}.Shape()}
	for _, id := range ids {
		deletion.Keys = append(deletion.Keys, []any{id})
	}
	s.must(targettest.Delete(s.Context(), s.db, deletion))
}

// beforeRow has the next run call a function before it takes a row, by its number from 0, from any source.
func (s *syncer) beforeRow(number int, do func()) {
	usual := s.open
	s.open = func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
		s.open = usual
		reader, err := usual(ctx, location, o)
		return &hookedReader{RowReader: reader, left: number, do: do}, err
	}
}

type hookedReader struct {
	graph.RowReader
	left int
	do   func()
}

func (r *hookedReader) Unwrap() graph.RowReader { return r.RowReader }

func (r *hookedReader) Next(ctx context.Context) (graph.Row, error) {
	if r.left--; r.left == -1 {
		r.do()
	}
	return r.RowReader.Next(ctx)
}

// crashAt has one run die before or after a write.
func (s *syncer) crashAt(moment int) {
	s.Helper()
	s.to = targettest.Interrupted{Target: s.db, At: func(now int) error {
		if now == moment {
			return targettest.ErrCrash
		}
		return nil
	}}
	s.fails(targettest.ErrCrash.Error())
	s.to = s.db
	s.db.ExpireLeases()
}

func people(count int64) (rows []row) {
	for id := range count {
		rows = append(rows, row{"id": id, "name": nil})
	}
	return rows
}
