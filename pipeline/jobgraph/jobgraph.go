// Package jobgraph gives the graph of a job as a stream of elements, with no server.
package jobgraph

import (
	"context"
	"errors"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Options say how to build the graph.
type Options struct {
	// Memory is the limit in bytes past which data goes to temporary files; 512 MB by default.
	Memory int64
	// Rejects takes the bad rows. If it is nil, the first is an error.
	Rejects pipeline.Rejecter
	// Tally, if not nil, counts the rows and hears the warnings. Counting the elements is left to their reader.
	Tally *pipeline.Tally
}

// Open reads a job's sources and returns the graph that running it gives in an empty database: the constraints for its
// keys, the nodes, and the relationships. Statements and time trees need a server, so they are left out with a warning.
func Open(ctx context.Context, spec *job.Job, open sources.Opener, options Options) (graph.ElementReader, error) {
	if len(spec.Before)+len(spec.Queries)+len(spec.After) > 0 {
		options.Tally.Warn("the job's before, queries and after need a server, so they are left out")
	}
	if slices.ContainsFunc(spec.Nodes, func(n *job.Node) bool { return n.TimeTree != nil }) {
		options.Tally.Warn("the job's time tree needs a server, so it is left out")
	}
	p := plan.NewJob(spec, plan.Part{NoQueries: true}, plan.Config{Memory: options.Memory, KeepBadRows: options.Rejects != nil, Tally: options.Tally})
	elements, err := build(ctx, p, spec, open, pipeline.Options{Rejects: options.Rejects, Tally: options.Tally})
	if err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return elements, nil
}

func build(ctx context.Context, p *plan.Job, spec *job.Job, open sources.Opener, options pipeline.Options) (graph.ElementReader, error) {
	err := p.Read(ctx, func(name string, o sources.Options) (graph.RowReader, error) {
		reader, err := open(ctx, spec.Sources[name].Location, o)
		_, isQueue := graph.As[graph.Queue](reader)
		if isQueue {
			return nil, errors.Join(graph.Usagef("a queue has no end, so its job can only write to Neo4j"), reader.Close())
		}
		return reader, err
	})
	if err != nil {
		return nil, err
	}
	if err := p.Reject(options); err != nil {
		return nil, err
	}
	options.Tally.Begin("building the graph", nil)
	return p.Graph(ctx, options)
}
