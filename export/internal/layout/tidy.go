package layout

import (
	"context"
	"math"
	"slices"
)

func (n *network) scale(factor float64) {
	for i := range n.places {
		n.places[i] = n.places[i].times(factor)
	}
}

// scaleToRadii makes the network just so large that half of the nodes are a gap away from their nearest. It measures a sample.
func (n *network) scaleToRadii(gap float64) {
	const sampleSize, crowdedShare = 300, 0.5
	var roominess []float64
	for i := 0; i < n.size(); i += 1 + n.size()/sampleSize {
		least := math.Inf(1)
		for other, place := range n.places {
			wanted := n.radii[i] + n.radii[other] + gap
			squared := place.minus(n.places[i]).squared()
			if squared > 0 {
				least = min(least, squared/(wanted*wanted))
			}
		}
		roominess = append(roominess, math.Sqrt(least))
	}
	slices.Sort(roominess)
	n.scale(1 / roominess[int(crowdedShare*float64(len(roominess)))])
}

// separate pushes apart the nodes that are less than a gap from each other. Those that are pinned, if any, stay.
func (n *network) separate(ctx context.Context, gap float64, pinned []bool) error {
	const mostRounds = 50
	if pinned == nil {
		pinned = make([]bool, n.size())
	}
	var meanRadius float64
	for _, radius := range n.radii {
		meanRadius += radius / float64(n.size())
	}
	earlier := grid{side: 4*meanRadius + 2*gap, squares: map[[2]int32][]int32{}}
	for range mostRounds {
		moved := false
		earlier.empty()
		for i := range int32(n.size()) {
			earlier.add(i, n.places[i], n.radii[i]+gap/2, func(other int32) {
				moved = n.pushApart(i, other, gap, pinned) || moved
			})
		}
		if !moved || ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

// pushApart reports whether it had to move either node. The smaller one gives way more.
func (n *network) pushApart(a, b int32, gap float64, pinned []bool) bool {
	away := n.places[a].minus(n.places[b])
	touching := n.radii[a] + n.radii[b]
	distance := away.length()
	// Being content with most of the gap lets the pushing come to an end.
	if distance >= touching+0.7*gap || pinned[a] && pinned[b] {
		return false
	}
	if distance == 0 {
		away = sunflower(int(a) + 1)
	}
	push := away.times((touching + gap - distance) / away.length())
	share := n.radii[b] / touching
	switch {
	case pinned[a]:
		share = 0
	case pinned[b]:
		share = 1
	}
	n.places[a] = n.places[a].plus(push.times(share))
	n.places[b] = n.places[b].minus(push.times(1 - share))
	return true
}

// grid finds the discs that may touch.
type grid struct {
	side    float64
	squares map[[2]int32][]int32
}

func (g *grid) empty() {
	for square, nodes := range g.squares {
		g.squares[square] = nodes[:0]
	}
}

// add enters a disc in each square that it reaches into, and meets the latest ones that are there already. Meeting all
// would take hours where a map has a whole town in one square.
func (g *grid) add(node int32, centre Point, radius float64, meet func(other int32)) {
	const mostMet = 64
	index := func(coordinate float64) int32 { return int32(math.Floor(coordinate / g.side)) }
	for x := index(centre.X - radius); x <= index(centre.X+radius); x++ {
		for y := index(centre.Y - radius); y <= index(centre.Y+radius); y++ {
			others := g.squares[[2]int32{x, y}]
			for _, other := range others[max(0, len(others)-mostMet):] {
				meet(other)
			}
			g.squares[[2]int32{x, y}] = append(others, node)
		}
	}
}
