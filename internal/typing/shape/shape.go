// Package shape applies the options that every source shares: Types, Null, Skip and Limit.
package shape

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// Delimited is a reader of cells of text, with the delimiter that it has found.
type Delimited interface{ Delimiter() string }

// TextTable is a table of texts. It applies Null itself, and spares each typed cell a stay in the row as a string.
type TextTable interface {
	graph.Table
	Delimited
	// TypeCells gives a function for each column, or nil, whose result is to take the place of a cell's text.
	TypeCells(parsers []func(text string) any)
}

// Apply returns r with o.Types, o.Null, o.Skip and o.Limit applied. Bad rows count as rows. If it fails, it closes r.
func Apply(r graph.RowReader, o sources.Options) (graph.RowReader, error) {
	_, isQueue := graph.As[graph.Queue](r)
	typed, err := newTyped(r, o)
	switch {
	case err != nil:
	case o.Skip < 0 || o.Limit < 0:
		err = graph.Usagef("--skip and --limit can't be negative")
	case o.Skip > 0 && isQueue:
		err = graph.Usagef("--skip does not apply to a queue, where it would discard messages")
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	// The window comes last, so that it shows a part of the very rows that a whole reading gives.
	if len(o.Types) == 0 && len(o.Null) == 0 {
		return &window{RowReader: r, skip: o.Skip, limit: o.Limit}, nil
	}
	return &window{RowReader: typed, skip: o.Skip, limit: o.Limit}, nil
}

type window struct {
	graph.RowReader
	skip, limit, given int64
}

func (w *window) Unwrap() graph.RowReader { return w.RowReader }

func (w *window) Next(ctx context.Context) (graph.Row, error) {
	for w.limit == 0 || w.given < w.limit {
		row, err := w.RowReader.Next(ctx)
		if err != nil && !errors.As(err, new(*graph.RowError)) {
			return row, err
		}
		if w.skip == 0 {
			w.given++
			return row, err
		}
		w.skip--
	}
	return graph.Row{}, io.EOF
}

// fileOptions are the job keys that apply to a file of any format, besides those of HTTP and the limits.
var fileOptions = []string{"format", "types", "skip", "limit", "null", "date_format", "timezone", "decimal", "list_separator", "trim_items"}

// The job keys that apply to a format, besides those of every file.
var (
	CSVOptions  = []string{"delimiter", "quote", "escape", "encoding", "no_header", "header_line", "columns", "comment", "ragged"}
	XLSXOptions = []string{"table", "no_header", "header_line", "columns"}
	JSONOptions = []string{"path", "encoding", "plain_json"}
)

// CheckFileOptions refuses each option that is set, unless it applies to every file or its job key is given.
func CheckFileOptions(o sources.Options, format string, keys ...string) error {
	if o.IDProperty != "" {
		return graph.Usagef("--id-property applies to a graph file, not to %s", format)
	}
	o.HTTP, o.Limits = sources.HTTP{}, sources.Limits{}
	given, found := option.FirstSet(&o, slices.Concat(fileOptions, keys)...)
	if found {
		return graph.Usagef("--%s does not apply to %s", given.Flag(), format)
	}
	return nil
}
