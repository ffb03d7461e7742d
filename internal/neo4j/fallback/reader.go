package fallback

import (
	"context"

	"github.com/graphferry/graphferry/graph"
)

// Elements returns a graph with its properties converted.
func (c *Converter) Elements(from graph.ElementReader) graph.ElementReader { return &reader{from, c} }

type reader struct {
	graph.ElementReader
	converter *Converter
}

func (r *reader) Next(ctx context.Context) (graph.Element, error) {
	element, err := r.ElementReader.Next(ctx)
	switch e := element.(type) {
	case *graph.Node:
		e.Properties = r.converter.Map(e.Properties)
	case *graph.Relationship:
		e.Properties = r.converter.Map(e.Properties)
	}
	return element, err
}
