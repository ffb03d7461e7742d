// Package gexf writes GEXF 1.3 for Gephi, and reads GEXF from 1.1 on.
//
// A written graph is ready to look at: nodes have places, captions, a colour for their labels and a size for their degree.
// Values that GEXF has no type for become text, and indexes and constraints are left out.
package gexf

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/version"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Options vary a writer.
type Options struct {
	// Caption lists the properties to show on a node, of which the first that it has is taken. By default, that is
	// its name, its title or the like.
	Caption []string
	// Layout says how the nodes are placed.
	Layout export.Layout
	// Losses hears what GEXF can't hold.
	Losses *export.Losses
	// Warn, if set, hears of a caption that no node has.
	Warn func(message string)
	// Note, if set, hears what may surprise about the layout. It also hears, in one message and in place of Losses, of
	// the indexes and constraints and of the values that become text.
	Note func(message string)
	// OnLayout, if set, is given a meter, like graph.Meter's method, when the layout begins.
	OnLayout func(meter func() (done, total int64))
}

type writer struct {
	*xmlgraph.Body
	out                      io.Writer
	warn                     func(string)
	report                   render.Reporter
	captions                 *picture.Captions
	omissions                *omissions
	palette                  picture.Palette
	placer                   picture.Placer
	degrees                  *degrees
	nodeColumns, edgeColumns xmlgraph.Columns
	text                     []byte
}

// NewWriter returns a writer of GEXF to out. Attributes must be declared first, so nothing reaches out before Finish;
// until then the elements wait in temporary files.
func NewWriter(out io.Writer, o Options) graph.ElementWriter {
	w := &writer{
		out: out, warn: o.Warn, report: render.Reporter{Losses: o.Losses, Err: o.Layout.Check()}, captions: picture.NewCaptions(o.Caption),
		placer: picture.Placer{Layout: o.Layout, Note: o.Note, OnLayout: o.OnLayout}, degrees: newDegrees(),
		nodeColumns: xmlgraph.Columns{Prefix: "n"}, edgeColumns: xmlgraph.Columns{Prefix: "e"},
	}
	w.omissions = newOmissions(o, &w.report)
	w.Body = xmlgraph.NewBody(w, &w.report)
	return w
}

// AppendNode keeps a node's ID, its index in the palette, and its text up to its looks, which are known last.
func (w *writer) AppendNode(dst []byte, node *graph.Node, properties []render.Property) []byte {
	w.placer.AddNode(node, properties)
	text := render.AppendID(append(w.text[:0], `<node id="`...), node.ID)
	text = xmlgraph.AppendShown(append(text, `" label="`...), w.captions.Of(node, properties))
	text = append(text, `"><attvalues>`...)
	if len(node.Labels) > 0 {
		text = append(xmlgraph.LossyLabels(openValue(text, xmlgraph.LabelsColumn), node.Labels, &w.report), `"/>`...)
	}
	w.text = w.values(text, &w.nodeColumns, properties)
	dst = codec.AppendString(dst, node.ID)
	dst = codec.AppendInt(dst, w.palette.Add(node.Labels))
	return codec.AppendBytes(dst, w.text)
}

func (w *writer) AppendEdge(dst []byte, r *graph.Relationship, properties []render.Property) []byte {
	w.placer.AddRelationship(r.Start, r.End)
	if err := w.degrees.count(r.Start, r.End); err != nil {
		w.report.Err = err
	}
	w.text = xmlgraph.LossyType(w.text[:0], r.Type, &w.report)
	dst = append(append(dst, ` kind="`...), w.text...)
	dst = append(append(dst, `" label="`...), w.text...)
	weight := r.Properties["weight"]
	if xmlgraph.IsWeight(weight) {
		dst = render.AppendText(append(dst, `" weight="`...), weight)
	}
	dst = append(openValue(append(dst, `"><attvalues>`...), xmlgraph.TypeColumn), w.text...)
	return w.values(append(dst, `"/>`...), &w.edgeColumns, properties)
}

func (w *writer) TakeRule(rule *graph.SchemaRule) {
	w.captions.TakeRule(rule)
	w.omissions.addRule(rule)
}

func openValue(dst []byte, column string) []byte {
	return append(append(append(dst, `<attvalue for="`...), column...), `" value="`...)
}

func (w *writer) values(dst []byte, columns *xmlgraph.Columns, properties []render.Property) []byte {
	for _, p := range properties {
		if !p.Type.Plain() {
			w.omissions.addText(p)
		}
		dst = append(xmlgraph.LossyValue(openValue(dst, columns.Add(p.Name, p).ID), p, &w.report), `"/>`...)
	}
	return append(dst, "</attvalues>"...)
}

