package gexf_test

import (
	"encoding/xml"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/gexf"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

type spot struct {
	x, y, radius float64
	red          int
}

func (s spot) distance(to spot) float64 { return math.Hypot(s.x-to.x, s.y-to.y) }

// spotsIn returns how a file draws its nodes, by their captions.
func spotsIn(t *testing.T, file string) map[string]spot {
	t.Helper()
	type looks struct {
		X     float64 `xml:"x,attr"`
		Y     float64 `xml:"y,attr"`
		Value float64 `xml:"value,attr"`
		R     int     `xml:"r,attr"`
	}
	var document struct {
		Nodes []struct {
			Caption  string `xml:"label,attr"`
			Position looks  `xml:"position"`
			Size     looks  `xml:"size"`
			Color    looks  `xml:"color"`
		} `xml:"graph>nodes>node"`
	}
	if err := xml.Unmarshal([]byte(file), &document); err != nil {
		t.Fatal(err)
	}
	spots := map[string]spot{}
	for _, node := range document.Nodes {
		spots[node.Caption] = spot{node.Position.X, node.Position.Y, node.Size.Value, node.Color.R}
	}
	return spots
}

func written(t *testing.T, layout export.Layout, elements []graph.Element) (file string, notes []string) {
	t.Helper()
	var (
		out    strings.Builder
		losses export.Losses
	)
	note := func(message string) { notes = append(notes, message) }
	graphtest.WriteAll(t, gexf.NewWriter(&out, gexf.Options{Layout: layout, Losses: &losses, Note: note}), elements)
	formattest.Mention(t, losses.Warnings())
	return out.String(), notes
}

func TestPlantedClustersAreDrawnTogether(t *testing.T) {
	for seed, nodes := range []int{90, 300, 600} {
		elements := graphtest.Clusters(uint64(seed), nodes, 6)
		file, _ := written(t, "", elements)
		spots := spotsIn(t, file)
		var meanEdge, meanDistance float64
		relationships := graphtest.Only[*graph.Relationship](elements)
		for _, r := range relationships {
			meanEdge += spots["Port "+r.Start].distance(spots["Port "+r.End]) / float64(len(relationships))
		}
		for name, a := range spots {
			for other, b := range spots {
				meanDistance += a.distance(b) / float64(nodes*(nodes-1))
				if name != other && a.distance(b) < a.radius+b.radius {
					t.Fatalf("%s and %s overlap", name, other)
				}
			}
		}
		t.Logf("with %d nodes, the mean edge is %.2f of the mean distance", nodes, meanEdge/meanDistance)
		if !(meanEdge < 0.35*meanDistance) {
			t.Error("it should be under 0.35")
		}
	}
}

func TestThePictureDependsOnTheGraphAlone(t *testing.T) {
	draw := func(cores int) map[string]spot {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		elements := append(graphtest.Clusters(1, 600, 6), formattest.Ferries()...) // enough to be shared between cores
		random := rand.New(rand.NewPCG(uint64(cores), 0))
		random.Shuffle(len(elements), func(i, j int) { elements[i], elements[j] = elements[j], elements[i] })
		renamed := map[string]string{}
		for i, node := range graphtest.Only[*graph.Node](elements) {
			renamed[node.ID] = strconv.Itoa(i)
			node.ID = strconv.Itoa(i)
		}
		for _, r := range graphtest.Only[*graph.Relationship](elements) {
			r.Start, r.End = renamed[r.Start], renamed[r.End]
		}
		file, _ := written(t, "", elements)
		return spotsIn(t, file)
	}
	one, many := draw(1), draw(5)
	if !maps.Equal(one, many) || one["Kiel"] == one["Oslo"] {
		t.Errorf("Kiel is %v in one picture, and %v in the other", one["Kiel"], many["Kiel"])
	}
}

func TestALargeGraphIsLaidOutOnlyOnRequest(t *testing.T) {
	var elements []graph.Element
	for i := range 50_001 {
		elements = append(elements, &graph.Node{ID: strconv.Itoa(i)})
	}
	for _, c := range []struct {
		layout           export.Layout
		nodes, positions int
		notes            []string
	}{
		{"", 50_000, 50_000, nil},
		{"", 50_001, 0, []string{"not laid out; --layout force"}},
		{export.ForceLayout, 50_001, 50_001, nil},
		{export.NoLayout, 3, 0, nil},
	} {
		file, notes := written(t, c.layout, elements[:c.nodes])
		formattest.Mention(t, notes, c.notes...)
		if got := strings.Count(file, "<viz:position"); got != c.positions {
			t.Errorf("%+v: got %d positions", c, got)
		}
	}
}

func place(name string, properties props) *graph.Node {
	properties["name"] = name
	return &graph.Node{ID: name, Properties: properties}
}

func onGlobe(longitude, latitude float64) props {
	return props{"at": graph.Point{SRID: graph.WGS84, X: longitude, Y: latitude}}
}

func TestGeoDrawsAMap(t *testing.T) {
	file, notes := written(t, export.GeoLayout, []graph.Element{
		place("origin", onGlobe(0, 0)), place("east", onGlobe(10, 0)), place("north", props{"Latitude": int64(60), "Longitude": 0.0}),
		place("pier", onGlobe(10, 30)), place("quay", onGlobe(10, 30)),
		place("ferry", props{}), place("stray", props{"lat": 91.0, "lon": 0.0}),
		&graph.Relationship{Type: "CALLS_AT", Start: "ferry", End: "origin"}, &graph.Relationship{Type: "CALLS_AT", Start: "ferry", End: "north"},
	})
	formattest.Mention(t, notes, "2 of 7", "holds at as text")
	s := spotsIn(t, file)
	origin, east, north := s["origin"], s["east"], s["north"]
	const mercator = 7.5456 // 60° north is so many times as far as 10° east.
	if east.y != origin.y || north.x != origin.x || east.x < origin.x || math.Abs((north.y-origin.y)/(east.x-origin.x)-mercator) > 0.01 {
		t.Errorf("the map is out of shape: %v", s)
	}
	apart := s["pier"].distance(s["quay"])
	if apart < 16 || apart > 100 || math.Abs(s["ferry"].y-(origin.y+north.y)/2) > 1 || s["stray"].x <= east.x {
		t.Errorf("got %v", s)
	}
}

func TestGeoKeepsWestLeftOfEast(t *testing.T) {
	inPlane := func(x float64) props { return props{"at": graph.Point{SRID: graph.Cartesian, X: x}} }
	for _, pair := range [][2]props{{onGlobe(178, -18), onGlobe(-172, -14)}, {onGlobe(-74, 41), onGlobe(0, 51)}, {inPlane(-1e-9), inPlane(1e-9)}} {
		file, _ := written(t, export.GeoLayout, []graph.Element{place("west", pair[0]), place("east", pair[1])})
		if s := spotsIn(t, file); s["east"].x-s["west"].x < 1000 {
			t.Errorf("%v: got %v", pair, s)
		}
	}
}

func TestWhatGEXFCannotHoldIsOneNote(t *testing.T) {
	day := graph.Date{Year: 2024, Month: 1, Day: 1}
	rule := &graph.SchemaRule{Name: "key", Kind: graph.UniqueConstraint, Tokens: []string{"Port"}, Properties: []string{"name"}}
	_, notes := written(t, "", []graph.Element{rule, rule, place("a", props{"opened": day, "tags": []any{"x"}}), place("b", props{"opened": day})})
	formattest.Mention(t, notes, "GEXF leaves out 2 indexes and constraints, and holds opened and tags as text.")

	strict := gexf.NewWriter(&strings.Builder{}, gexf.Options{Note: func(string) {}})
	defer strict.Close()
	if err := strict.Write(t.Context(), rule); err == nil {
		t.Error("a constraint was left out, though no loss is allowed")
	}
}
