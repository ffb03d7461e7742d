package layout

import (
	"context"
	"math"
	"sync/atomic"
)

// Diagram is [Force] for a graph whose edges must all have room for a caption, such as a model. It makes the edges of
// each small component about equally long.
func Diagram(ctx context.Context, g Graph) ([]Point, error) {
	const mostEvened, edgeLength, gap = 200, 200, 70
	parts := newNetwork(g).components()
	for _, part := range parts {
		if err := part.arrange(ctx, Steps(len(g.Nodes)), gap, new(atomic.Int64)); err != nil {
			return nil, err
		}
		if part.size() == 1 || part.size() > mostEvened {
			continue
		}
		part.even(edgeLength)
		if err := part.separate(ctx, gap, nil); err != nil {
			return nil, err
		}
	}
	pack(parts, gap)
	return placesOf(parts, len(g.Nodes)), nil
}

// even moves each node to where its distance from every other best matches the hops between them, by stress
// majorization (Gansner, Koren and North, 2004).
func (n *network) even(edgeLength float64) {
	// Distance grows more slowly than hops, which bends a long chain instead of leaving it a thin line.
	const rounds, bend = 200, 0.82
	wanted := make([][]float64, n.size())
	for i := range wanted {
		hops := n.unreached()
		n.walk(hops, int32(i))
		for _, count := range hops {
			wanted[i] = append(wanted[i], edgeLength*math.Pow(float64(count), bend))
		}
	}
	for range rounds {
		for i, distances := range wanted {
			var sum Point
			var weights float64
			for other, distance := range distances {
				away := n.places[i].minus(n.places[other])
				if distance == 0 || away.squared() == 0 {
					continue
				}
				weight := 1 / (distance * distance)
				best := n.places[other].plus(away.times(distance / away.length()))
				sum = sum.plus(best.times(weight))
				weights += weight
			}
			n.places[i] = sum.times(1 / weights)
		}
	}
}
