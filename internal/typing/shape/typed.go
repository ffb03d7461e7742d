package shape

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// typed gives fields their types. When a value can be read in two ways it holds the rows back, and reads on until
// another value of the column tells which is right.
type typed struct {
	source   graph.RowReader
	options  sources.Options
	settings *settings
	columns  []*column
	held     backlog
	err      error
	// endless is set for a queue, whose messages are never held back.
	endless bool
	read    bool

	// header is the columns of the table being read. If inCells is set, its reader types plain cells itself, and
	// leftover says that it has met another kind since the last row.
	header            []string
	inCells, leftover bool
}

func newTyped(source graph.RowReader, o sources.Options) (*typed, error) {
	settings, err := newSettings(o.Text)
	if err != nil {
		return nil, err
	}
	settings.warn = func(message string) { settings.warnings = append(settings.warnings, message) }
	t := &typed{source: source, options: o, settings: settings}
	_, t.endless = graph.As[graph.Queue](source)
	for _, name := range slices.Sorted(maps.Keys(o.Types)) {
		c, err := newColumn(name, o.Types[name], settings)
		if err != nil {
			return nil, graph.Usagef("the type of %s: %w", name, err)
		}
		t.columns = append(t.columns, c)
	}
	if err := t.bind(); err != nil {
		return nil, &graph.UsageError{Err: err}
	}
	return t, nil
}

func (t *typed) Unwrap() graph.RowReader { return t.source }

func (t *typed) Close() error { return errors.Join(t.held.close(), t.source.Close()) }

// bind checks the types against the columns of the table that is being read, if there is one.
func (t *typed) bind() error {
	t.header, t.inCells = nil, false
	t.settings.semicolons = Detected(t.source, sources.Text{}).Delimiter == ";"
	table, ok := graph.As[graph.Table](t.source)
	if !ok || table.Columns() == nil {
		return nil
	}
	t.header = table.Columns()
	text, isText := table.(TextTable)
	parsers := make([]func(string) any, len(t.header))
	for _, c := range t.columns {
		at, err := t.position(c.name, !isText)
		if err != nil {
			return err
		}
		c.seen = c.seen || isText
		if isText {
			parsers[at] = func(text string) any {
				value, ok := c.plain(text)
				if ok && !c.list {
					return value
				}
				t.leftover = true
				return text
			}
		}
	}
	if isText {
		text.TypeCells(parsers)
		t.inCells, t.leftover = true, true
	}
	return nil
}

func (t *typed) Next(ctx context.Context) (graph.Row, error) {
	if t.err != nil {
		return graph.Row{}, t.err
	}
	row, bad, err := t.next(ctx)
	t.settings.tell(&t.options, row.Origin.Source)
	if errors.Is(err, io.EOF) {
		t.warnOfUnseen()
	}
	t.err = err
	if err != nil {
		return graph.Row{}, err
	}
	if bad != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: bad}
	}
	return row, nil
}

// next returns a row and its fault, or an error that ends the stream.
func (t *typed) next(ctx context.Context) (row graph.Row, bad, err error) {
	if t.held.rows == 0 {
		if t.held.ended {
			return row, nil, io.EOF
		}
		row, bad, err = t.pull(ctx)
		if err != nil || t.inCells && !t.leftover {
			return row, bad, err
		}
		t.leftover = false
		if !t.observe(row, bad) {
			return t.convert(row, bad)
		}
		if err := t.lookAhead(ctx, row); err != nil {
			return row, nil, err
		}
	}
	if err := ctx.Err(); err != nil {
		return row, nil, err
	}
	row, bad, err = t.held.take()
	if err != nil {
		return row, nil, err
	}
	return t.convert(row, bad)
}

// pull reads a row from the source.
func (t *typed) pull(ctx context.Context) (row graph.Row, bad, err error) {
	row, err = t.source.Next(ctx)
	if err != nil {
		fault, ok := errors.AsType[*graph.RowError](err)
		if !ok {
			return row, nil, err
		}
		row, bad = fault.Row, fault.Err
	}
	if len(row.Columns) > 0 && (len(t.header) == 0 || &row.Columns[0] != &t.header[0]) || t.inCells && len(row.Columns) == 0 {
		if err := t.bind(); err != nil {
			if !t.read {
				return row, nil, graph.Usagef("%s: %w", row.Origin.Source, err)
			}
			return row, nil, fmt.Errorf("%s: %w", row.Origin.Source, err)
		}
		if t.header == nil {
			t.header = row.Columns
		}
	}
	t.read = true
	if !t.inCells && len(t.options.Null) > 0 {
		for name, value := range row.Values {
			text, ok := value.(string)
			if ok && slices.Contains(t.options.Null, text) {
				row.Values[name] = nil
			}
		}
	}
	return row, bad, nil
}

// observe lets undecided columns learn from a row, and reports whether one of them is in doubt.
// A row that its reader found bad may have its cells in the wrong columns, and teaches nothing.
func (t *typed) observe(row graph.Row, bad error) (doubt bool) {
	for _, c := range t.columns {
		if c.undecided() && bad == nil {
			t.visit(row.Values, c.name, func(value any) any {
				c.observe(value, row.Origin)
				return value
			})
		}
		doubt = doubt || c.inDoubt()
	}
	return doubt
}

// convert types every field that it can.
func (t *typed) convert(row graph.Row, bad error) (_ graph.Row, fault, err error) {
	if err := t.checkGuesses(); err != nil {
		return row, nil, err
	}
	var faults []string
	for _, c := range t.columns {
		t.visit(row.Values, c.name, func(value any) any {
			c.seen = true
			reader := c
			if bad != nil {
				unaffected := *c
				reader = &unaffected
			}
			converted, problem := reader.convert(value)
			switch {
			case problem == nil:
				return converted
			case bad != nil:
			case errors.As(problem, new(contradiction)):
				err = fmt.Errorf("%s: %s: %w", row.Origin, c.name, problem)
			case len(faults) < 5:
				faults = append(faults, c.name+": "+problem.Error())
			}
			return value
		})
	}
	if faults != nil {
		bad = errors.New(strings.Join(faults, "; "))
	}
	return row, bad, err
}

func (t *typed) warnOfUnseen() {
	for _, c := range t.columns {
		if !c.seen && t.read {
			t.options.Warnf("no row has the field %s, for which a type is given", c.name)
		}
	}
}
