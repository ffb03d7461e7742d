package graphferry

import (
	"context"

	"github.com/graphferry/graphferry/export"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources"
)

// expectWriting announces the steps of writing a graph file.
func (c *call) expectWriting(path string, output formats.Options) {
	c.tally.Expect(pipeline.Writing)
	if output.Layout == export.NoLayout {
		return
	}
	output.Layout = export.ForceLayout
	if output.Check(path) == nil { // Only a format that is laid out takes a layout.
		c.tally.Expect(pipeline.Finishing)
	}
}

// inferring begins the search for the keys of some tables, and returns them with their rows counting for the progress.
func (c *call) inferring(data infer.Data) infer.Data {
	c.tally.Enter(pipeline.Inferring, 0)
	c.tally.Begin("finding keys", nil)
	open := data.Open
	data.Open = func(ctx context.Context, location string, options sources.Options) (graph.RowReader, error) {
		reader, err := open(ctx, location, options)
		if err != nil {
			return nil, err
		}
		c.tally.Begin("finding keys in "+tableName(data, location, options), nil)
		return &advancingRows{RowReader: reader, tally: c.tally}, nil
	}
	return data
}

func tableName(data infer.Data, location string, options sources.Options) string {
	for _, table := range data.Tables {
		if table.Location == location && table.Table == options.Table && table.Name != "" {
			return table.Name
		}
	}
	return redact.Location(location)
}

// advancingRows moves a tally's progress with each row.
type advancingRows struct {
	graph.RowReader
	tally *pipeline.Tally
}

func (r *advancingRows) Next(ctx context.Context) (graph.Row, error) {
	row, err := r.RowReader.Next(ctx)
	if err == nil {
		r.tally.Advance(1)
	}
	return row, err
}

func (r *advancingRows) Unwrap() graph.RowReader { return r.RowReader }
