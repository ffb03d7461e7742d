package graphml_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

func files(t *testing.T, format formattest.Format, graphs [][]graph.Element) (paths []string) {
	for _, elements := range graphs {
		file, _ := format.Write(t, elements...)
		paths = append(paths, testfiles.Write(t, "graph.graphml", file))
	}
	return paths
}

func TestTheSchemaOfGraphMLAcceptsOurFiles(t *testing.T) {
	everyCharacter := props{}
	for r := rune(1); r < 0x10100; r += 64 {
		var name strings.Builder
		for next := range rune(64) {
			name.WriteRune(r + next)
		}
		everyCharacter[name.String()] = true
	}
	graphs := [][]graph.Element{nil, graphtest.Awkward(), {&graph.Node{ID: "é 1", Labels: []string{"a:b"}, Properties: everyCharacter}}}
	for seed := range uint64(20) {
		graphs = append(graphs, graphtest.Random(seed, graphtest.Shape{Shuffled: true}))
	}
	sample := [][]graph.Element{formattest.Sample()}
	faults := viewertest.ValidateGraphML(t, slices.Concat(files(t, gephi, sample), files(t, tinkerPop, sample), files(t, native, graphs))...)
	if !strings.Contains(faults[0], "'label'") {
		t.Errorf("the validator says %q of an attribute that GraphML lacks", faults[0])
	}
	for i, fault := range faults[1:] {
		if fault != "" {
			t.Errorf("file %d: %s", i, fault)
		}
	}
}

func TestRealReaders(t *testing.T) {
	graphs := [][]graph.Element{graphtest.Awkward(), formattest.Sample()}
	for seed := range uint64(5) {
		graphs = append(graphs, graphtest.Random(seed, graphtest.Shape{Shuffled: true}))
	}
	paths := slices.Concat(files(t, native, graphs), files(t, gephi, graphs))
	for name, read := range map[string]func(testing.TB, ...string) []viewertest.View{
		"Gephi": viewertest.Gephi, "NetworkX": viewertest.NetworkX, "igraph": viewertest.Igraph,
	} {
		t.Run(name, func(t *testing.T) {
			views := read(t, paths...)
			for i, view := range views {
				count := formattest.Count(graphs[i%len(graphs)])
				view.Want(t, count[0], count[1])
			}
			awkward, sample := views[0], views[1]
			if port := sample.Find(t, "name", "Tórshavn"); port.Caption != "Tórshavn" || port.Columns["labels"] != ":Port" {
				t.Errorf("got the node %+v", port)
			}
			if route := sample.Find(t, "hours", "2.5"); route.Caption != "SAILS_TO" || route.Columns["relationship_type"] != "SAILS_TO" {
				t.Errorf("got the edge %+v", route)
			}
			if route := views[len(graphs)+1].Find(t, "hours", "2.5"); name == "Gephi" && route.Kind != "SAILS_TO" {
				t.Errorf("got the edge %+v in Gephi's dialect", route)
			}
			drawn := views[len(graphs)+1].Find(t, "name", "Tórshavn")
			if name == "Gephi" && (drawn.Color != "#60a5e8" || drawn.Size != 40 || math.Hypot(drawn.X, drawn.Y) > 100 || drawn.Columns["x"] != "") {
				t.Errorf("got the node %+v in Gephi's dialect", drawn)
			}
			if got := awkward.Find(t, "case", "keys that viewers reserve").Columns; got["size_"] != "XL" || got["id_"] != "mine" || got["x_"] != "mine" {
				t.Errorf("got the columns %v", got)
			}
			if got := awkward.Find(t, "case", "keys that differ by case").Columns; got["Name"] != "upper" || got["name"] != "lower" {
				t.Errorf("got the columns %v", got)
			}
		})
	}
}
