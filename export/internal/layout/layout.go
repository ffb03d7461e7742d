// Package layout places the nodes of a graph in the plane.
//
// The places depend on the graph alone, not on the order of its elements or the number of cores: the nodes are first
// put into an order of their own, nothing is random, and every sum is taken by one goroutine in that order.
package layout

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Graph is what a layout needs to know of a graph.
type Graph struct {
	Nodes []Node
	// Edges hold indexes into Nodes. Their direction, repeats and loops make no difference.
	Edges [][2]int32
}

// Node is a disc to be placed.
type Node struct {
	// Kind is a hash of the labels, and Content one of the properties.
	Kind, Content uint64
	// ID orders the nodes that neither their hashes nor their neighbours tell apart.
	ID     string
	Radius float64
}

// Point is a place, with Y going up.
type Point struct{ X, Y float64 }

func (p Point) plus(q Point) Point    { return Point{p.X + q.X, p.Y + q.Y} }
func (p Point) minus(q Point) Point   { return Point{p.X - q.X, p.Y - q.Y} }
func (p Point) times(f float64) Point { return Point{p.X * f, p.Y * f} }
func (p Point) squared() float64      { return p.X*p.X + p.Y*p.Y }
func (p Point) length() float64       { return math.Sqrt(p.squared()) }

// Steps returns how many steps of ForceAtlas 2 a graph with so many nodes gets. A large graph can do with few, because
// its nodes start near their places.
func Steps(nodes int) int { return min(max(1_500_000/max(nodes, 1), 150), 500) }

// Force returns a place for each node, by ForceAtlas 2. Each connected component is laid out by itself, and gets a
// rectangle of its own. Done grows to the number of nodes times [Steps].
func Force(ctx context.Context, g Graph, done *atomic.Int64) ([]Point, error) {
	parts := newNetwork(g).components()
	steps, gap := Steps(len(g.Nodes)), gapFor(len(g.Nodes))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, part := range parts {
		group.Go(func() error { return part.arrange(ctx, steps, gap, done) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	pack(parts, gap)
	return placesOf(parts, len(g.Nodes)), nil
}

// Grid returns places in rows and columns, with the nodes of each kind together.
func Grid(nodes []Node) []Point {
	parts := newNetwork(Graph{Nodes: nodes}).components()
	pack(parts, gapFor(len(nodes)))
	return placesOf(parts, len(nodes))
}

// gapFor returns the room to leave between two nodes. A small graph gets enough for its captions.
func gapFor(nodes int) float64 { return min(3+400/math.Sqrt(float64(nodes)+1), 70) }

// arrange lays out a connected network.
func (n *network) arrange(ctx context.Context, steps int, gap float64, done *atomic.Int64) error {
	if n.size() == 1 {
		done.Add(int64(steps))
		return nil
	}
	n.sketch()
	forces := newAtlas(n)
	for step := range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		forces.step(float64(step) / float64(steps))
		done.Add(int64(n.size()))
	}
	n.scaleToRadii(gap)
	return n.separate(ctx, gap, nil)
}

// placesOf returns the places in the graph's own order, around the origin.
func placesOf(parts []*network, count int) []Point {
	places := make([]Point, count)
	for _, part := range parts {
		for i, place := range part.places {
			places[part.origins[i]] = place
		}
	}
	middle := boxAround(places).middle()
	for i := range places {
		places[i] = places[i].minus(middle)
	}
	return places
}

// inParallel calls work for pieces of the range from 0 to count, on all cores.
func inParallel(count int, work func(from, to int)) {
	const piece = 512
	if count <= piece {
		work(0, count)
		return
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for from := 0; from < count; from += piece {
		group.Go(func() error {
			work(from, min(from+piece, count))
			return nil
		})
	}
	_ = group.Wait() // No piece fails.
}

// sunflower returns the nth place of a spiral that fills the plane evenly, about one unit from its neighbours.
func sunflower(nth int) Point {
	sin, cos := math.Sincos(float64(nth) * 2 * math.Pi / (math.Phi * math.Phi))
	return Point{cos, sin}.times(0.6 * math.Sqrt(float64(nth)))
}

type box struct{ low, high Point }

func boxAround(points []Point) box {
	if len(points) == 0 {
		return box{}
	}
	b := box{points[0], points[0]}
	for _, p := range points {
		b.include(p)
	}
	return b
}

func (b *box) include(p Point) {
	b.low = Point{min(b.low.X, p.X), min(b.low.Y, p.Y)}
	b.high = Point{max(b.high.X, p.X), max(b.high.Y, p.Y)}
}

func (b box) size() Point   { return b.high.minus(b.low) }
func (b box) middle() Point { return b.low.plus(b.high).times(0.5) }

// largestFirst keeps the order of networks of one size.
func largestFirst(parts []*network) {
	slices.SortStableFunc(parts, func(a, b *network) int { return cmp.Compare(b.size(), a.size()) })
}
