package html

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// longestValue keeps embeddings and documents from making a page too large to send.
const longestValue = 500

// drawing turns the elements that a page shows into its data.
type drawing struct {
	model     *model
	captions  *picture.Captions
	placer    picture.Placer
	shortened picture.Names
	inGrid    bool
}

func newDrawing(m *model, captions *picture.Captions, o Options) *drawing {
	placer := picture.Placer{Layout: o.Layout, Note: o.Note, OnLayout: o.OnLayout}
	if o.Layout != export.GeoLayout {
		placer.Layout = export.ForceLayout
	}
	return &drawing{model: m, captions: captions, placer: placer, shortened: picture.Names{}, inGrid: o.Layout == export.NoLayout}
}

// fill gives the page the nodes of a sample, or all if that is nil, and the relationships between them. Both are
// sorted, so that the page does not depend on the order in which they came.
func (d *drawing) fill(ctx context.Context, data *pageData, s *store, shown sample) error {
	nodes, err := d.nodes(ctx, s, shown)
	if err != nil {
		return err
	}
	relationships, err := d.relationships(ctx, s, shown)
	if err != nil {
		return err
	}
	for _, r := range relationships {
		d.placer.AddRelationship(r.startID, r.endID)
	}
	spots, err := d.place(ctx)
	if err != nil {
		return err
	}
	for i, spot := range spots {
		nodes[i].X, nodes[i].Y, nodes[i].Radius = spot.X, spot.Y, spot.Radius
	}
	slices.SortFunc(nodes, func(a, b nodeData) int {
		return cmp.Or(cmp.Compare(b.Radius, a.Radius), cmp.Compare(a.lot, b.lot), cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y))
	})
	data.Nodes, data.Relationships = nodes, joined(nodes, relationships)
	return nil
}

func (d *drawing) place(ctx context.Context) ([]picture.Spot, error) {
	if d.inGrid {
		return d.placer.Grid(), nil
	}
	return d.placer.Place(ctx)
}

func (d *drawing) nodes(ctx context.Context, s *store, shown sample) ([]nodeData, error) {
	nodes := []nodeData{}
	err := each(ctx, s.nodes, func(node *graph.Node) error {
		if shown != nil && !shown.has(node.ID) {
			return nil
		}
		properties, err := render.Properties(nil, node)
		if err != nil {
			return err
		}
		d.placer.AddNode(node, properties)
		caption, _ := shorten(d.captions.Of(node, properties))
		nodes = append(nodes, nodeData{
			id: node.ID, Caption: caption, Labels: d.model.labelIndexes(node.Labels), Properties: d.texts(properties),
			lot: picture.Hash([]byte(caption)),
		})
		return nil
	})
	return nodes, err
}

// relationships returns those between the nodes that are shown. If they are too many, it keeps those along which the
// sample grew, and a choice of the others that is the same in every run.
func (d *drawing) relationships(ctx context.Context, s *store, shown sample) ([]relationshipData, error) {
	var kept []relationshipData
	err := each(ctx, s.relationships, func(r *graph.Relationship) error {
		if shown != nil && (!shown.has(r.Start) || !shown.has(r.End)) {
			return nil
		}
		properties, err := render.Properties(nil, r)
		if err != nil {
			return err
		}
		texts := d.texts(properties)
		kept = append(kept, relationshipData{
			startID: r.Start, endID: r.End, Type: d.model.types[r.Type].index, Properties: texts,
			lot: picture.Hash([]byte(r.Start + r.Type + r.End + strings.Join(texts, ""))),
		})
		if len(kept) == 2*picture.PageRelationships {
			kept = thinned(kept, shown)
		}
		return nil
	})
	return thinned(kept, shown), err
}

func thinned(all []relationshipData, shown sample) []relationshipData {
	if len(all) <= picture.PageRelationships {
		return all
	}
	slices.SortFunc(all, func(a, b relationshipData) int { return cmp.Compare(a.lot, b.lot) })
	var needed, others []relationshipData
	tied := map[string]bool{} // the nodes that have a relationship to the one from which they were reached
	for _, r := range all {
		switch {
		case shown[r.startID] == r.endID && !tied[r.startID]:
			tied[r.startID] = true
			needed = append(needed, r)
		case shown[r.endID] == r.startID && !tied[r.endID]:
			tied[r.endID] = true
			needed = append(needed, r)
		default:
			others = append(others, r)
		}
	}
	return append(needed, others[:picture.PageRelationships-len(needed)]...)
}

// joined gives the relationships the indexes of their ends, and leaves out any that lacks one.
func joined(nodes []nodeData, relationships []relationshipData) []relationshipData {
	indexes := make(map[string]int, len(nodes))
	for i, node := range nodes {
		indexes[node.id] = i
	}
	whole := make([]relationshipData, 0, len(relationships))
	for _, r := range relationships {
		start, hasStart := indexes[r.startID]
		end, hasEnd := indexes[r.endID]
		if hasStart && hasEnd {
			r.Start, r.End = start, end
			whole = append(whole, r)
		}
	}
	slices.SortFunc(whole, func(a, b relationshipData) int {
		return cmp.Or(a.Start-b.Start, a.End-b.End, a.Type-b.Type, slices.Compare(a.Properties, b.Properties))
	})
	return whole
}

// texts returns each property's name and then its value.
func (d *drawing) texts(properties []render.Property) (texts []string) {
	for _, p := range properties {
		text, cut := shorten(graph.Text(p.Value))
		if cut {
			d.shortened.Add(p.Name)
		}
		texts = append(texts, p.Name, text)
	}
	return texts
}

func shorten(text string) (_ string, cut bool) {
	count := 0
	for offset := range text {
		if count == longestValue {
			return text[:offset] + "…", true
		}
		count++
	}
	return text, false
}
