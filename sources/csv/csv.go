// Package csv reads CSV and TSV as rows of text.
//
// It follows RFC 4180, and detects the encoding, the delimiter and a title above the header. A bare empty cell is
// null and "" is empty text. A row with too few or too many cells is a bad row, unless Options.Ragged is set.
package csv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/syntax/csvscan"
	"github.com/graphferry/graphferry/internal/typing/header"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Open reads the files at a location: a path, a folder of parts, a glob, "-", an archive's member or a URL.
func Open(ctx context.Context, loc string, o sources.Options) (graph.RowReader, error) {
	rows, err := location.Streaming(NewReader).Rows(ctx, loc, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(rows, o)
}

// NewReader reads raw bytes, of which it first takes up to 64 KB to detect their form. It does not apply Types, Skip
// or Limit, and does not close in. The name is for origins and messages.
func NewReader(in io.Reader, name string, o sources.Options) (graph.RowReader, error) {
	given, err := givenDialect(o)
	if err := cmp.Or(err, shape.CheckFileOptions(o, "CSV", shape.CSVOptions...)); err != nil {
		return nil, err
	}
	o.Text, err = header.Settle(o.Text)
	if err != nil {
		return nil, err
	}
	r := &reader{name: name, options: o}
	o.Note = func(message string) { r.note(strings.TrimPrefix(message, name+": ")) }
	text, err := textenc.NewReader(in, name, o)
	if err != nil {
		return nil, err
	}
	start := takeSample(text, given, o)
	fault, ok := errors.AsType[*textenc.Error](start.err)
	if ok && fault.Unsure {
		return nil, fault
	}
	found, from, err := start.detect(given, name, o)
	if err != nil {
		return nil, err
	}
	r.scanner = csvscan.New(start.text, start.err, text, found.Dialect, o.Limits)
	r.notes = append(r.notes, found.describe(given, name)...)
	if found.header > 0 {
		from = found.lines[found.header].Number
	} else if len(found.lines) > 0 {
		r.firstMark = header.CommentMark(found.lines[0].Cells[0])
	}
	r.scanner.SkipTo(from)
	if err := r.readHeader(found); err != nil {
		return nil, err
	}
	r.started = true
	if len(r.notes) > 0 {
		r.note(strings.Join(r.notes, ", "))
	}
	if o.Ragged {
		return ragged{r, r}, nil
	}
	return r, nil
}

type reader struct {
	name    string
	options sources.Options
	scanner *csvscan.Scanner
	layout  header.Layout
	parsers []func(string) any
	// written is the number of cells on the header's line. Up to that many, empty ones may end a row.
	written int
	// trailing allows any number of empty cells at the end of a row.
	trailing bool
	// headerRecord is the header's line, which in files that were joined comes again. It is empty once that is told.
	headerRecord string
	// firstMark is the sign of a comment with which the first line starts, if it does.
	firstMark string
	// short and long count the ragged rows.
	short, long int64
	// wide holds the names of the last long row.
	wide []string

	rows                      int64
	err                       error
	notes                     []string
	started, skipped, counted bool
}

// note gathers what is detected at the start into one line.
func (r *reader) note(message string) {
	if r.started {
		r.options.Notef("%s: %s", r.name, message)
	} else {
		r.notes = append(r.notes, message)
	}
}

// warn passes on a warning that is not empty.
func (r *reader) warn(message string) {
	if message != "" {
		r.options.Warnf("%s: %s", r.name, message)
	}
}

func (r *reader) readHeader(found reading) error {
	var below []header.Line
	switch {
	case r.options.NoHeader && r.options.Columns != nil:
		r.layout, r.written = header.Layout{Names: r.options.Columns}, len(r.options.Columns)
		r.warn(header.HeaderAsData(found.lines, r.options.Columns))
		return nil
	case r.options.NoHeader && len(found.lines) > 0:
		r.layout, r.written = header.Numbered(found.width()), found.width()
		return nil
	case r.options.NoHeader:
		return nil
	case len(found.lines) > 0:
		below = found.lines[found.header+1:]
	}
	record, err := r.record()
	switch {
	case err == io.EOF && r.options.HeaderLine > 0: //nolint:errorlint // Only a bare EOF is the end.
		return graph.Usagef("%s has no header on line %d or below it", r.name, r.options.HeaderLine)
	case err == io.EOF: //nolint:errorlint // Only a bare EOF is the end.
		return nil
	case err != nil:
		return err
	case r.scanner.Fault != nil:
		return r.placed(r.scanner.Fault)
	case slices.Contains(record, 0):
		return r.placed(errors.New("this is not text: name its format with --format, or its encoding with --encoding"))
	}
	head := header.Line{Number: r.scanner.Line, Cells: texts(record, r.scanner.Cells)}
	r.headerRecord = string(record)
	if r.options.Columns != nil {
		r.layout, r.written = header.Layout{Names: r.options.Columns}, len(r.options.Columns)
		return nil
	}
	if r.options.HeaderLine == 0 {
		r.warn(header.Doubt(head, below))
	}
	r.layout, r.written = header.Name(head, below), len(head.Cells)
	r.notes = append(r.notes, r.layout.Changes...)

	// Where a last value can be null, an empty cell too many may mean that a stray delimiter has shifted the others.
	end, longer, lastNull := r.layout.First+len(r.layout.Names), 0, false
	for _, line := range below {
		if len(line.Cells) > r.written && line.Width() <= end {
			longer++
		} else if line.Width() < end {
			lastNull = true
		}
	}
	r.trailing = longer > 0 && !lastNull
	if r.trailing || r.written > end {
		r.note("delimiters at the ends of lines")
	}
	return nil
}

// record returns the next record that is not empty.
func (r *reader) record() ([]byte, error) {
	for passed := int64(0); ; {
		record, err := r.scanner.Next()
		switch {
		case err == io.EOF: //nolint:errorlint // Only a bare EOF is the end.
			return nil, err
		case err != nil:
			return nil, r.placed(err)
		case r.scanner.IsEmpty(record):
			// Such a line could have been meant as a row of nulls.
			if len(r.scanner.Cells) == r.written {
				passed = cmp.Or(passed, r.scanner.Line)
			}
			continue
		case passed > 0 && !r.skipped:
			r.skipped = true
			r.note(fmt.Sprintf("empty rows are left out, the first on line %d", passed))
		}
		return record, nil
	}
}

func (r *reader) placed(err error) error {
	if errors.As(err, new(*textenc.Error)) {
		return err
	}
	return fmt.Errorf("%s:%d: %w", r.name, r.scanner.Line, err)
}

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	var record []byte
	r.err = cmp.Or(r.err, ctx.Err())
	if r.err == nil {
		record, r.err = r.record()
	}
	if r.err != nil {
		r.tellCounts()
		return graph.Row{}, r.err
	}
	cells := r.scanner.Cells
	if r.layout.Names == nil {
		r.layout, r.written = header.Numbered(len(cells)), len(cells)
	}
	r.rows++
	names, text := r.layout.Names, string(record) // The row's texts share this one copy.
	r.scanner.Shrink()
	if text == r.headerRecord && len(names) > 1 {
		r.headerRecord = ""
		r.options.Warnf("%s:%d: the header comes again, as in files that were joined, and is read as a row", r.name, r.scanner.Line)
	}
	row := graph.Row{
		Values: make(map[string]any, min(len(names), len(cells))), Columns: names,
		Origin: graph.Origin{Source: r.name, Line: r.scanner.Line, Record: r.rows},
	}
	first := min(r.layout.First, len(cells))
	for i, c := range cells[first:min(first+len(names), len(cells))] {
		value := text[c.Start:c.End]
		switch {
		case value == "" && !c.Quoted, r.options.Null != nil && slices.Contains(r.options.Null, value):
			row.Values[names[i]] = nil
		case r.parsers != nil && r.parsers[i] != nil:
			row.Values[names[i]] = r.parsers[i](value)
		default:
			row.Values[names[i]] = value
		}
	}
	if first > 0 || len(cells) != len(names) || r.scanner.Fault != nil {
		if err := cmp.Or(r.scanner.Fault, r.fitWidth(&row, text)); err != nil {
			return graph.Row{}, &graph.RowError{Row: row, Err: err}
		}
	}
	return row, nil
}

func (r *reader) Columns() []string { return r.layout.Names }

func (r *reader) Delimiter() string { return r.scanner.Delimiter }

func (r *reader) TypeCells(parsers []func(string) any) { r.parsers = parsers }

func (r *reader) Close() error {
	r.tellCounts()
	return nil
}

var _ shape.TextTable = (*reader)(nil)
