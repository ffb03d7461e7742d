package run

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/sources"
)

// cursors reads sources from their stored cursors, and finds the next ones.
type cursors struct {
	*runner
	// stored has the cursors that may be read from.
	stored map[string]cursor.Stored
	reads  map[string]*cursorReader
	// narrowed has the sources of which only the newer rows were read.
	narrowed map[string]bool
}

func newCursors(r *runner, stored map[string]cursor.Stored) *cursors {
	return &cursors{runner: r, stored: stored, reads: map[string]*cursorReader{}, narrowed: map[string]bool{}}
}

// since returns the part of a source that its stored cursor leaves to be read, or nil for all.
func (c *cursors) since(name string) (*sources.Since, error) {
	source := c.spec.Sources[name]
	from, err := c.stored[name].Since(source.Overlap)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source.At, err)
	}
	if from == nil || source.Cursor == "" {
		return nil, nil
	}
	return &sources.Since{Field: source.Cursor, From: from}, nil
}

// openNewer opens a source for its newer rows. It opens it for all of them if its first answer shows that it is not the
// source which the cursor was taken from.
func (c *cursors) openNewer(ctx context.Context, name string, options sources.Options) (graph.RowReader, error) {
	since, err := c.since(name)
	if err != nil {
		return nil, err
	}
	if since == nil {
		return c.openTracked(ctx, name, options)
	}
	narrowed := options
	narrowed.Since = since
	reader, err := c.openTracked(ctx, name, narrowed)
	if reader == nil || err != nil {
		return nil, err
	}
	reason, err := c.reads[name].contradicts(ctx, c.stored[name])
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	if reason == "" {
		c.narrowed[name] = true
		return reader, nil
	}
	c.options.Tally.Note(fmt.Sprintf("the source %s %s, so it is read in full", name, reason))
	if err := reader.Close(); err != nil {
		return nil, err
	}
	return c.openTracked(ctx, name, options)
}

// openTracked opens a source, and keeps track of its cursor if it has one.
func (c *cursors) openTracked(ctx context.Context, name string, options sources.Options) (graph.RowReader, error) {
	reader, err := c.openSource(ctx, name, options)
	field := c.spec.Sources[name].Cursor
	if reader == nil || err != nil || field == "" {
		return reader, err
	}
	bounds, err := boundsOf(ctx, reader, field)
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	limit := cursor.Limit{Settled: bounds.Settled, Capped: bounds.NoSnapshot, Greatest: incremental.ValueIn(bounds.Newest, field)}
	c.reads[name] = &cursorReader{RowReader: reader, tracker: cursor.NewTracker(field, limit), parsesTimes: bounds.ParsesTimes}
	return c.reads[name], nil
}

func boundsOf(ctx context.Context, reader graph.RowReader, field string) (incremental.Bounds, error) {
	bounded, ok := graph.As[incremental.Bounded](reader)
	if !ok {
		return incremental.Bounds{Settled: time.Now().Add(-incremental.Allowance)}, nil
	}
	return bounded.Bounds(ctx, field)
}

// stayBehind keeps a source's cursor behind a row that is to be read again. It is safe for concurrent use.
func (c *cursors) stayBehind(name string, row graph.Row) {
	read := c.reads[name]
	if read != nil {
		read.tracker.StayBehind(row)
	}
}

// next returns the cursors that a complete copy leaves, and warns of those that may not serve.
func (c *cursors) next() map[string]cursor.Stored {
	next := map[string]cursor.Stored{}
	for name, read := range c.reads {
		warning := read.tracker.Warning()
		if warning != "" {
			source := c.spec.Sources[name]
			c.options.Tally.Warn(fmt.Sprintf("%s: the cursor %s %s", source.At, source.Cursor, warning))
		}
		value := read.tracker.Next()
		if value != nil {
			next[name] = cursor.Stored{Value: value, Columns: read.columns(), ParsesTimes: read.parsesTimes}
		} else if c.narrowed[name] {
			next[name] = c.stored[name]
		}
	}
	return next
}

// cursorReader shows its rows to a tracker.
type cursorReader struct {
	graph.RowReader
	tracker     *cursor.Tracker
	parsesTimes bool
	// first is a record that has been read ahead.
	first *plan.Record
}

func (r *cursorReader) Unwrap() graph.RowReader { return r.RowReader }

func (r *cursorReader) Next(ctx context.Context) (graph.Row, error) {
	first := r.first
	r.first = nil
	switch {
	case first == nil:
		row, err := r.RowReader.Next(ctx)
		if err == nil {
			r.tracker.See(row)
		}
		return row, err
	case first.Err != nil:
		return graph.Row{}, &graph.RowError{Row: first.Row, Err: first.Err}
	}
	return first.Row, nil
}

func (r *cursorReader) columns() string {
	table, isTable := graph.As[graph.Table](r.RowReader)
	if !isTable {
		return cursor.ColumnsDigest(nil)
	}
	return cursor.ColumnsDigest(table.Columns())
}

// contradicts reads ahead, and says how the source differs from the one that a cursor was taken from, if it does.
func (r *cursorReader) contradicts(ctx context.Context, stored cursor.Stored) (reason string, err error) {
	first, err := plan.NextRecord(ctx, r)
	if errors.Is(err, io.EOF) {
		return "has no row at or after its cursor", nil
	}
	if err != nil {
		return "", err
	}
	r.first = &first
	if r.columns() != stored.Columns {
		return "has other columns than in the last run", nil
	}
	return "", nil
}
