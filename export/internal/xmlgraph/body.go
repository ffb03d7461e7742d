package xmlgraph

import (
	"cmp"
	"context"
	"strconv"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
)

// Markup is what differs between the writers of the formats.
type Markup interface {
	// AppendNode appends all that is kept of a node until the end.
	AppendNode(dst []byte, node *graph.Node, properties []render.Property) []byte
	// AppendEdge appends the rest of an edge whose start tag is still open, up to its end tag.
	AppendEdge(dst []byte, r *graph.Relationship, properties []render.Property) []byte
	TakeRule(rule *graph.SchemaRule)
}

// Body holds the nodes and edges of a file until their attributes can be declared. With a Finish, it is a
// graph.ElementWriter.
type Body struct {
	Nodes, Edges *Section

	markup     Markup
	report     *render.Reporter
	space      *spill.Space
	edgeCount  int64
	properties []render.Property
}

// NewBody returns an empty body. Writing to it fails once the markup has left an error in the reporter.
func NewBody(markup Markup, report *render.Reporter) *Body {
	// The sections are written once and read once, in order, so more memory would gain nothing.
	space := spill.NewSpace(8 << 20)
	return &Body{
		Nodes: &Section{spool: space.NewSpool()}, Edges: &Section{spool: space.NewSpool()},
		markup: markup, report: report, space: space,
	}
}

// Write implements graph.ElementWriter.
func (b *Body) Write(_ context.Context, element graph.Element) (err error) {
	b.properties, err = render.Properties(b.properties, element)
	if err != nil {
		return err
	}
	switch e := element.(type) {
	case *graph.Node:
		b.Nodes.Tail = b.markup.AppendNode(b.Nodes.Tail, e, b.properties)
		err = b.Nodes.spoolIfLong()
	case *graph.Relationship:
		dst := strconv.AppendInt(append(b.Edges.Tail, `<edge id="e`...), b.edgeCount, 10)
		dst = render.AppendID(append(dst, `" source="`...), e.Start)
		dst = append(render.AppendID(append(dst, `" target="`...), e.End), '"')
		b.Edges.Tail = append(b.markup.AppendEdge(dst, e, b.properties), "</edge>\n"...)
		b.edgeCount++
		err = b.Edges.spoolIfLong()
	case *graph.SchemaRule:
		b.markup.TakeRule(e)
	}
	return cmp.Or(err, b.report.Err)
}

// Close implements graph.ElementWriter.
func (b *Body) Close() error { return b.space.Close() }
