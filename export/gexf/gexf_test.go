package gexf_test

import (
	"io"
	"math"
	"strconv"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/gexf"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

type props = formattest.Props

var format = formattest.Format{
	NewReader: gexf.NewReader,
	NewWriter: func(w io.Writer, losses *export.Losses) graph.ElementWriter {
		return gexf.NewWriter(w, gexf.Options{Losses: losses})
	},
}

func TestStream(t *testing.T) { format.CheckStream(t) }

func TestLossesAreReported(t *testing.T) { formattest.CheckLosses(t, format.RoundTrip) }

func TestAPlainGraphSurvives(t *testing.T) {
	back, losses := format.RoundTrip(t, formattest.Sample()...)
	graphtest.Equal(t, back, formattest.Sample())
	formattest.Mention(t, losses)
}

func TestMixedTypesTakeTheirColumnsType(t *testing.T) {
	nodes := func(all ...props) (elements []graph.Element) {
		for i, properties := range all {
			elements = append(elements, &graph.Node{ID: strconv.Itoa(i), Properties: properties})
		}
		return elements
	}
	back, losses := format.RoundTrip(t, nodes(props{"n": int64(1), "m": true}, props{"n": int64(2), "m": "s"}, props{"n": 0.5})...)
	graphtest.Equal(t, back, nodes(props{"n": 1.0, "m": "true"}, props{"n": 2.0, "m": "s"}, props{"n": 0.5}))
	formattest.Mention(t, losses, "each integer becomes a float (2 times)", "each boolean becomes a string (once)")
}

func TestRealReaders(t *testing.T) {
	graphs := [][]graph.Element{graphtest.Awkward(), formattest.Ferries(), formattest.Large(600)}
	for seed := range uint64(5) {
		graphs = append(graphs, graphtest.Random(seed, graphtest.Shape{Shuffled: true}))
	}
	var paths []string
	for _, elements := range graphs {
		file, _ := format.Write(t, elements...)
		paths = append(paths, testfiles.Write(t, "graph.gexf", file))
	}
	gephi := viewertest.Gephi(t, paths...)
	for _, views := range [][]viewertest.View{gephi, viewertest.NetworkX(t, paths...)} {
		for i, view := range views {
			count := formattest.Count(graphs[i])
			view.Want(t, count[0], count[1])
		}
		if got := views[0].Find(t, "case", "keys that viewers reserve").Columns; got["size"] != "XL" || got["label_"] != "mine" {
			t.Errorf("got the columns %v", got)
		}
	}
	hub, port, country := gephi[1].Find(t, "name", "Kiel"), gephi[1].Find(t, "name", "Visby"), gephi[1].Find(t, "name", "Sweden")
	if hub.Caption != "Kiel" || hub.Columns["labels"] != ":Port" || hub.Size <= port.Size || hub.Color != port.Color || hub.Color == country.Color {
		t.Errorf("got the nodes %+v, %+v and %+v", hub, port, country)
	}
	file, _ := format.Write(t, graphs[1]...)
	if want := spotsIn(t, file)["Kiel"]; math.Hypot(hub.X-want.x, hub.Y-want.y) > 0.01 {
		t.Errorf("Gephi has Kiel at %v, %v, and the file at %v", hub.X, hub.Y, want)
	}
	if edge := gephi[0].Find(t, "case", "odd type"); edge.Kind != "lives in/near" || edge.Caption != edge.Kind {
		t.Errorf("got the edge %+v", edge)
	}
}

const dynamic = `<gexf xmlns="http://www.gexf.net/1.2draft" xmlns:viz="v"><graph defaultedgetype="undirected" mode="dynamic">
<attributes class="node"><attribute id="0" title="tags" type="liststring"><default>a|b</default></attribute>
<attribute id="1" title="n" type="integer"/></attributes>
<edges><edge source="a" target="b" label="calls" weight="2"/></edges>
<nodes><node id="a" label="Quay" start="1"><viz:size value="3"/><attvalues><attvalue for="1" value="1"/><attvalue for="1" value="2"/></attvalues>
<nodes><node id="b"/></nodes></node><node id="c" pid="a"><attvalues><attvalue id="0" value="[]"/></attvalues></node></nodes></graph></gexf>`

func TestWhatCannotBeCarriedIsWarnedOf(t *testing.T) {
	got, warnings := format.Read(t, dynamic)
	graphtest.Equal(t, got, []graph.Element{
		&graph.Node{ID: "a", Properties: props{"label": "Quay", "n": int64(2), "tags": []any{"a", "b"}}},
		&graph.Node{ID: "b", Properties: props{"tags": []any{"a", "b"}}},
		&graph.Node{ID: "c", Properties: props{"tags": []any{}}},
		&graph.Relationship{Type: "RELATED", Start: "a", End: "b", Properties: props{"label": "calls", "weight": 2.0}},
	})
	formattest.Mention(t, warnings, "undirected", "times", "colours", "several values", "nested", "parents")
}

func TestGephisNullIsNoPropertyButInText(t *testing.T) {
	got, _ := format.Read(t, `<gexf><graph><attributes class="node"><attribute id="f" type="float"><default>1</default></attribute>
		<attribute id="l" type="liststring"/><attribute id="s" type="string"/></attributes>
		<node id="a"><attvalue for="f" value="null"/><attvalue for="l" value="null"/><attvalue for="s" value="null"/></node></graph></gexf>`)
	graphtest.Equal(t, got, []graph.Element{&graph.Node{ID: "a", Properties: props{"s": "null"}}})
}

func TestBadFilesAreRefusedWithTheirPlace(t *testing.T) {
	format.Refuses(t, map[string]string{
		`<graphml/>`: "not <gexf>",
		"<gexf>\n<edge source='a' target='a' weight='heavy'/></gexf>": "in:2: property weight",
		`<gexf><node id="a"><attvalue for="0"/></node></gexf>`:        "property 0 has no value",
		`<gexf xmlns:gf="urn:graphferry" gf:format="2"/>`:             "upgrade graphferry",
	})
}

func TestOtherToolsFiles(t *testing.T) {
	abc := []any{"a", "b", "c"}
	format.CheckOutside(t, "gexf", map[string]formattest.Outside{
		"rgexf/lesmiserables.gexf":  {Nodes: 77, Edges: 254, Type: "RELATED", Values: props{"label": "Valjean", "Modularity Class": int64(1)}},
		"graphology/edge_data.gexf": {Nodes: 4, Edges: 5, Type: "RELATED", Values: props{"label": "Gephi", "indegree": 1.0, "frog": true}},
		"apoc-extended/data.gexf":   {Nodes: 5, Edges: 8, Type: "HAS_TICKET", Values: props{"pins": []any{true, false, true, false}}},
		"graphology/v1_3.gexf": {Nodes: 2, Edges: 1, Type: "likes", Values: props{
			"pipe": abc, "comma": abc, "raw": abc, "double": abc, "mixed": abc, "single": []any{"a", "'b'", "c"}, "numbers": []any{1.0, 1.5, 2.0},
		}},
	})
}

func FuzzReader(f *testing.F) { format.Fuzz(f, dynamic) }

func BenchmarkGEXF(b *testing.B) { format.Benchmark(b) }
