// Package graphml writes and reads GraphML.
//
// What it writes is valid, opens in Gephi, NetworkX and igraph, and loses nothing when this package reads it back.
// It also reads the files of those tools, and of APOC, yEd, Cytoscape and TinkerPop.
package graphml

import (
	"context"
	"fmt"
	"io"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
)

// Dialect names the reader that a file is written for.
type Dialect string

// The dialects. The zero value is graphferry's own, which is valid by GraphML's schema and loses nothing.
const (
	// Gephi loses nothing either, but is not valid: each edge has its type as an attribute, which keeps Gephi from
	// merging edges of different types, and a key's title may have spaces.
	Gephi     Dialect = "gephi"
	APOC      Dialect = "apoc"
	TinkerPop Dialect = "tinkerpop"
)

func (d Dialect) isForeign() bool { return d == APOC || d == TinkerPop }

// Options vary a writer.
type Options struct {
	Dialect Dialect
	// Caption lists the properties to show on a node, of which the first that it has is taken. By default, that is
	// its name, its title or the like. APOC and TinkerPop have no captions.
	Caption []string
	// Layout says how the nodes are placed in the dialect for Gephi. With their places they get colours and sizes.
	Layout export.Layout
	// Losses hears what APOC or TinkerPop can't be given.
	Losses *export.Losses
	// Warn, if set, hears of a caption that no node has.
	Warn func(message string)
	// Note, if set, hears when the dialect for Gephi would show more of the graph, and what may surprise about the layout.
	Note func(message string)
	// OnLayout, if set, is given a meter, like graph.Meter's method, when the layout begins.
	OnLayout func(meter func() (done, total int64))
}

// Check returns a *graph.UsageError if the options are wrong. A writer with such options fails at its first use.
func (o Options) Check() error {
	switch {
	case o.Dialect != "" && o.Dialect != Gephi && !o.Dialect.isForeign():
		return graph.Usagef("unknown GraphML dialect %q: choose %s, %s or %s, or none", o.Dialect, Gephi, APOC, TinkerPop)
	case o.Dialect.isForeign() && len(o.Caption) > 0:
		return graph.Usagef("the %s dialect has no captions: leave out --caption or --dialect", o.Dialect)
	case o.Dialect != Gephi && (o.Layout == export.ForceLayout || o.Layout == export.GeoLayout):
		return graph.Usagef("only GraphML for Gephi has positions: add --dialect gephi, or leave out --layout")
	}
	return o.Layout.Check()
}

// A dialect renders what differs between the readers.
type dialect interface {
	xmlgraph.Markup
	// head appends all that lies between the root's start tag and the graph.
	head(dst []byte) []byte
}

type writer struct {
	*xmlgraph.Body
	out     io.Writer
	dialect dialect
	report  *render.Reporter
}

// NewWriter returns a writer of GraphML to w. Keys must be declared first, so nothing reaches w before Finish; until
// then the elements wait in temporary files.
func NewWriter(w io.Writer, o Options) graph.ElementWriter {
	report := &render.Reporter{Losses: o.Losses, Err: o.Check()}
	var chosen dialect
	switch {
	case o.Dialect.isForeign():
		chosen = newForeign(o.Dialect, report)
	case o.Dialect == Gephi:
		chosen = &drawing{native: newNative(o, report), placer: picture.Placer{Layout: o.Layout, Note: o.Note, OnLayout: o.OnLayout}}
	default:
		chosen = newNative(o, report)
	}
	return &writer{Body: xmlgraph.NewBody(chosen, report), out: w, dialect: chosen, report: report}
}

func (w *writer) Finish(ctx context.Context) error {
	head := w.dialect.head([]byte(`<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<graphml xmlns="` + namespace + `">` + "\n"))
	if w.report.Err != nil {
		return w.report.Err
	}
	if err := w.writeNodes(ctx, head); err != nil {
		return err
	}
	w.Edges.Tail = append(w.Edges.Tail, "</graph>\n</graphml>\n"...)
	return w.Edges.CopyTo(ctx, w.out, nil)
}

func (w *writer) writeNodes(ctx context.Context, head []byte) error {
	drawn, isDrawn := w.dialect.(*drawing)
	if isDrawn {
		return drawn.writeNodes(ctx, w.out, head, w.Nodes)
	}
	return w.Nodes.CopyTo(ctx, w.out, append(head, graphStart...))
}

const (
	namespace  = "http://graphml.graphdrawing.org/xmlns"
	graphStart = `<graph id="G" edgedefault="directed">` + "\n"
	nodeEnd    = "</node>\n"
)

// openKey appends a key's declaration, except for its closing "/>".
func openKey(dst []byte, id, domain, title string, kind graph.Kind) []byte {
	dst = xmlgraph.AppendShown(fmt.Appendf(dst, `<key id="%s" for="%s" attr.name="`, id, domain), title)
	return fmt.Appendf(dst, `" attr.type="%s"`, xmlgraph.TypeName(kind))
}

// appendTextKey declares a key of strings.
func appendTextKey(dst []byte, id, domain, title string) []byte {
	return append(openKey(dst, id, domain, title, graph.KindString), "/>\n"...)
}

// openNode appends a node's start tag, except for its closing ">".
func openNode(dst []byte, node *graph.Node) []byte {
	return append(render.AppendID(append(dst, `<node id="`...), node.ID), '"')
}

// openData appends a data element's start tag, except for its closing ">".
func openData(dst []byte, key string) []byte {
	return append(append(append(dst, `<data key="`...), key...), '"')
}
