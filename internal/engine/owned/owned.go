// Package owned narrows two graphs, a job's own and another, to what the job owns, so that they can be compared.
//
// A mapping owns the elements with its label or type and its key properties, narrowed by each constant in the key, and
// for relationships by the same of their ends. Of those it owns the labels and properties that it names, or gives to any
// of them. A node that the job only refers to counts by its label and key, as the end of a relationship.
package owned

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Builder reads all of a job's sources, and returns its graph.
type Builder func(spec *job.Job, open sources.Opener) (graph.ElementReader, error)

// Comparison holds the graph of a job, and knows what the job owns.
type Comparison struct {
	claims   *claims
	jobGraph graph.ElementReader
	space    *spill.Space
	other    *narrowed
}

// New builds the job's graph. Past memory bytes, what narrowing must remember goes to temporary files.
func New(spec *job.Job, open sources.Opener, build Builder, memory int64) (*Comparison, error) {
	claims := newClaims(spec)
	jobGraph, err := build(standalone(spec), func(ctx context.Context, name string, options sources.Options) (graph.RowReader, error) {
		rows, err := open(ctx, spec.Sources[name].Location, options)
		if err != nil {
			return nil, err
		}
		return claims.watch(name, rows), nil
	})
	if err != nil {
		return nil, err
	}
	return &Comparison{claims: claims, jobGraph: jobGraph, space: spill.NewSpace(memory)}, nil
}

// standalone returns a copy of a job that needs no other's nodes, since it makes those that it only refers to.
// Each source has its name for its location, which tells the opener whose rows it gives.
func standalone(spec *job.Job) *job.Job {
	copied := *spec
	copied.Sources = map[string]*job.Source{}
	for name, source := range spec.Sources {
		named := *source
		named.Location = name
		copied.Sources[name] = &named
	}
	copied.Relationships = nil
	for _, m := range spec.Relationships {
		creating := *m
		for _, e := range []*job.End{&creating.Start, &creating.End} {
			if isForeign(spec, *e) {
				e.Missing = job.MissingCreate
			}
		}
		copied.Relationships = append(copied.Relationships, &creating)
	}
	return &copied
}

// Narrow returns what the job gives, and what it owns of another graph, both with no schema. It may be called once.
// The readers must be read at the same time, or else the second first. Closing them does nothing.
func (c *Comparison) Narrow(other graph.ElementReader) (given, owned graph.ElementReader) {
	c.other = newNarrowed(other, c.claims, c.space)
	own := newNarrowed(c.jobGraph, c.claims, c.space)
	own.other = c.other
	return own, c.other
}

// PassedOver names some of the labels and properties that others have given to the job's elements, once those have
// been read. It also reports whether there are more.
func (c *Comparison) PassedOver() (names []string, more bool) {
	names = slices.Sorted(maps.Keys(c.other.passedOver))
	return names[:min(len(names), mostPassedOver)], len(names) > mostPassedOver
}

// Close frees the job's graph and the temporary files.
func (c *Comparison) Close() error {
	graphErr := c.jobGraph.Close()
	spaceErr := c.space.Close()
	return errors.Join(graphErr, spaceErr)
}

// watcher learns from a source's rows which names its mappings give. The job's graph can't tell: it shows neither
// which mapping gave a name, nor a property that is null in every row.
type watcher struct {
	graph.RowReader
	learners []func(graph.Row)
}

func (c *claims) watch(source string, rows graph.RowReader) *watcher {
	w := &watcher{RowReader: rows}
	text := shape.Detected(rows, c.spec.Sources[source].Text)
	for _, spec := range c.spec.Nodes {
		if spec.Source == source {
			w.learners = append(w.learners, c.nodeLearner(spec, text))
		}
	}
	for _, spec := range c.spec.Relationships {
		if spec.Source == source {
			w.learners = append(w.learners, c.relationshipLearner(spec, text))
		}
	}
	return w
}

func (w *watcher) Unwrap() graph.RowReader { return w.RowReader }

func (w *watcher) Next(ctx context.Context) (graph.Row, error) {
	row, err := w.RowReader.Next(ctx)
	if err != nil {
		return row, err
	}
	for _, learn := range w.learners {
		learn(row)
	}
	return row, nil
}

// nodeLearner leaves warnings and bad rows to the builder, which maps the same rows.
func (c *claims) nodeLearner(spec *job.Node, text sources.Text) func(graph.Row) {
	m := mapper.NewNodeMapper(spec, nil)
	m.ReadAs(text)
	return func(row graph.Row) {
		nodes, _ := m.Map(row)
		for _, node := range nodes {
			owner := c.ofNodes(nodeKind{spec, node.Label})
			owner.learn(node.Properties)
			for _, label := range node.ExtraLabels {
				owner.labels[label] = true
			}
		}
	}
}

func (c *claims) relationshipLearner(spec *job.Relationship, text sources.Text) func(graph.Row) {
	m := mapper.NewRelationshipMapper(spec, nil)
	m.ReadAs(text)
	return func(row graph.Row) {
		relationships, _ := m.Map(row)
		for _, r := range relationships {
			c.ofRelationships(relationshipKind{spec, r.Type, r.Start.Label, r.End.Label}).learn(r.Properties)
		}
	}
}

func (c *claim) learn(properties []mapper.Property) {
	for _, property := range properties {
		c.properties[property.Name] = true
	}
}