// namespace is that of our two attributes. On the root, gf:format is the version; Gephi ignores prefixes, so it would take
// gf:version for that of GEXF. On an attribute, gf:name is the property's name, as JSON, where the title is another.
const namespace = "urn:graphferry"

const head = `<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3" xmlns:gf="` + namespace + `" gf:format="%d">
<meta><creator>graphferry</creator>%s</meta>
<graph defaultedgetype="directed" mode="static">
`

func (w *writer) Finish(ctx context.Context) error {
	w.captions.WarnOfUnused(w.warn)
	// NetworkX keeps its own data under the titles that are reserved here.
	dst := w.declare(fmt.Appendf(nil, head, version.Current, w.description()), "node", &w.nodeColumns, xmlgraph.LabelsColumn, "label", "viz")
	dst = w.declare(dst, "edge", &w.edgeColumns, xmlgraph.TypeColumn, "label", "id", "key", "networkx_key")
	if w.report.Err != nil {
		return w.report.Err
	}
	spots, err := w.placer.Place(ctx)
	if err != nil {
		return err
	}
	w.omissions.tell()
	if _, err := w.out.Write(append(dst, "<nodes>\n"...)); err != nil {
		return err
	}
	if err := w.writeNodes(ctx, spots); err != nil {
		return err
	}
	w.Edges.Tail = append(w.Edges.Tail, "</edges>\n</graph>\n</gexf>\n"...)
	return w.Edges.CopyTo(ctx, w.out, []byte("</nodes>\n<edges>\n"))
}

func (w *writer) description() string {
	if w.placer.Steps() == 0 {
		return ""
	}
	return fmt.Sprintf("<description>Laid out by ForceAtlas 2 in %d steps</description>", w.placer.Steps())
}

// declare appends the attributes of a class: first our own, then the properties.
func (w *writer) declare(dst []byte, class string, columns *xmlgraph.Columns, own string, reserved ...string) []byte {
	dst = fmt.Appendf(dst, "<attributes class=%q>\n<attribute id=%q title=%[2]q type=\"string\"/>\n", class, own)
	titles := columns.Titles(xmlgraph.InText, func(title string, _ *xmlgraph.Column) bool {
		return title == own || slices.Contains(reserved, title)
	})
	for i, column := range columns.All {
		dst = xmlgraph.AppendShown(fmt.Appendf(dst, `<attribute id="%s" title="`, column.ID), titles[i])
		dst = fmt.Appendf(dst, `" type="%s"`, xmlgraph.TypeName(column.Kind()))
		if titles[i] != column.Name {
			dst = append(xmlgraph.AppendJSON(append(dst, ` gf:name="`...), w.report.JSON(nil, column.Name)), '"')
		}
		dst = append(dst, "/>\n"...)
		w.reportMixed(column)
	}
	return append(dst, "</attributes>\n"...)
}

// reportMixed reports the values that had to take the type of their column.
func (w *writer) reportMixed(column *xmlgraph.Column) {
	for kind, count := range column.Counts {
		if graph.Kind(kind) == column.Kind() {
			continue
		}
		what := fmt.Sprintf("property %s has values of several types, so each %s becomes a %s", column.Name, graph.Kind(kind), column.Kind())
		for range count {
			w.report.Lose(what)
		}
	}
}

// writeNodes gives each node its colour, its size and, if there are spots, its place.
func (w *writer) writeNodes(ctx context.Context, spots []picture.Spot) error {
	var colors []string
	for _, color := range w.palette.Colors() {
		colors = append(colors, fmt.Sprintf(`<viz:color r="%d" g="%d" b="%d"/>`, color[0], color[1], color[2]))
	}
	return w.Nodes.Replay(ctx, func(chunk []byte) error {
		text := w.text[:0]
		for records := codec.Decoder(chunk); len(records) > 0; {
			radius, err := w.degrees.radius(records.Bytes())
			if err != nil {
				return err
			}
			color := colors[records.Int()]
			text = append(text, records.Bytes()...)
			text = append(text, color...)
			if len(spots) > 0 {
				text = fmt.Appendf(text, `<viz:position x="%g" y="%g" z="0"/>`, spots[0].X, spots[0].Y)
				spots = spots[1:]
			}
			text = strconv.AppendFloat(append(text, `<viz:size value="`...), radius, 'f', -1, 64)
			text = append(text, "\"/></node>\n"...)
		}
		w.text = text
		_, err := w.out.Write(text)
		return err
	})
}

func (w *writer) Close() error { return errors.Join(w.degrees.space.Close(), w.Body.Close()) }
