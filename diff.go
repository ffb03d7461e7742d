package graphferry

import (
	"cmp"
	"context"

	"github.com/graphferry/graphferry/diff"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jobfile"
	"github.com/graphferry/graphferry/pipeline"
)

// DiffOptions say how to compare two graphs.
type DiffOptions struct {
	Options
	// First and Second say how to read each graph.
	First, Second Input
	// NoSchema leaves indexes and constraints out.
	NoSchema bool
	// Examples is how many differences to put into words: 20 by default, and none if it is negative. All are counted.
	Examples int
}

// DiffResult says whether two graphs are the same, and if not, how they differ.
type DiffResult struct {
	// Report is nil if the comparison failed.
	*diff.Report
	// Warnings tell what the readers could not give as it was.
	Warnings []string `json:"warnings"`
	Seconds  float64  `json:"seconds"`
}

const defaultExamples = 20

// Diff compares the graphs at two locations, as [OpenGraph] takes them, by labels, types, typed values, structure and
// schema. That they differ is no error.
//
// If just one of them is a job file, only what that job owns of the other is compared, and no schema.
func Diff(ctx context.Context, first, second string, options DiffOptions) (DiffResult, error) {
	c := options.begin()
	defer c.close()
	report, err := c.compare(ctx, first, second, options)
	summary := c.tally.Summary()
	return DiffResult{Report: report, Warnings: summary.Warnings, Seconds: summary.Seconds}, err
}

func (c *call) compare(ctx context.Context, first, second string, o DiffOptions) (*diff.Report, error) {
	if first == "-" && second == "-" {
		return nil, graph.Usagef("only one of the graphs can come from standard input")
	}
	c.tally.Expect(pipeline.Comparing)
	if jobfile.Is(first) && !jobfile.Is(second) {
		return c.compareWithJob(ctx, [2]string{first, second}, 0, o)
	}
	if jobfile.Is(second) && !jobfile.Is(first) {
		return c.compareWithJob(ctx, [2]string{first, second}, 1, o)
	}
	firstGraph, err := c.openGraph(ctx, first, o.First)
	if err != nil {
		return nil, err
	}
	defer firstGraph.Close()
	secondGraph, err := c.openGraph(ctx, second, o.Second)
	if err != nil {
		return nil, err
	}
	defer secondGraph.Close()
	return c.compareGraphs(ctx, firstGraph, secondGraph, o)
}

func (c *call) compareGraphs(ctx context.Context, first, second graph.ElementReader, o DiffOptions) (*diff.Report, error) {
	c.tally.Enter(pipeline.Comparing, 0)
	c.tally.Begin("comparing", nil)
	return diff.Compare(ctx, first, second, diff.Options{
		NoSchema: o.NoSchema,
		Examples: max(cmp.Or(o.Examples, defaultExamples), 0),
		OnRead: func(nodes, relationships int64) {
			c.tally.Add(pipeline.Counts{Nodes: nodes, Relationships: relationships})
			c.tally.Advance(nodes + relationships)
		},
	})
}
