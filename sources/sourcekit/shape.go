package sourcekit

import (
	"context"
	"errors"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/typing/govalue"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// Redact returns a location without its password and other secrets, for messages and a row's origin.
func Redact(location string) string { return redact.Location(location) }

// Shape returns the reader with its values checked, and with the options Types, Null, Skip and Limit applied. If it
// fails, it closes the reader. A [Scheme] calls it, so it is only for a reader that is used without one.
//
// The check converts Go's integers, floats, strings, pointers, slices and maps, and time.Time, time.Duration and
// json.Number, to the values of package graph. A row with any other value is a bad row.
func Shape(reader graph.RowReader, options sources.Options) (graph.RowReader, error) {
	var source graph.RowReader = checked{reader}
	follower, follows := graph.As[graph.Follower](reader)
	if follows {
		source = &shapedFollower{checked: checked{reader}, Follower: follower, options: options}
	}
	return shape.Apply(source, options)
}

type checked struct{ graph.RowReader }

func (c checked) Unwrap() graph.RowReader { return c.RowReader }

func (c checked) Next(ctx context.Context) (graph.Row, error) { return govalue.Next(ctx, c.RowReader) }

// shapedFollower gives changed rows the form that the first reading gave them.
type shapedFollower struct {
	checked
	graph.Follower
	options sources.Options
}

func (f *shapedFollower) Position(ctx context.Context) (string, error) {
	if f.options.Skip != 0 || f.options.Limit != 0 {
		return "", graph.Usagef("a source can't be followed with skip or limit")
	}
	return f.Follower.Position(ctx)
}

func (f *shapedFollower) Changes(ctx context.Context, position string, limit int) (graph.Changes, error) {
	changes, err := f.Follower.Changes(ctx, position, limit)
	if err != nil {
		return changes, err
	}
	for _, bad := range changes.Bad {
		_ = govalue.Convert(bad.Row.Values) // The reader's own reason comes first.
	}
	// With a limit, these few rows are not taken for a whole source, which would warn of each typed field they lack.
	options := f.options
	options.Limit = int64(len(changes.Rows))
	rows, err := shape.Apply(checked{&rowList{changes.Rows}}, options)
	if err != nil {
		return graph.Changes{}, err
	}
	defer rows.Close()
	changes.Rows = nil
	for {
		row, err := rows.Next(ctx)
		bad, isBad := errors.AsType[*graph.RowError](err)
		switch {
		case isBad:
			changes.Bad = append(changes.Bad, bad)
		case errors.Is(err, io.EOF):
			return changes, nil
		case err != nil:
			return graph.Changes{}, err
		default:
			changes.Rows = append(changes.Rows, row)
		}
	}
}

type rowList struct{ rows []graph.Row }

func (l *rowList) Next(context.Context) (graph.Row, error) {
	if len(l.rows) == 0 {
		return graph.Row{}, io.EOF
	}
	row := l.rows[0]
	l.rows = l.rows[1:]
	return row, nil
}

func (*rowList) Close() error { return nil }
