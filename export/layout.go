package export

import "github.com/graphferry/graphferry/graph"

// Layout says how the nodes of a picture are placed. The zero value is [ForceLayout] for a graph of up to 50,000 nodes
// and 5,000,000 relationships, and [NoLayout] for a larger one, whose export then needs no more memory than any other.
type Layout string

// The layouts.
const (
	// ForceLayout draws related nodes together, with ForceAtlas 2.
	ForceLayout Layout = "force"
	// GeoLayout places nodes by a point property, or by their latitude and longitude.
	GeoLayout Layout = "geo"
	// NoLayout leaves the placing to the viewer.
	NoLayout Layout = "none"
)

// Check returns a *graph.UsageError if there is no such layout.
func (l Layout) Check() error {
	switch l {
	case "", ForceLayout, GeoLayout, NoLayout:
		return nil
	}
	return graph.Usagef("%q is no layout: choose %s, %s or %s", string(l), ForceLayout, GeoLayout, NoLayout)
}
