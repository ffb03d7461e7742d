package graphml

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/export/internal/xmlgraph"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// The IDs and titles of the keys from which Gephi takes a node's place, size and colour.
var (
	spotKeys  = []string{"x", "y", "size"}
	colorKeys = []string{"r", "g", "b"}
)

func isDrawingKey(id string) bool {
	return slices.Contains(spotKeys, id) || slices.Contains(colorKeys, id)
}

// drawing is the dialect for Gephi. Places and colours are known last, so it keeps each node as a record:
// its index in the palette, and its text without the end tag.
type drawing struct {
	*native
	placer  picture.Placer
	palette picture.Palette
	spots   []picture.Spot
	text    []byte
}

func (d *drawing) AppendNode(dst []byte, node *graph.Node, properties []render.Property) []byte {
	d.placer.AddNode(node, properties)
	d.text = d.appendOpenNode(d.text[:0], node, properties)
	dst = codec.AppendInt(dst, d.palette.Add(node.Labels))
	return codec.AppendBytes(dst, d.text)
}

func (d *drawing) AppendEdge(dst []byte, r *graph.Relationship, properties []render.Property) []byte {
	d.placer.AddRelationship(r.Start, r.End)
	return d.native.AppendEdge(dst, r, properties)
}

// writeNodes lays the graph out, and writes what follows the other keys up to the first edge.
func (d *drawing) writeNodes(ctx context.Context, out io.Writer, head []byte, nodes *xmlgraph.Section) (err error) {
	d.spots, err = d.placer.Place(ctx)
	if err != nil {
		return err
	}
	if len(d.spots) > 0 {
		head = declareDrawing(head)
	}
	if _, err := out.Write(append(head, graphStart...)); err != nil {
		return err
	}
	colors := d.palette.Colors()
	return nodes.Replay(ctx, func(chunk []byte) error {
		d.text = d.text[:0]
		for records := codec.Decoder(chunk); len(records) > 0; {
			color := colors[records.Int()]
			d.text = append(d.text, records.Bytes()...)
			d.text = append(d.appendNextSpot(d.text, color), nodeEnd...)
		}
		_, err := out.Write(d.text)
		return err
	})
}

func declareDrawing(dst []byte) []byte {
	const key = `<key id="%s" for="node" attr.name="%[1]s" attr.type="%s"/>` + "\n"
	for _, id := range spotKeys {
		dst = fmt.Appendf(dst, key, id, "double")
	}
	for _, id := range colorKeys {
		dst = fmt.Appendf(dst, key, id, "long")
	}
	return dst
}

func (d *drawing) appendNextSpot(dst []byte, color picture.Color) []byte {
	if len(d.spots) == 0 {
		return dst
	}
	spot := d.spots[0]
	d.spots = d.spots[1:]
	for i, value := range []float64{spot.X, spot.Y, spot.Radius} {
		dst = fmt.Appendf(openData(dst, spotKeys[i]), ">%g</data>", value)
	}
	for i, value := range color {
		dst = fmt.Appendf(openData(dst, colorKeys[i]), ">%d</data>", value)
	}
	return dst
}
