package layout

import (
	"cmp"
	"slices"
	"strings"
)

// network is a graph, or a part of one, with its nodes in an order that does not depend on the input's.
type network struct {
	// origins holds each node's index in the Graph.
	origins    []int32
	neighbours [][]int32
	radii      []float64
	places     []Point
}

func (n *network) size() int { return len(n.origins) }

func newNetwork(g Graph) *network {
	whole := &network{neighbours: make([][]int32, len(g.Nodes))}
	for i, node := range g.Nodes {
		whole.origins = append(whole.origins, int32(i))
		whole.radii = append(whole.radii, node.Radius)
	}
	for _, edge := range g.Edges {
		a, b := edge[0], edge[1]
		if a != b {
			whole.neighbours[a] = append(whole.neighbours[a], b)
			whole.neighbours[b] = append(whole.neighbours[b], a)
		}
	}
	for i, others := range whole.neighbours {
		slices.Sort(others)
		whole.neighbours[i] = slices.Compact(others)
	}
	hashes := surroundings(g.Nodes, whole.neighbours)
	order := slices.Clone(whole.origins)
	slices.SortStableFunc(order, func(a, b int32) int {
		return cmp.Or(
			cmp.Compare(g.Nodes[a].Kind, g.Nodes[b].Kind),
			cmp.Compare(hashes[a], hashes[b]),
			strings.Compare(g.Nodes[a].ID, g.Nodes[b].ID),
		)
	})
	return whole.part(order, make([]int32, len(order)))
}

// surroundings returns a hash of each node and of all that lies within a few edges of it.
func surroundings(nodes []Node, neighbours [][]int32) []uint64 {
	const reach = 3
	hashes, next := make([]uint64, len(nodes)), make([]uint64, len(nodes))
	for i, node := range nodes {
		hashes[i] = mix(mix(node.Kind) + node.Content)
	}
	for range reach {
		for i, others := range neighbours {
			sum := mix(hashes[i])
			for _, other := range others {
				sum += hashes[other]
			}
			next[i] = mix(sum)
		}
		hashes, next = next, hashes
	}
	return hashes
}

// mix scatters the bits of a number, as SplitMix64 does.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// part returns the network of some nodes, which must include all their neighbours, in the given order. It takes over
// their lists of neighbours, and uses newIndex, which has room for every node of n, as scratch space.
func (n *network) part(members, newIndex []int32) *network {
	for i, member := range members {
		newIndex[member] = int32(i)
	}
	part := &network{places: make([]Point, len(members))}
	for _, member := range members {
		others := n.neighbours[member]
		for i, other := range others {
			others[i] = newIndex[other]
		}
		slices.Sort(others)
		part.neighbours = append(part.neighbours, others)
		part.origins = append(part.origins, n.origins[member])
		part.radii = append(part.radii, n.radii[member])
	}
	return part
}

// components splits the network, which is of no use afterwards, into its connected parts, the largest first.
func (n *network) components() []*network {
	var parts []*network
	hops, scratch := n.unreached(), make([]int32, n.size())
	for i := range n.size() {
		if hops[i] < 0 {
			parts = append(parts, n.part(n.walk(hops, int32(i)), scratch))
		}
	}
	largestFirst(parts)
	return parts
}

// unreached returns the hops with which a walk begins.
func (n *network) unreached() []int32 { return slices.Repeat([]int32{-1}, n.size()) }

// walk goes breadth first from some nodes, and fills in the hops to each node that has none yet. It returns the nodes
// that it reached, the nearest first.
func (n *network) walk(hops []int32, starts ...int32) []int32 {
	reached := slices.Clone(starts)
	for _, start := range starts {
		hops[start] = 0
	}
	for i := 0; i < len(reached); i++ {
		for _, other := range n.neighbours[reached[i]] {
			if hops[other] < 0 {
				hops[other] = hops[reached[i]] + 1
				reached = append(reached, other)
			}
		}
	}
	return reached
}
