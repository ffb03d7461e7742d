// Package sourcetest is the suite that every row source must pass, be it a file format, a database or a queue.
package sourcetest

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Opener opens a source. It adds its own options, such as Table, to those that the suite passes.
type Opener func(ctx context.Context, t *testing.T, o sources.Options) (graph.RowReader, error)

// Source describes a source to the suite. Open and Want are required; a check whose field is unset is skipped.
type Source struct {
	// Open returns a new reader of the rows in Want, each time it is called. A queue fills itself again.
	Open Opener
	// Want holds the rows' values in order: at least three rows, with every kind of value that the source has.
	Want []map[string]any
	// Origins are the endings of the rows' origins, such as "people.csv:2".
	Origins []string
	// Endless says that the reader waits for more after the last row, as a queue does.
	Endless bool
	// Secret is a password in the location. No origin or error may show it.
	Secret string

	// Broken opens a source that fails in mid-stream: a file that is cut off, a query that fails on a late row.
	Broken Opener
	// Break, if set, is called after Broken's first row, to cut the connection for instance.
	Break func(t *testing.T)
	// Stalled opens a source that, after any number of rows, waits for input that never comes.
	// An Endless source needs none.
	Stalled Opener
	// BadRow opens a source that has a bad row with a good one after it.
	BadRow Opener
	// Partial opens a source that gives only a part of its rows, and no error. Its reader must say so, as a
	// [graph.Partial] and in one warning.
	Partial Opener
	// InUse counts what readers hold on a server, such as connections, cursors or consumers. Goroutines and file
	// descriptors are checked without it.
	InUse func(t *testing.T) int
}

// patience bounds each wait for something that should happen at once.
const patience = 20 * time.Second

// Run runs the suite as subtests. It counts the process's goroutines and files, so no test may run beside it.
func Run(t *testing.T, s Source) {
	t.Helper()
	if s.Open == nil || len(s.Want) < 3 {
		t.Fatal("sourcetest needs Open, and at least three rows in Want")
	}
	t.Run("values", s.values)
	t.Run("origins", s.origins)
	t.Run("skip and limit", s.skipAndLimit)
	t.Run("types", s.types)
	t.Run("cancelled", s.cancelled)
	t.Run("cancelled while waiting", s.cancelledWhileWaiting)
	t.Run("error in mid-stream", s.broken)
	t.Run("bad row", s.badRow)
	t.Run("partial read", s.partial)
	t.Run("nothing left open", s.nothingLeftOpen)
}

// Drain reads to the end and closes the reader. It returns the good rows, the bad ones, and the error that ended
// the stream, which is nil for io.EOF.
func Drain(ctx context.Context, reader graph.RowReader) (rows []graph.Row, bad []*graph.RowError, err error) {
	for {
		row, err := reader.Next(ctx)
		fault, ok := errors.AsType[*graph.RowError](err)
		if ok {
			bad = append(bad, fault)
			continue
		}
		switch {
		case errors.Is(err, io.EOF):
			return rows, bad, reader.Close()
		case err != nil:
			return rows, bad, errors.Join(err, reader.Close())
		}
		rows = append(rows, row)
	}
}

// ReadAll reads to the end and closes the reader. Any error or bad row fails the test.
func ReadAll(t testing.TB, reader graph.RowReader) []graph.Row {
	t.Helper()
	rows, bad, err := Drain(t.Context(), reader)
	if len(bad) > 0 {
		t.Fatalf("bad row: %v", bad[0])
	}
	if err != nil {
		t.Fatalf("after %d rows: %v", len(rows), err)
	}
	return rows
}

// PartialReason returns why a reader's rows may not be all, or "" if it knows of no reason.
func PartialReason(reader graph.RowReader) string {
	partial, ok := graph.As[graph.Partial](reader)
	if !ok {
		return ""
	}
	return partial.MayBePartial()
}

// Values returns the values of each row.
func Values(rows []graph.Row) []map[string]any {
	values := make([]map[string]any, len(rows))
	for i, row := range rows {
		values[i] = row.Values
	}
	return values
}

// open returns a reader that is closed when the test ends.
func open(t *testing.T, opener Opener, o sources.Options) graph.RowReader {
	t.Helper()
	if opener == nil {
		t.Skip("the source has no such case")
	}
	reader, err := opener(t.Context(), t, o)
	if err != nil {
		t.Fatalf("open: %v", err)
	}
	t.Cleanup(func() { _ = reader.Close() })
	return reader
}

// take reads n good rows.
func take(t *testing.T, reader graph.RowReader, n int) []graph.Row {
	t.Helper()
	rows := make([]graph.Row, n)
	for i := range rows {
		var err error
		rows[i], err = next(t, reader)
		if err != nil {
			t.Fatalf("row %d of %d: %v", i+1, n, err)
		}
	}
	return rows
}

func next(t *testing.T, reader graph.RowReader) (graph.Row, error) {
	t.Helper()
	watchdog := time.AfterFunc(3*patience, func() { panic(t.Name() + ": Next hangs") })
	defer watchdog.Stop()
	return reader.Next(t.Context())
}

func wantEnd(t *testing.T, reader graph.RowReader) {
	t.Helper()
	for range 2 {
		row, err := next(t, reader)
		if !errors.Is(err, io.EOF) {
			t.Fatalf("got %v and %v, want io.EOF", row.Values, err)
		}
	}
}

func (s Source) wantNoSecret(t *testing.T, text string) {
	t.Helper()
	if s.Secret != "" && strings.Contains(text, s.Secret) {
		t.Errorf("the secret shows in %q", text)
	}
}
