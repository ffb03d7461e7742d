package layout

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
)

// shape returns a graph in which each node is joined to those that its function names.
func shape(count int, joined func(node int) []int) Graph {
	var g Graph
	for i := range count {
		g.Nodes = append(g.Nodes, Node{ID: strconv.Itoa(i), Radius: 8})
		for _, other := range joined(i) {
			g.Edges = append(g.Edges, [2]int32{int32(i), int32(other)})
		}
	}
	return g
}

func force(t testing.TB, g Graph) []Point {
	t.Helper()
	var done atomic.Int64
	places, err := Force(t.Context(), g, &done)
	if want := int64(len(g.Nodes) * Steps(len(g.Nodes))); err != nil || done.Load() != want {
		t.Fatalf("got %v, with %d of %d done", err, done.Load(), want)
	}
	return places
}

func wantApart(t *testing.T, g Graph, places []Point) {
	t.Helper()
	for i, place := range places {
		for other := range i {
			distance := place.minus(places[other]).length()
			if math.IsNaN(distance) || distance < g.Nodes[i].Radius+g.Nodes[other].Radius || distance > 20_000 {
				t.Fatalf("node %d is at %v, and node %d at %v", i, place, other, places[other])
			}
		}
	}
}

func TestNodesDoNotOverlapWhateverTheShape(t *testing.T) {
	for name, joined := range map[string]func(int) []int{
		"no edges": func(int) []int { return nil },
		"loops":    func(i int) []int { return []int{i, i} },
		"pairs":    func(i int) []int { return []int{i &^ 1} },
		"path":     func(i int) []int { return []int{max(i-1, 0)} },
		"star":     func(int) []int { return []int{0} },
		"tree":     func(i int) []int { return []int{i / 3} },
		"two hubs": func(i int) []int { return []int{0, min(i, 1)} },
		"clique":   func(i int) []int { return rand.New(rand.NewPCG(1, 1)).Perm(i) },
	} {
		for _, count := range []int{0, 1, 2, 3, 60} {
			t.Run(name+"/"+strconv.Itoa(count), func(t *testing.T) {
				g := shape(count, joined)
				wantApart(t, g, force(t, g))
				places, err := Diagram(t.Context(), g)
				if err != nil {
					t.Fatal(err)
				}
				wantApart(t, g, places)
			})
		}
	}
}

func TestComponentsHaveRectanglesOfTheirOwn(t *testing.T) {
	var firsts []int // of each node's component
	for _, size := range []int{1, 40, 2, 1, 90, 7, 7, 1, 3, 40, 1} {
		firsts = append(firsts, slices.Repeat([]int{len(firsts)}, size)...)
	}
	places := force(t, shape(len(firsts), func(i int) []int { return []int{firsts[i] + (i-firsts[i])/2} }))
	members := map[int][]Point{}
	for i, first := range firsts {
		members[first] = append(members[first], places[i].plus(Point{8, 8}), places[i].minus(Point{8, 8}))
	}
	for first := range members {
		for other := range members {
			a, b := boxAround(members[first]), boxAround(members[other])
			if first != other && a.low.X < b.high.X && b.low.X < a.high.X && a.low.Y < b.high.Y && b.low.Y < a.high.Y {
				t.Errorf("the components at %v and %v overlap", a, b)
			}
		}
	}
}

func TestAMeshUnfolds(t *testing.T) {
	const side = 15
	places := force(t, shape(side*side, func(i int) []int { return []int{i - min(i%side, 1), i - side*min(i/side, 1)} }))
	turns := map[bool]int{}
	for i := side; i < side*side; i++ {
		if i%side > 0 {
			left, up := places[i-1].minus(places[i]), places[i-side].minus(places[i])
			turns[left.X*up.Y > left.Y*up.X]++
		}
	}
	if len(turns) != 1 {
		t.Errorf("the squares face both ways: %v", turns)
	}
}

func TestTheTreeComesNearTheExactRepulsion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	places, masses := make([]Point, 600), make([]float64, 600)
	for i := range places {
		places[i], masses[i] = Point{random.NormFloat64() * 500, random.NormFloat64() * 200}, float64(1+random.IntN(9))
	}
	places[1], places[2] = places[0], places[0]
	tree := newQuadtree(masses)
	tree.build(places)
	var errs, forces float64
	for _, place := range places {
		var exact Point
		for i, other := range places {
			if other != place {
				exact = exact.plus(place.minus(other).times(masses[i] / place.minus(other).squared()))
			}
		}
		errs += tree.repulsion(place).minus(exact).length()
		forces += exact.length()
	}
	if !(errs/forces < 0.06) {
		t.Errorf("the forces are off by %.3f", errs/forces)
	}
}

func TestADiagramHasEvenEdges(t *testing.T) {
	g := shape(12, func(i int) []int { return []int{max(i-1, 0) * min(i/6, 1)} }) // a star with a tail
	places, err := Diagram(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	for _, edge := range g.Edges[1:] {
		if length := places[edge[0]].minus(places[edge[1]]).length(); length < 160 || length > 260 {
			t.Errorf("the edge %v is %.0f long", edge, length)
		}
	}
}

func TestALayoutCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var done atomic.Int64
	_, err := Force(ctx, shape(50, func(i int) []int { return []int{i / 2} }), &done)
	if !errors.Is(err, context.Canceled) || done.Load() > 0 {
		t.Errorf("got %v after %d", err, done.Load())
	}
}

func BenchmarkForce(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	g := shape(20_000, func(i int) []int {
		inCluster := func() int { return i%10 + 10*random.IntN(i/10+1) }
		if i%10 == i/10%10 {
			return []int{inCluster(), random.IntN(i + 1)}
		}
		return []int{inCluster(), inCluster(), inCluster()}
	})
	for b.Loop() {
		force(b, g)
	}
}
