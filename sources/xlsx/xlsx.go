// Package xlsx reads a sheet of an Excel workbook as rows, one at a time.
//
// Options.Table names the sheet. Cells keep their types: a whole number is an integer, and a number with the format
// of a date or a time is one. A formula gives its stored result, and a cell with an error such as #N/A a bad row.
package xlsx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/typing/header"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open reads the workbooks at a location: a path, a glob, "-", an archive's member or a URL.
func Open(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	rows, err := location.Seeking(NewReader).Rows(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(rows, o)
}

// NewReader reads a workbook's content, which it does not close. It does not apply Types, Null, Skip or Limit.
// The name is for origins, which look like "book.xlsx#Sheet1:7", and for messages.
func NewReader(content io.ReaderAt, size int64, name string, o sources.Options) (graph.RowReader, error) {
	err := shape.CheckFileOptions(o, "XLSX", shape.XLSXOptions...)
	if err != nil {
		return nil, err
	}
	o.Text, err = header.Settle(o.Text)
	if err != nil {
		return nil, err
	}
	book, err := openWorkbook(content, size, name, o.Limits)
	if err != nil {
		return nil, err
	}
	r := &reader{scanner: sheetScanner{book: book, options: o}}
	if err := r.start(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// The header is looked for in this many rows, or in fewer if they are large.
const (
	sampleRows = 100
	sampleSize = 16 << 20
)

type reader struct {
	scanner sheetScanner
	layout  header.Layout
	// ahead holds the rows that were read to find the header, and err what came after them.
	ahead []sheetRow
	err   error
	rows  int64

	read atomic.Int64
	size int64
}

func (r *reader) start() error {
	book, o := r.scanner.book, r.scanner.options
	chosen, err := book.pick(o)
	if err != nil {
		return err
	}
	r.scanner.decoder, err = book.open(chosen.part, &r.read)
	if err != nil {
		return err
	}
	r.scanner.source, r.size = book.name+"#"+chosen.name, int64(book.parts[chosen.part].UncompressedSize64)
	var found []string
	if o.Table == "" && len(book.sheets) > 1 {
		found = append(found, fmt.Sprintf("the sheet %q, of %d (--table picks another)", chosen.name, len(book.sheets)))
	}
	lines := r.sample()
	switch {
	case len(lines) == 0 && !errors.Is(r.err, io.EOF):
		return r.err
	case len(lines) == 0 && o.HeaderLine > 0:
		return graph.Usagef("%s has no header in row %d or below it", r.scanner.source, o.HeaderLine)
	case len(lines) > 0:
		told, err := r.name(lines)
		if err != nil {
			return err
		}
		found = append(found, told...)
	}
	if len(found) > 0 {
		o.Notef("%s: %s", book.name, strings.Join(found, ", "))
	}
	return nil
}

func (r *reader) sample() (lines []header.Line) {
	var previous, size int64
	for len(r.ahead) < sampleRows && size < sampleSize {
		var row sheetRow
		row, r.err = r.scanner.next()
		if r.err != nil {
			break
		}
		if row.number >= r.scanner.options.HeaderLine {
			line := row.line()
			line.AfterGap, previous = row.number > previous+1, row.number
			lines, r.ahead = append(lines, line), append(r.ahead, row)
			size += row.size
		}
	}
	return lines
}

// name gives the columns their names, and returns what is worth telling about the header.
func (r *reader) name(lines []header.Line) (found []string, err error) {
	o, source := r.scanner.options, r.scanner.source
	width, first := 0, len(lines[0].Cells)
	for _, line := range lines {
		width, first = max(width, line.Width()), min(first, line.First())
	}
	switch {
	case o.Columns != nil && o.NoHeader:
		r.layout = header.Layout{First: first, Names: o.Columns}
		r.warn(header.HeaderAsData(lines, o.Columns))
		return nil, nil
	case o.Columns != nil:
		r.layout, r.ahead = header.Layout{First: first, Names: o.Columns}, r.ahead[1:]
		return nil, nil
	case o.NoHeader:
		r.layout = header.Numbered(width)
		return nil, nil
	}
	at := 0
	if o.HeaderLine == 0 {
		at = header.Find(lines)
	}
	for i := range lines[:at+1] { // The columns reach as far as any row does.
		lines[i].Cells = append(lines[i].Cells, make([]string, max(width-len(lines[i].Cells), 0))...)
	}
	if o.HeaderLine == 0 {
		if !header.IsSure(lines, at) {
			return nil, header.Unsure(source, lines, at)
		}
		r.warn(header.Doubt(lines[at], lines[at+1:]))
	}
	if at > 0 {
		found = append(found, header.Title(lines, at))
	}
	r.layout, r.ahead = header.Name(lines[at], lines[at+1:]), r.ahead[at+1:]
	return slices.Concat(found, r.layout.Changes), nil
}

// warn passes on a warning that is not empty.
func (r *reader) warn(message string) {
	if message != "" {
		r.scanner.options.Warnf("%s: %s", r.scanner.source, message)
	}
}

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	var next sheetRow
	switch {
	case ctx.Err() != nil:
		return graph.Row{}, ctx.Err()
	case len(r.ahead) > 0:
		next, r.ahead = r.ahead[0], r.ahead[1:]
	case r.err != nil:
		return graph.Row{}, r.err
	default:
		next, r.err = r.scanner.next()
		if r.err != nil {
			return graph.Row{}, r.err
		}
	}
	r.rows++
	names := r.layout.Names
	row := graph.Row{
		Values: make(map[string]any, len(names)), Columns: names,
		Origin: graph.Origin{Source: r.scanner.source, Line: next.number, Record: r.rows},
	}
	for _, name := range names {
		row.Values[name] = nil
	}
	for _, c := range next.cells {
		i := c.column - r.layout.First
		if i >= 0 && i < len(names) {
			row.Values[names[i]] = c.value
		} else if !header.Blank(graph.Text(c.value)) {
			header.AddStray(row.Values, c.column, c.value)
		}
	}
	if next.fault != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: next.fault}
	}
	return row, nil
}

func (r *reader) Columns() []string { return r.layout.Names }

func (r *reader) Progress() (done, total int64) { return r.read.Load(), r.size }

func (r *reader) Close() error { return r.scanner.book.strings.close() }

var _ graph.Table = (*reader)(nil)
