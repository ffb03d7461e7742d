// Package picture holds what the formats for viewers share: the captions, colours, sizes and places of nodes.
package picture

import (
	"context"
	"errors"
	"hash/fnv"
	"math"
	"strings"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/internal/layout"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// Past these sizes there is no layout unless one was asked for.
const (
	MostNodes         = 50_000
	mostRelationships = 5_000_000
)

// A web page draws this much at most.
const (
	PageNodes         = 20_000
	PageRelationships = 100_000
)

// Placer gathers what a layout needs to know of a graph, whose elements may come in any order.
type Placer struct {
	Layout export.Layout
	// Note, if set, hears of nodes that don't get the place that one would expect.
	Note func(message string)
	// OnLayout, if set, is given a meter when the layout begins.
	OnLayout func(meter func() (done, total int64))

	tooLarge bool
	nodes    []layout.Node
	sites    sites
	// numbers has one for each ID that a node or a relationship has named, and ends holds those numbers.
	numbers map[string]int32
	ends    [][2]int32
	text    []byte
}

// Spot is where a node is drawn, with Y going up.
type Spot struct{ X, Y, Radius float64 }

func (p *Placer) isOff() bool { return p.tooLarge || p.Layout == export.NoLayout }

// AddNode takes a node, with its properties in order.
func (p *Placer) AddNode(node *graph.Node, properties []render.Property) {
	if p.isOff() {
		return
	}
	if p.Layout == export.GeoLayout {
		p.sites.add(int32(len(p.nodes)), properties)
	}
	p.text = p.text[:0]
	for _, property := range properties {
		p.text = append(p.text, property.Name...)
		p.text = render.AppendText(p.text, property.Value)
	}
	p.nodes = append(p.nodes, layout.Node{Kind: Hash([]byte(LabelsKey(node.Labels))), Content: Hash(p.text), ID: strings.Clone(node.ID)})
	p.giveUpIfTooLarge()
}

// AddRelationship takes a relationship by the IDs of its ends.
func (p *Placer) AddRelationship(start, end string) {
	if p.isOff() {
		return
	}
	p.ends = append(p.ends, [2]int32{p.number(start), p.number(end)})
	p.giveUpIfTooLarge()
}

func (p *Placer) number(id string) int32 {
	number, known := p.numbers[id]
	if known {
		return number
	}
	if p.numbers == nil {
		p.numbers = map[string]int32{}
	}
	number = int32(len(p.numbers))
	p.numbers[strings.Clone(id)] = number
	return number
}

func (p *Placer) giveUpIfTooLarge() {
	if p.Layout == "" && (max(len(p.nodes), len(p.numbers)) > MostNodes || len(p.ends) > mostRelationships) {
		*p = Placer{Note: p.Note, tooLarge: true}
	}
}

// Place returns a spot for each node, in the order in which they were added, or none if there is no layout.
// It may be called once.
func (p *Placer) Place(ctx context.Context) ([]Spot, error) {
	if p.tooLarge {
		p.note("The graph has more than " + humanize.Comma(MostNodes) + " nodes or " + humanize.Comma(mostRelationships) +
			" relationships, so it is not laid out; --layout force does that all the same.")
	}
	if len(p.nodes) == 0 {
		return nil, nil
	}
	g := p.graph()
	places, err := p.run(ctx, g)
	if err != nil {
		return nil, err
	}
	return spotsAt(places, g.Nodes), nil
}

// Grid is [Placer.Place] with the nodes in rows and columns.
func (p *Placer) Grid() []Spot {
	g := p.graph()
	return spotsAt(layout.Grid(g.Nodes), g.Nodes)
}

// Diagram is [Placer.Place] with room for a caption on each relationship.
func (p *Placer) Diagram(ctx context.Context) ([]Spot, error) {
	g := p.graph()
	places, err := layout.Diagram(ctx, g)
	return spotsAt(places, g.Nodes), err
}

func spotsAt(places []layout.Point, nodes []layout.Node) []Spot {
	tenths := func(x float64) float64 { return math.Round(10*x)/10 + 0 } // Adding 0 makes -0 into 0.
	spots := make([]Spot, len(places))
	for i, place := range places {
		spots[i] = Spot{tenths(place.X), tenths(place.Y), nodes[i].Radius}
	}
	return spots
}

// Steps returns how many steps of ForceAtlas 2 [Placer.Place] takes, or 0.
func (p *Placer) Steps() int {
	if len(p.nodes) == 0 || p.Layout == export.GeoLayout {
		return 0
	}
	return layout.Steps(len(p.nodes))
}

// graph gives the nodes their radii, and leaves out the relationships that lack an end.
func (p *Placer) graph() layout.Graph {
	successors := make([]int32, len(p.numbers)) // of each number's node, so that 0 is none
	for i, node := range p.nodes {
		number, related := p.numbers[node.ID]
		if related {
			successors[number] = int32(i) + 1
		}
	}
	edges := p.ends[:0]
	degrees, largest := make([]int64, len(p.nodes)), int64(1)
	for _, ends := range p.ends {
		start, end := successors[ends[0]]-1, successors[ends[1]]-1
		if start < 0 || end < 0 {
			continue
		}
		edges = append(edges, [2]int32{start, end})
		degrees[start]++
		degrees[end]++
		largest = max(largest, degrees[start], degrees[end])
	}
	for i, degree := range degrees {
		p.nodes[i].Radius = Radius(degree, largest)
	}
	return layout.Graph{Nodes: p.nodes, Edges: edges}
}

func (p *Placer) run(ctx context.Context, g layout.Graph) ([]layout.Point, error) {
	var done atomic.Int64
	total := int64(len(g.Nodes)) * int64(p.Steps())
	if p.OnLayout != nil {
		p.OnLayout(func() (int64, int64) { return done.Load(), total })
	}
	if p.Layout != export.GeoLayout {
		return layout.Force(ctx, g, &done)
	}
	points := p.sites.onMap()
	if len(points) == 0 {
		return nil, errors.New("--layout geo needs nodes with a point property, or with numbers named latitude and longitude, " +
			"and no node has either: give them one, or choose --layout force")
	}
	if len(points) < len(g.Nodes) {
		p.note("Nodes with no point on this map are placed near their neighbours, or beside the map: " +
			humanize.Comma(int64(len(g.Nodes)-len(points))) + " of " + humanize.Comma(int64(len(g.Nodes))) + ".")
	}
	return layout.Pinned(ctx, g, points)
}

func (p *Placer) note(message string) {
	if p.Note != nil {
		p.Note(message)
	}
}

// Hash returns a number that is the same in every run.
func Hash(text []byte) uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write(text)
	// FNV alone would keep texts that differ in their last byte next to each other.
	sum := hash.Sum64()
	return (sum ^ sum>>32) * 0x9e3779b97f4a7c15
}
