package picture

import (
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/layout"
	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// sites holds where nodes say that they are, by the nodes' indexes.
type sites struct {
	onGlobe, inPlane map[int32]layout.Point
}

// add takes a node's first point on the globe, or else its latitude and longitude, or else its first Cartesian point.
func (s *sites) add(node int32, properties []render.Property) {
	if s.onGlobe == nil {
		s.onGlobe, s.inPlane = map[int32]layout.Point{}, map[int32]layout.Point{}
	}
	named := layout.Point{X: math.NaN(), Y: math.NaN()}
	for _, p := range properties {
		switch strings.ToLower(p.Name) {
		case "longitude", "lon", "lng":
			named.X = number(p.Value)
		case "latitude", "lat":
			named.Y = number(p.Value)
		}
	}
	if isOnGlobe(named) {
		s.onGlobe[node] = named
	}
	for _, p := range slices.Backward(properties) {
		point, isPoint := p.Value.(graph.Point)
		site := layout.Point{X: point.X, Y: point.Y}
		switch {
		case !isPoint:
		case point.SRID == graph.WGS84 || point.SRID == graph.WGS84In3D:
			if isOnGlobe(site) {
				s.onGlobe[node] = site
			}
		case math.Abs(site.X) < math.MaxFloat32 && math.Abs(site.Y) < math.MaxFloat32:
			s.inPlane[node] = site
		}
	}
}

// number returns NaN for a value that is none.
func number(value any) float64 {
	switch v := value.(type) {
	case int64:
		return float64(v)
	case float64:
		return v
	}
	return math.NaN()
}

func isOnGlobe(p layout.Point) bool { return math.Abs(p.X) <= 180 && math.Abs(p.Y) <= 90 }

// onMap returns the sites on the globe in Mercator's projection, as web maps have it, or if there are none, the others.
func (s *sites) onMap() map[int32]layout.Point {
	if len(s.onGlobe) == 0 {
		return s.inPlane
	}
	const mostLatitude, radians = 85, math.Pi / 180
	west := s.westernEdge()
	points := make(map[int32]layout.Point, len(s.onGlobe))
	for node, site := range s.onGlobe {
		if site.X < west {
			site.X += 360
		}
		latitude := min(max(site.Y, -mostLatitude), mostLatitude)
		points[node] = layout.Point{X: site.X * radians, Y: math.Asinh(math.Tan(latitude * radians))}
	}
	return points
}

// westernEdge returns the longitude at which the map begins. That is the date line, unless the sites lie on both sides
// of it and leave more than half the globe empty, as the Pacific's islands do.
func (s *sites) westernEdge() float64 {
	var longitudes []float64
	for _, site := range s.onGlobe {
		longitudes = append(longitudes, site.X)
	}
	slices.Sort(longitudes)
	for i := 1; i < len(longitudes); i++ {
		if longitudes[i]-longitudes[i-1] > 180 {
			return longitudes[i]
		}
	}
	return -180
}
