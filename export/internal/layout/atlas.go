package layout

import "math"

// atlas moves the nodes of a connected network by ForceAtlas 2 (Jacomy, Venturini, Heymann and Bastian, 2014). Edges
// pull in step with their length. Nodes repel each other by the product of their masses over their distance, and a
// node's mass is its degree plus one.
type atlas struct {
	*network
	masses           []float64
	forces, previous []Point
	tree             quadtree
	speed            float64
	// gravity is the pull of the origin on a mass of 1 at a distance of 1, along each axis.
	gravity Point
}

func newAtlas(n *network) *atlas {
	a := &atlas{
		network: n, speed: 0.1,
		masses: make([]float64, n.size()), forces: make([]Point, n.size()), previous: make([]Point, n.size()),
	}
	var mass, squaredMasses, edges float64
	for i, others := range n.neighbours {
		a.masses[i] = float64(len(others) + 1)
		mass += a.masses[i]
		squaredMasses += a.masses[i] * a.masses[i]
		edges += float64(len(others)) / 2
	}
	// At rest, the squared lengths of the edges add up to about the products of the masses of all pairs. Starting at
	// that scale saves the steps in which the picture would only grow.
	pairs := (mass*mass - squaredMasses) / 2
	n.scale(math.Sqrt(pairs / edges / n.meanSquaredEdge()))
	a.tree = newQuadtree(a.masses)
	return a
}

// step moves every node once. Progress goes from 0 to 1 over all the steps.
func (a *atlas) step(progress float64) {
	a.forces, a.previous = a.previous, a.forces
	a.tree.build(a.places)
	a.adjustGravity()
	inParallel(a.size(), func(from, to int) {
		// Bodies that follow each other in the tree meet the same cells, which the processor's cache rewards.
		for _, body := range a.tree.bodies[from:to] {
			a.forces[body.node] = a.forceOn(body.node)
		}
	})
	a.adjustSpeed(progress)
	for i, force := range a.forces {
		swinging := a.masses[i] * force.minus(a.previous[i]).length()
		a.places[i] = a.places[i].plus(force.times(a.speed / (1 + math.Sqrt(a.speed*swinging))))
	}
}

func (a *atlas) forceOn(node int32) Point {
	place := a.places[node]
	force := a.tree.repulsion(place)
	force = force.minus(Point{a.gravity.X * place.X, a.gravity.Y * place.Y})
	force = force.times(a.masses[node])
	for _, other := range a.neighbours[node] {
		force = force.plus(a.places[other].minus(place))
	}
	return force
}

// adjustGravity lets strong gravity take up a share of the repulsion, whatever the network's scale. That keeps
// long branches from taking most of the picture. Its sideways pull draws the network towards the shape of a screen.
func (a *atlas) adjustGravity() {
	// A small network is pressed harder, which spreads its nodes evenly enough for all to have captions.
	share := 0.3 + 0.35*min(1, 80/float64(a.size()))
	var mass, across, upright float64
	for i, place := range a.places {
		mass += a.masses[i]
		across += a.masses[i] * place.X * place.X
		upright += a.masses[i] * place.Y * place.Y
	}
	sideways := min(max(0.4*across/upright, 0.3), 0.9)
	a.gravity = Point{sideways, 1}.times(share * mass * mass / 2 / (sideways*across + upright))
}

// adjustSpeed sets the speed as high as it can be without the nodes swinging to and fro more than is tolerated. The
// tolerance is higher for a large graph, and falls towards the end, so that the nodes come to rest.
func (a *atlas) adjustSpeed(progress float64) {
	var swinging, traction float64
	for i, force := range a.forces {
		swinging += a.masses[i] * force.minus(a.previous[i]).length()
		traction += a.masses[i] * force.plus(a.previous[i]).length() / 2
	}
	if swinging == 0 {
		return
	}
	heat := min(1, 4*(1-progress))
	tolerance := max(1, 0.1*math.Sqrt(float64(a.size()))) * heat * heat
	const mostRise = 1.5
	a.speed = min(tolerance*traction/swinging, mostRise*a.speed)
}
