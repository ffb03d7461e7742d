package picture

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// Radius returns a node's radius, to two decimals. It grows with the root of its degree.
func Radius(degree, largestDegree int64) float64 {
	const smallest, largest = 8, 40
	share := float64(degree) / float64(largestDegree)
	return math.Round(100*(smallest+(largest-smallest)*math.Sqrt(share))) / 100
}

// Color is red, green and blue.
type Color [3]uint8

// Grey is the colour of nodes that have no other.
var Grey = Color{160, 160, 160}

// The colours are light, so that Gephi's black captions can be read on them.
var firstColors = [...]Color{
	{96, 165, 232}, {250, 170, 80}, {104, 198, 138}, {240, 120, 120}, {176, 142, 226},
	{72, 202, 206}, {232, 204, 72}, {240, 146, 200}, {190, 148, 116}, {170, 202, 80},
}

// NthColor goes on from the first colours around the colour wheel by the golden angle, which keeps neighbours apart.
func NthColor(n int) (color Color) {
	if n < len(firstColors) {
		return firstColors[n]
	}
	hue, lightness := 2*math.Pi*float64(n)/math.Phi, 130+float64(n%7)*9
	for i := range color {
		color[i] = uint8(lightness + 65*math.Cos(hue-float64(i)*2*math.Pi/3))
	}
	return color
}

// Palette gives each combination of labels its own colour. Its zero value is ready.
type Palette struct {
	numbers map[string]int64
	counts  []int64
}

// Past this many, nobody can tell colours apart, and the palette would only grow.
const mostColors = 1000

// Add counts a node, and returns its index in [Palette.Colors].
func (p *Palette) Add(labels []string) int64 {
	if p.numbers == nil {
		p.numbers, p.counts = map[string]int64{}, []int64{0}
	}
	key := LabelsKey(labels)
	number, known := p.numbers[key]
	if !known && len(labels) > 0 && len(p.numbers) < mostColors {
		number = int64(len(p.counts))
		p.numbers[strings.Clone(key)] = number
		p.counts = append(p.counts, 0)
	}
	p.counts[number]++
	return number
}

// Colors deals the colours out, the first to the most common labels, so that the order of the nodes makes no difference.
func (p *Palette) Colors() []Color {
	keys := slices.SortedFunc(maps.Keys(p.numbers), func(a, b string) int {
		return cmp.Or(cmp.Compare(p.counts[p.numbers[b]], p.counts[p.numbers[a]]), strings.Compare(a, b))
	})
	colors := slices.Repeat([]Color{Grey}, len(keys)+1)
	for rank, key := range keys {
		colors[p.numbers[key]] = NthColor(rank)
	}
	return colors
}

// LabelsKey returns one text for some labels, whatever their order.
func LabelsKey(labels []string) string {
	if len(labels) > 1 {
		labels = slices.Sorted(slices.Values(labels))
	}
	return strings.Join(labels, "\x00")
}
