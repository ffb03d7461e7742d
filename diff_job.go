package graphferry

import (
	"context"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/diff"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/owned"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
	"github.com/graphferry/graphferry/sources"
)

// narrowingMemory is for telling which relationships a job owns.
const narrowingMemory = 32_000_000

// compareWithJob compares the job at one of two locations with what it owns of the graph at the other.
func (c *call) compareWithJob(ctx context.Context, locations [2]string, jobSide int, o DiffOptions) (*diff.Report, error) {
	inputs := [2]Input{o.First, o.Second}
	otherSide := 1 - jobSide
	spec, err := c.loadJobAsInput(locations[jobSide], inputs[jobSide])
	if err != nil {
		return nil, err
	}
	build := func(spec *job.Job, open sources.Opener) (graph.ElementReader, error) {
		return jobgraph.Open(ctx, spec, open, jobgraph.Options{Memory: jobGraphMemory, Tally: c.tally})
	}
	comparison, err := owned.New(spec, c.session.Open, build, narrowingMemory)
	if err != nil {
		return nil, err
	}
	defer comparison.Close()
	other, err := c.openGraph(ctx, locations[otherSide], inputs[otherSide])
	if err != nil {
		return nil, err
	}
	defer other.Close()

	var graphs [2]graph.ElementReader
	graphs[jobSide], graphs[otherSide] = comparison.Narrow(other)
	report, err := c.compareGraphs(ctx, graphs[0], graphs[1], o)
	if err != nil {
		return nil, err
	}
	c.tellWhatIsOthers(spec, comparison)
	return report, nil
}

func (c *call) tellWhatIsOthers(spec *job.Job, comparison *owned.Comparison) {
	names, more := comparison.PassedOver()
	if more {
		names = append(names, "and more")
	}
	if len(names) > 0 {
		c.tally.Note("not compared, since the job does not give them: " + strings.Join(names, ", "))
	}
	nodesByData := slices.ContainsFunc(spec.Nodes, func(m *job.Node) bool { return !m.Label.IsConstant() })
	relationshipsByData := slices.ContainsFunc(spec.Relationships, func(m *job.Relationship) bool {
		return !m.Type.IsConstant() || !m.Start.Label.IsConstant() || !m.End.Label.IsConstant()
	})
	if nodesByData || relationshipsByData {
		c.tally.Warn("the job takes labels or types from its rows: elements with one that no row gives any more pass for others', and are not compared")
	}
}
