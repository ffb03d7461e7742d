package gexf

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/spill"
)

// palette gives each combination of labels its own colour, in the order of their first use.
type palette map[string]string

// Past this many, nobody can tell colours apart, and the palette would only grow.
const mostColors = 1000

// The colours are light, so that Gephi's black captions can be read on them.
var firstColors = [...][3]int{
	{126, 184, 232}, {250, 186, 106}, {140, 208, 160}, {240, 140, 140}, {188, 162, 226},
	{110, 212, 212}, {238, 218, 108}, {240, 166, 208}, {198, 164, 136}, {190, 214, 110},
}

// element returns the XML element with the colour for the labels.
func (p palette) element(labels []string) string {
	if len(labels) > 1 {
		labels = slices.Sorted(slices.Values(labels))
	}
	key := strings.Join(labels, "\x00")
	element, known := p[key]
	if known {
		return element
	}
	if len(labels) == 0 || len(p) == mostColors {
		return `<viz:color r="160" g="160" b="160"/>`
	}
	color := nthColor(len(p))
	p[key] = fmt.Sprintf(`<viz:color r="%d" g="%d" b="%d"/>`, color[0], color[1], color[2])
	return p[key]
}

// nthColor goes on from the first colours around the colour wheel by the golden angle, which keeps neighbours apart.
func nthColor(n int) (color [3]int) {
	if n < len(firstColors) {
		return firstColors[n]
	}
	hue, lightness := 2*math.Pi*float64(n)/math.Phi, 150+float64(n%7)*7
	for i := range color {
		color[i] = int(lightness + 60*math.Cos(hue-float64(i)*2*math.Pi/3))
	}
	return color
}

// degrees counts the relationships of each node.
type degrees struct {
	space   *spill.Space
	table   *spill.Table
	largest int64
	id      []byte
}

func newDegrees() *degrees {
	space := spill.NewSpace(80 << 20)
	return &degrees{space: space, table: space.NewTable(), largest: 1}
}

func (d *degrees) count(ends ...string) error {
	for _, id := range ends {
		d.id = append(d.id[:0], id...)
		degree, _, err := d.table.Get(d.id)
		if err == nil {
			_, err = d.table.Put(d.id, degree+1)
		}
		if err != nil {
			return err
		}
		d.largest = max(d.largest, degree+1)
	}
	return nil
}

// size returns a node's radius, to two decimals. Its area grows in step with its degree.
func (d *degrees) size(id []byte) (float64, error) {
	const smallest, largest = 8, 40
	degree, _, err := d.table.Get(id)
	share := float64(degree) / float64(d.largest)
	return math.Round(100*math.Sqrt(smallest*smallest+share*(largest*largest-smallest*smallest))) / 100, err
}
