package parquetfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
	"github.com/graphferry/graphferry/internal/usage/once"
	"github.com/graphferry/graphferry/sources"
)

// Reader is a graph.RowReader for one file. It holds a page of each column at a time.
type Reader struct {
	name    string
	options sources.Options
	input   *input
	footer  *fileFooter
	pager   *pager
	hints   fileHints
	warned  once.Warnings
	err     error

	root    []*node
	columns []string
	// positions finds a name among the columns.
	positions map[string]int
	// unread names the columns that the caller does not need.
	unread []string
	leaves int
	index  *rangeIndex
	// inVariant is set while the nodes within a variant are made.
	inVariant bool

	groups  []rowGroup
	cursors []cursor
	// left counts the rows that the current row group still has.
	left int64
	done atomic.Int64
	// absent counts, for each of root, the coming rows whose nulls have been passed. width is the last row's.
	absent []int64
	width  int
	// size counts the bytes of the current row's texts, and cost the memory that it takes besides those.
	size, cost int64
	// fault is what is wrong with the current row.
	fault error
}

// NewReader reads a file's footer. It obeys the options' limits, and tells them of warnings.
func NewReader(in io.ReaderAt, size int64, name string, options sources.Options) (*Reader, error) {
	r := &Reader{name: name, options: options, input: &input{ReaderAt: in}}
	if err := guarded(func() error { return r.open(r.input, size) }); err != nil {
		return nil, fmt.Errorf("%s: %w", name, r.input.blame(err))
	}
	return r, nil
}

// guarded makes an error of the panic with which the Parquet library meets some damaged files.
func guarded(work func() error) (err error) {
	defer func() {
		cause := recover()
		if cause != nil {
			err = damaged(cause)
		}
	}()
	return work()
}

func (r *Reader) open(in io.ReaderAt, size int64) (err error) {
	r.footer, err = readFooter(in, size, r.options.Limits)
	if err != nil {
		return err
	}
	text, ok := r.lookup(hintsKey)
	if ok {
		r.hints, err = parseHints(text)
		if err != nil {
			return err
		}
	} else {
		r.hints.Row = r.foreignHints()
	}
	root, err := readSchema(r.footer, r.options.Limits)
	if err != nil {
		return err
	}
	r.pager, err = newPager(in, root, r.options.Limits)
	if err != nil {
		return err
	}
	r.root, r.groups = r.fields(root, "", levels{}, r.hints.Row.orEmpty()), r.footer.RowGroups
	for _, field := range r.root {
		if r.hints.Exact == "" || field.name != r.hints.Exact {
			r.columns = append(r.columns, field.name)
		}
	}
	r.index = r.namedRangeIndex()
	if r.index != nil {
		r.columns = slices.Insert(r.columns, 0, r.index.column)
	}
	r.positions = make(map[string]int, len(r.columns))
	for i, name := range r.columns {
		r.positions[name] = i
	}
	r.choose()
	r.absent = make([]int64, len(r.root))
	return nil
}

// Columns returns the names of the file's columns.
func (r *Reader) Columns() []string { return r.columns }

// IsOurs reports whether a [Table] wrote the file.
func (r *Reader) IsOurs() bool { return r.hints.Version > 0 }

// Progress counts rows.
func (r *Reader) Progress() (done, total int64) { return r.done.Load(), r.footer.NumRows }

// Close frees the pages. It leaves the input open.
func (r *Reader) Close() error {
	for i := range r.cursors {
		r.cursors[i].close()
	}
	r.cursors = nil
	if r.err == nil {
		r.err = errors.New("the reader is closed")
	}
	return nil
}

// Next returns the next row.
func (r *Reader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	if r.err != nil {
		return graph.Row{}, r.err
	}
	row := graph.Row{Columns: r.columns, Origin: graph.Origin{Source: r.name, Record: r.done.Load() + 1}}
	r.err = guarded(func() (err error) {
		if err := r.advance(); err != nil {
			return err
		}
		row.Values, err = r.row()
		return err
	})
	if r.err != nil {
		if !errors.Is(r.err, io.EOF) {
			r.err = fmt.Errorf("%s: %w", row.Origin, r.input.blame(r.err))
		}
		return graph.Row{}, r.err
	}
	if r.index != nil {
		row.Values[r.index.column] = r.index.Start + r.index.Step*r.done.Load()
	}
	for _, name := range r.unread {
		row.Values[name] = nil
	}
	r.done.Add(1)
	r.applyExact(row.Values)
	if len(row.Values) != len(row.Columns) {
		row.Columns = r.columnsOf(row.Values)
	}
	if r.fault != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: r.fault}
	}
	return row, nil
}

// columnsOf returns the file's columns that a row has.
func (r *Reader) columnsOf(values map[string]any) []string {
	positions := make([]int, 0, len(values))
	for name := range values {
		position, ok := r.positions[name]
		if ok {
			positions = append(positions, position)
		}
	}
	slices.Sort(positions)
	names := make([]string, len(positions))
	for i, position := range positions {
		names[i] = r.columns[position]
	}
	return names
}

// advance makes ready for a row, in the next row group if this one has none left.
func (r *Reader) advance() error {
	for r.left == 0 {
		for i := range r.cursors {
			if r.cursors[i].feed == nil { // The leaf is not read.
				continue
			}
			_, more, err := r.cursors[i].peek()
			if err != nil || more {
				return cmp.Or(err, errUneven)
			}
			r.cursors[i].close()
		}
		r.cursors = r.cursors[:0]
		if len(r.groups) == 0 {
			return io.EOF
		}
		r.left = r.groups[0].NumRows
		if r.left > 0 {
			r.openGroup(&r.groups[0])
		}
		r.groups = r.groups[1:]
	}
	r.left--
	r.size, r.cost, r.fault = 0, 0, nil
	return nil
}

// applyExact puts the fields of the exact column in place of their rough twins.
func (r *Reader) applyExact(values map[string]any) {
	if r.hints.Exact == "" {
		return
	}
	text, ok := values[r.hints.Exact].(string)
	if ok {
		plain, err := jsonvalue.Parse([]byte(text))
		fields, isMap := plain.(map[string]any)
		if err != nil || !isMap || typedjson.RestoreFields(fields) != nil {
			r.fault = fmt.Errorf("the column %s is damaged", r.hints.Exact)
			return
		}
		delete(values, r.hints.Exact)
		maps.Copy(values, fields)
		return
	}
	delete(values, r.hints.Exact)
}

func (r *Reader) warnOnce(path, what string) {
	if r.warned.IsNew(path, what, r.options.Warn) {
		r.options.Warnf("%s: the column %s %s", r.name, path, what)
	}
}
