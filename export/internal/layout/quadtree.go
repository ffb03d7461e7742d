package layout

// quadtree sums the repulsion of all nodes as Barnes and Hut do: a group that is far enough away counts as one mass.
type quadtree struct {
	bodies []body
	// cells holds each cell before those inside it.
	cells []cell
}

type body struct {
	place Point
	mass  float64
	node  int32
}

type cell struct {
	centre Point
	mass   float64
	// near is the squared distance within which the cell must be opened: that of the corners of its bodies' box.
	near float32
	// after is the index of the first later cell that is not inside this one.
	after int32
}

func newQuadtree(masses []float64) quadtree {
	bodies := make([]body, len(masses))
	for i, mass := range masses {
		bodies[i] = body{mass: mass, node: int32(i)}
	}
	return quadtree{bodies: bodies}
}

func (t *quadtree) build(places []Point) {
	for i := range t.bodies {
		t.bodies[i].place = places[t.bodies[i].node]
	}
	t.cells = t.cells[:0]
	t.add(t.bodies)
}

// add appends the cell of some bodies, and the cells inside it.
func (t *quadtree) add(bodies []body) {
	if len(bodies) == 0 {
		return
	}
	index := len(t.cells)
	t.cells = append(t.cells, cell{centre: bodies[0].place, mass: bodies[0].mass, after: int32(index + 1)})
	if len(bodies) == 1 {
		return
	}
	bounds := box{bodies[0].place, bodies[0].place}
	var moment Point
	var mass float64
	for _, b := range bodies {
		bounds.include(b.place)
		moment = moment.plus(b.place.times(b.mass))
		mass += b.mass
	}
	middle := bounds.middle()
	left, right := partition(bodies, func(p Point) bool { return p.X < middle.X })
	isLow := func(p Point) bool { return p.Y < middle.Y }
	lowLeft, highLeft := partition(left, isLow)
	lowRight, highRight := partition(right, isLow)
	if len(highRight) == len(bodies) { // They are all in one place.
		t.cells[index].mass = mass
		return
	}
	for _, quarter := range [...][]body{lowLeft, highLeft, highRight, lowRight} {
		t.add(quarter)
	}
	t.cells[index] = cell{moment.times(1 / mass), mass, float32(bounds.size().squared()), int32(len(t.cells))}
}

func partition(bodies []body, isFirst func(Point) bool) (first, rest []body) {
	count := 0
	for i := range bodies {
		if isFirst(bodies[i].place) {
			bodies[i], bodies[count] = bodies[count], bodies[i]
			count++
		}
	}
	return bodies[:count], bodies[count:]
}

// repulsion returns the force on a mass of 1. A body at that very place adds nothing.
func (t *quadtree) repulsion(place Point) (force Point) {
	const softening = 1e-6
	cells := t.cells
	for i := 0; i < len(cells); {
		c := &cells[i]
		away := place.minus(c.centre)
		squared := away.squared()
		if squared < float64(c.near) {
			i++
			continue
		}
		force = force.plus(away.times(c.mass / (squared + softening)))
		i = int(c.after)
	}
	return force
}
