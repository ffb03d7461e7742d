package graphferry

import (
	"cmp"
	"context"
	"strings"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sources/all"
)

// ExportOptions say what to export and how.
type ExportOptions struct {
	Options
	// From is the graph to export, as [OpenGraph] takes it; the configured server by default.
	From string
	Input
	// Output says how to write the file. Its messages and counts go to the tally.
	Output formats.Options
	// Estimate writes nothing, and gives the result its EstimatedBytes.
	Estimate bool
}

// Export writes a graph, with its indexes and constraints, to a file or folder that appears whole or not at all.
// The path's ending chooses the format, and "-" is standard output. What the format can't hold is a warning.
func Export(ctx context.Context, path string, options ExportOptions) (Result, error) {
	c := options.begin()
	defer c.close()
	estimate, err := c.export(ctx, path, options)
	return Result{Summary: c.tally.Summary(), EstimatedBytes: estimate}, err
}

func (c *call) export(ctx context.Context, path string, o ExportOptions) (estimate int64, err error) {
	if err := checkOutput(path, o.Output); err != nil {
		return 0, err
	}
	c.expectWriting(path, o.Output)
	if o.Output.SchemaOnly {
		o.Selection.SchemaOnly = true
	}
	o.Selection.Dispensable = o.Output.ExcludeProperties
	elements, err := c.openGraph(ctx, cmp.Or(o.From, configuredServer), o.Input)
	if err != nil {
		return 0, err
	}
	defer elements.Close()
	if !o.Estimate {
		return 0, c.writeGraph(ctx, elements, path, o.Output)
	}
	c.tally.Enter(pipeline.Writing, 0)
	c.tally.Begin("estimating", progressOf(elements))
	_, estimate, err = formats.Estimate(ctx, path, elements, c.counting(o.Output))
	return estimate, err
}

// checkOutput finds wrong usage before any input is opened.
func checkOutput(path string, output formats.Options) error {
	if all.IsNeo4j(path) || strings.Contains(path, "://") && !filestore.InBucket(path) || strings.HasPrefix(path, "@") {
		return graph.Usagef("%s is no file, and a graph is exported to a file; to copy one into Neo4j, use graphferry import", redact.Location(path))
	}
	return output.Check(path)
}

// writeGraph leaves the reader open.
func (c *call) writeGraph(ctx context.Context, elements graph.ElementReader, path string, output formats.Options) error {
	c.tally.Enter(pipeline.Writing, 0)
	c.tally.Begin("exporting", progressOf(elements))
	_, err := formats.Export(ctx, path, elements, c.counting(output))
	return err
}

// counting returns the options with their messages and counts going to the call's tally.
func (c *call) counting(output formats.Options) formats.Options {
	output.Warn = c.tally.Warn
	output.Note = c.tally.Note
	output.OnLayout = func(meter func() (done, total int64)) {
		c.tally.Enter(pipeline.Finishing, 0)
		c.tally.Begin("laying out", meter)
	}
	output.OnWrite = func(written formats.Counts) {
		c.tally.Add(pipeline.Counts{Nodes: written.Nodes, Relationships: written.Relationships, Properties: written.Properties})
	}
	return output
}

// progressOf returns a graph reader's meter, for [pipeline.Tally.Begin], or nil.
func progressOf(elements graph.ElementReader) func() (done, total int64) {
	meter, ok := elements.(graph.Meter)
	if !ok {
		return nil
	}
	return meter.Progress
}
