package graph

import (
	"context"
	"maps"
	"slices"
	"strconv"
)

// Origin says where a row or an element came from, so that a person can find it. It never holds a secret.
type Origin struct {
	Source string // file, URL, table or queue
	Line   int64  // the line on which the record starts, from 1; 0 where there are no lines
	Record int64  // the record's number in its source, from 1; shown where there is no line or key
	Key    string // such as "id=7", in a source that has keys
}

func (o Origin) String() string {
	switch {
	case o.Line > 0:
		return o.Source + ":" + strconv.FormatInt(o.Line, 10)
	case o.Key != "":
		return o.Source + " " + o.Key
	case o.Record > 0:
		return o.Source + " record " + strconv.FormatInt(o.Record, 10)
	}
	return o.Source
}

// Row is one record of a source.
type Row struct {
	Values map[string]any
	// Columns is the source's order of the fields, if it has one. Rows share it, so it must not be changed.
	Columns []string
	Origin  Origin
}

// Names returns the names of the row's fields: in the source's order if Columns covers them, and sorted otherwise.
func (r Row) Names() []string {
	absent := func(name string) bool { _, ok := r.Values[name]; return !ok }
	if len(r.Columns) == len(r.Values) && !slices.ContainsFunc(r.Columns, absent) {
		return r.Columns
	}
	return slices.Sorted(maps.Keys(r.Values))
}

// RowError is a fault of one row. The rows after it are still good.
type RowError struct {
	// Row holds all that could be read: typed values where they fit, and the original ones where they don't.
	Row Row
	Err error
}

func (e *RowError) Error() string { return e.Row.Origin.String() + ": " + e.Err.Error() }

func (e *RowError) Unwrap() error { return e.Err }

// RowReader is a stream of rows. Its methods are called from one goroutine at a time.
type RowReader interface {
	// Next returns the next row, which the caller then owns, or io.EOF after the last. After a *RowError the caller
	// may go on. Any other error ends the stream: an input that is cut off is such an error, never io.EOF.
	// Next returns soon after ctx ends, even while it waits for input.
	Next(ctx context.Context) (Row, error)
	// Close frees files, cursors and connections. It may be called at any point, and more than once.
	Close() error
}

// Meter is a reader that knows how far it is. Progress may be called while Next runs.
type Meter interface {
	// Progress returns the amounts read and expected, in any one unit. The total is 0 if it is unknown.
	Progress() (done, total int64)
}

// Table is a reader whose rows all have the same fields, so that naming any other is a mistake.
type Table interface {
	// Columns returns the slice that the rows share, or nil if it is not known yet.
	Columns() []string
}

// Queue is a RowReader whose source hands a row out again unless it is told that the row has been dealt with.
// Rows are numbered from 0 as Next returns them, bad rows included. Its own methods may be called while Next runs.
type Queue interface {
	RowReader
	// Ack says that every row numbered below n has been committed or rejected.
	Ack(n int64) error
	// DeadLetter gives a bad row back to the source, for its own store of failures. It is called before the Ack that
	// covers the row. It fails if the source would discard the row.
	DeadLetter(number int64) error
}

// As finds an optional interface, such as [Meter] or [Queue], on a reader or on one that it wraps.
// A wrapper takes part by having the method Unwrap() RowReader.
func As[T any](reader RowReader) (found T, ok bool) {
	for {
		found, ok = reader.(T)
		if ok {
			return found, true
		}
		wrapper, wraps := reader.(interface{ Unwrap() RowReader })
		if !wraps {
			return found, false
		}
		reader = wrapper.Unwrap()
	}
}
