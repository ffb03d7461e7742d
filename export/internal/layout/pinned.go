package layout

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// Pinned returns a place for each node, where some have a site: an index into the nodes, with a point in any unit. The
// sites keep their shape. A node with none goes near its neighbours, and if no path leads to a site, beside the rest.
// Of several nodes at one site, the largest is there and the others are around it.
func Pinned(ctx context.Context, g Graph, sites map[int32]Point) ([]Point, error) {
	whole := newNetwork(g)
	var starts []int32
	for i, origin := range whole.origins {
		_, hasSite := sites[origin]
		if hasSite {
			starts = append(starts, int32(i))
		}
	}
	slices.SortStableFunc(starts, func(a, b int32) int { return cmp.Compare(whole.radii[b], whole.radii[a]) })
	hops := whole.unreached()
	reached := whole.walk(hops, starts...)
	gap := gapFor(whole.size())
	scratch := make([]int32, whole.size())
	sited := whole.part(reached, scratch)
	if err := sited.settle(ctx, sites, gap); err != nil {
		return nil, err
	}
	parts := []*network{sited}
	for i, distance := range hops {
		if distance < 0 {
			whole.neighbours[i] = nil
			parts = append(parts, whole.part([]int32{int32(i)}, scratch))
		}
	}
	pack(parts, gap)
	return placesOf(parts, len(g.Nodes)), nil
}

// settle places a network whose nodes with sites come first, and whose other nodes each come after a neighbour.
func (n *network) settle(ctx context.Context, sites map[int32]Point, gap float64) error {
	for i := range len(sites) {
		n.places[i] = sites[n.origins[i]]
	}
	bounds := boxAround(n.places[:len(sites)])
	extent := max(bounds.size().X, bounds.size().Y)
	if extent == 0 {
		extent = 1
	}
	width := max(2000, 150*math.Sqrt(float64(n.size())))
	for i := range len(sites) {
		offset := n.places[i].minus(bounds.low)
		n.places[i] = Point{offset.X / extent, offset.Y / extent}.times(width)
	}
	for i := len(sites); i < n.size(); i++ {
		earlier, _ := slices.BinarySearch(n.neighbours[i], int32(i))
		for _, other := range n.neighbours[i][:earlier] {
			n.places[i] = n.places[i].plus(n.places[other].times(1 / float64(earlier)))
		}
	}
	pinned, crowds := make([]bool, n.size()), map[Point]int{}
	for i, place := range n.places {
		pinned[i] = i < len(sites) && crowds[place] == 0
		n.places[i] = place.plus(sunflower(crowds[place]).times(2*n.radii[i] + gap/2))
		crowds[place]++
	}
	return n.separate(ctx, gap/2, pinned)
}
