package layout

import "math"

// pack moves the networks into rectangles that don't overlap. The rectangles fill columns from the left, each from the
// top, and together have about the shape of a screen.
func pack(parts []*network, gap float64) {
	boxes := make([]box, len(parts))
	for i, part := range parts {
		boxes[i] = part.bounds(gap)
	}
	const screen, upright = 1.6, 0.5
	height := heightFor(boxes, screen)
	var left float64
	for first := 0; first < len(parts); {
		count, column := fillColumn(boxes[first:], height)
		top := column.Y / 2
		for i := first; i < first+count; i++ {
			size := boxes[i].size()
			parts[i].shift(Point{left + column.X/2, top - size.Y/2}.minus(boxes[i].middle()))
			top -= size.Y
		}
		left += column.X
		if first == 0 { // A few stray nodes beside a large network make a block, not a thin line.
			height = min(height, heightFor(boxes[count:], upright))
		}
		first += count
	}
}

// heightFor returns the height at which the boxes would fill a rectangle with the given ratio of width to height.
func heightFor(boxes []box, shape float64) float64 {
	var area, tallest float64
	for _, b := range boxes {
		size := b.size()
		area += size.X * size.Y
		tallest = max(tallest, size.Y)
	}
	return max(tallest, math.Sqrt(area/shape))
}

// fillColumn returns how many of the boxes go into a column, at least one, and the size that they take.
func fillColumn(boxes []box, height float64) (count int, column Point) {
	for _, b := range boxes {
		size := b.size()
		if count > 0 && column.Y+size.Y > height {
			break
		}
		column = Point{max(column.X, size.X), column.Y + size.Y}
		count++
	}
	return count, column
}

// bounds returns the box around the nodes' discs, with a margin that grows with the network.
func (n *network) bounds(gap float64) box {
	b := boxAround(n.places)
	margin := gap/2 + 0.02*b.size().length()
	for i, place := range n.places {
		reach := Point{1, 1}.times(n.radii[i] + margin)
		b.include(place.minus(reach))
		b.include(place.plus(reach))
	}
	return b
}

func (n *network) shift(by Point) {
	for i := range n.places {
		n.places[i] = n.places[i].plus(by)
	}
}
