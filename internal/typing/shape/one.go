package shape

import (
	"context"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// One applies o.Types and o.Null to a single row. If a value does not fit, the error is a *graph.RowError.
func One(ctx context.Context, row graph.Row, o sources.Options) (graph.Row, error) {
	if len(o.Types) == 0 && len(o.Null) == 0 {
		return row, nil
	}
	// With a limit, the row is not taken for a whole source, which would warn of each typed field that it lacks.
	reader, err := Apply(&oneRow{&row}, sources.Options{Types: o.Types, Text: o.Text, Warn: o.Warn, Limit: 1})
	if err != nil {
		return graph.Row{}, err
	}
	defer reader.Close()
	return reader.Next(ctx)
}

type oneRow struct{ row *graph.Row }

func (r *oneRow) Next(context.Context) (graph.Row, error) {
	row := r.row
	if row == nil {
		return graph.Row{}, io.EOF
	}
	r.row = nil
	return *row, nil
}

func (*oneRow) Close() error { return nil }
