package govalue

import (
	"context"
	"errors"

	"github.com/graphferry/graphferry/graph"
)

// Sound marks a reader that gives nothing but graph values, which spares its rows the check.
type Sound interface{ GivesGraphValues() }

// Next returns a reader's next row with its values converted. A row that has a value with no graph value is bad.
func Next(ctx context.Context, reader graph.RowReader) (graph.Row, error) {
	row, err := reader.Next(ctx)
	// Not graph.As: a program's wrapper around a sound reader may add anything.
	_, sound := reader.(Sound)
	if sound {
		return row, err
	}
	bad, isBad := errors.AsType[*graph.RowError](err)
	if isBad {
		_ = Convert(bad.Row.Values) // The reader's own reason comes first.
	}
	if err != nil {
		return row, err
	}
	if err := Convert(row.Values); err != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: err}
	}
	return row, nil
}
