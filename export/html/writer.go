// Package html writes a graph as one web page that opens with no network. The page shows the model and the graph, with
// search, filters and each node's properties. It is for looking at, and can't be read back.
//
// Of a graph with more than 20,000 nodes or 100,000 relationships, a page has the whole model and a connected sample.
package html

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Options vary a writer.
type Options struct {
	// Title heads the page; "Graph" by default.
	Title string
	// Caption lists the properties to show on a node, of which the first that it has is taken. By default, that is
	// its name or its key.
	Caption []string
	// Layout says how the nodes are placed. With export.NoLayout they stand in a grid.
	Layout export.Layout
	// Losses hears that the page has only a sample, or shortens values, unless Note does. If it is nil, either is an error.
	Losses *export.Losses
	// Warn, if set, hears of a caption that no node has.
	Warn func(message string)
	// Note, if set, hears in one message what the page can't hold, and what may surprise about the layout.
	Note func(message string)
	// OnLayout, if set, is given a meter, like graph.Meter's method, when the layout begins.
	OnLayout func(meter func() (done, total int64))
}

type writer struct {
	out      io.Writer
	options  Options
	captions *picture.Captions
	model    *model
	store    *store

	properties []render.Property
	record     []byte
}

// NewWriter returns a writer of a page to out. Nothing reaches out before Finish; until then the elements wait in
// temporary files.
func NewWriter(out io.Writer, o Options) graph.ElementWriter {
	return &writer{out: out, options: o, captions: picture.NewCaptions(o.Caption), model: newModel(), store: newStore()}
}

func (w *writer) Write(_ context.Context, element graph.Element) (err error) {
	w.properties, err = render.Properties(w.properties, element)
	if err != nil {
		return err
	}
	switch e := element.(type) {
	case *graph.Node:
		w.record = codec.AppendElement(w.record[:0], e)
		return w.store.addNode(e.ID, w.model.addNode(e.Labels, w.properties), w.record)
	case *graph.Relationship:
		w.model.addRelationship(e.Type, w.properties)
		w.record = codec.AppendElement(w.record[:0], e)
		_, err = w.store.relationships.Append(w.record)
	case *graph.SchemaRule:
		w.captions.TakeRule(e)
		w.model.rules = append(w.model.rules, e)
	}
	return err
}

func (w *writer) Finish(ctx context.Context) error {
	if err := w.options.Layout.Check(); err != nil {
		return err
	}
	if err := w.store.countLinks(ctx, w.model); err != nil {
		return err
	}
	shown, err := w.choose(ctx)
	if err != nil {
		return err
	}
	data := &pageData{Version: dataVersion, Title: cmp.Or(w.options.Title, "Graph")}
	if err := w.model.describe(ctx, data); err != nil {
		return err
	}
	drawn := newDrawing(w.model, w.captions, w.options)
	if err := drawn.fill(ctx, data, w.store, shown); err != nil {
		return err
	}
	w.captions.WarnOfUnused(w.options.Warn)
	if err := w.tell(data, drawn.shortened); err != nil {
		return err
	}
	return writePage(w.out, data)
}

// choose returns nil if the whole graph fits.
func (w *writer) choose(ctx context.Context) (sample, error) {
	if w.model.nodes <= picture.PageNodes && w.model.relationships <= picture.PageRelationships {
		return nil, nil
	}
	return growSample(ctx, w.store, picture.PageNodes)
}

// tell says what the page can't hold.
func (w *writer) tell(data *pageData, shortened picture.Names) error {
	var message string
	nodes, relationships := int64(len(data.Nodes)), int64(len(data.Relationships))
	if nodes < data.NodeCount || relationships < data.RelationshipCount {
		message = fmt.Sprintf("has the whole model and a connected sample: %s of %s nodes and %s of %s relationships",
			humanize.Comma(nodes), humanize.Comma(data.NodeCount), humanize.Comma(relationships), humanize.Comma(data.RelationshipCount))
	}
	if len(shortened) > 0 {
		if message != "" {
			message += "; it "
		}
		message += fmt.Sprintf("shortens the values of %s to %d characters", shortened, longestValue)
	}
	switch {
	case message == "":
		return nil
	case w.options.Losses == nil || w.options.Note == nil:
		return w.options.Losses.Add("the page " + message)
	}
	w.options.Note("The page " + message + ".")
	return nil
}

func (w *writer) Close() error { return w.store.space.Close() }
