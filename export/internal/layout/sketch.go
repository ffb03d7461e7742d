package layout

import (
	"math"
	"slices"
)

// sketch gives the nodes of a connected network their first places, by the method known as Pivot MDS: the plane
// that best keeps their distances from a few far-flung nodes. Forces alone would need thousands of steps to unfold a
// large graph.
func (n *network) sketch() {
	columns := n.squaredHopsFromPivots(min(n.size(), 40))
	centre(columns)
	products := make([][]float64, len(columns))
	for i, column := range columns {
		for _, other := range columns {
			products[i] = append(products[i], dot(column, other))
		}
	}
	first := mainAxis(products, nil)
	second := mainAxis(products, first)
	for i, column := range columns {
		for node, value := range column {
			n.places[node] = n.places[node].plus(Point{first[i], second[i]}.times(value))
		}
	}
	// Nodes with the same neighbours have the same place so far, and no force would ever part them.
	shake := 0.2 * math.Sqrt(n.meanSquaredEdge())
	for i := range n.places {
		n.places[i] = n.places[i].plus(Point{noise(2 * i), noise(2*i + 1)}.times(shake))
	}
}

// squaredHopsFromPivots returns a column for each pivot. Each pivot is the node farthest from the earlier ones.
func (n *network) squaredHopsFromPivots(count int) [][]float64 {
	columns := make([][]float64, count)
	nearest := slices.Repeat([]int32{math.MaxInt32}, n.size())
	for i := range columns {
		hops := n.unreached()
		n.walk(hops, int32(slices.Index(nearest, slices.Max(nearest))))
		columns[i] = make([]float64, n.size())
		for node, distance := range hops {
			columns[i][node] = float64(distance) * float64(distance)
			nearest[node] = min(nearest[node], distance)
		}
	}
	return columns
}

// centre makes the mean of every column and of every row 0.
func centre(columns [][]float64) {
	rowMeans := make([]float64, len(columns[0]))
	for _, column := range columns {
		var sum float64
		for _, value := range column {
			sum += value
		}
		for i := range column {
			column[i] -= sum / float64(len(column))
			rowMeans[i] += column[i] / float64(len(columns))
		}
	}
	for _, column := range columns {
		for i := range column {
			column[i] -= rowMeans[i]
		}
	}
}

// mainAxis returns the strongest eigenvector of a symmetric matrix that is at right angles to an earlier one, if any.
// It is all zeros if there is none.
func mainAxis(matrix [][]float64, earlier []float64) []float64 {
	axis, next := make([]float64, len(matrix)), make([]float64, len(matrix))
	for i := range axis {
		axis[i] = noise(i)
	}
	for range 60 {
		for i, row := range matrix {
			next[i] = dot(row, axis)
		}
		shared := dot(earlier, next)
		for i, value := range earlier {
			next[i] -= shared * value
		}
		length := math.Sqrt(dot(next, next)) + math.SmallestNonzeroFloat32
		for i := range axis {
			axis[i] = next[i] / length
		}
	}
	return axis
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// noise returns a number between -1 and 1 that looks random.
func noise(seed int) float64 { return float64(int64(mix(uint64(seed)))) / math.MaxInt64 }

func (n *network) meanSquaredEdge() float64 {
	var sum, count float64
	for i, others := range n.neighbours {
		for _, other := range others {
			sum += n.places[i].minus(n.places[other]).squared()
			count++
		}
	}
	return sum / count
}
