package graphml_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/sources"
)

func file(keys, body string) string {
	return `<graphml xmlns="http://graphml.graphdrawing.org/xmlns">` + keys + "\n" + `<graph edgedefault="directed">` + body + `</graph></graphml>`
}

func ownFile(body string) string {
	return `<graphml><desc>{"format":"graphferry","version":1,"schema":[]}</desc>` + body + `</graphml>`
}

func node(id string, properties props, labels ...string) *graph.Node {
	return &graph.Node{ID: id, Labels: labels, Properties: properties}
}

func edge(kind string, properties props) *graph.Relationship {
	return &graph.Relationship{Type: kind, Start: "a", End: "a", Properties: properties}
}

var readings = map[string]struct {
	file     string
	want     []graph.Element
	warnings []string
}{
	"an untyped edge before its unlabelled node": {
		file: file("", `<edge source="a" target="a"/><node id="a"/>`),
		want: []graph.Element{node("a", nil), edge("RELATED", nil)},
	},
	"defaults, also of keys for all": {
		file: file(`<key id="k" attr.name="n" attr.type="int"><desc>x</desc><default> 5 </default></key>
			<key id="labelV" for="node"><default>Port</default></key>`,
			`<node id="a"/><node id="b"><data key="k"/></node><node id="c"><data key="k">6</data><data key="labelV">Ship</data></node><edge source="a" target="a"/>`),
		want: []graph.Element{
			node("a", props{"n": int64(5)}, "Port"), node("b", nil, "Port"), node("c", props{"n": int64(6)}, "Ship"), edge("RELATED", props{"n": int64(5)}),
		},
	},
	"other spellings of values": {
		file: file(`<key id="b" attr.type="boolean"/><key id="d" attr.type="double"/><key id="i" attr.type="long"/>
			<key id="l" attr.type="liststring"/><key id="f" attr.type="string" attr.list="float"/>`,
			`<node id="a"><data key="b">True</data><data key="d">-INF</data><data key="i">nan</data><data key="l">[1.50, "b, c"]</data><data key="f">[1,2.5]</data></node>`),
		want: []graph.Element{node("a", props{"b": true, "d": math.Inf(-1), "i": math.NaN(), "l": []any{"1.50", "b, c"}, "f": []any{1.0, 2.5}})},
	},
	"APOC for Gephi, with keys undeclared": {
		file: file("", `<node id="a" labels=":A:B"><data key="TYPE">:A:B</data><data key="mixed">1</data></node>
			<edge source="a" target="a" label="R"><data key="label">R</data><data key="TYPE">R</data></edge>`),
		want:     []graph.Element{node("a", props{"mixed": "1"}, "A", "B"), edge("R", nil)},
		warnings: []string{"mixed is not declared"},
	},
	"properties that only look like labels and types": {
		file: file(`<key id="d0" for="node" attr.name="labels"/><key id="d1" for="edge" attr.name="label"/>`,
			`<node id="a"><data key="d0">red, green</data></node><edge source="a" target="a" label="R"><data key="d1">mine</data></edge>`),
		want: []graph.Element{node("a", props{"labels": "red, green"}), edge("R", props{"label": "mine"})},
	},
	"ours, saved again by NetworkX": {
		file: file(`<key id="d0" for="node" attr.name="labels"/><key id="d1" for="edge" attr.name="label"/><key id="d2" for="edge" attr.name="relationship_type"/>`,
			`<node id="a"><data key="d0">:A</data></node><edge source="a" target="a"><data key="d1">R</data><data key="d2">R</data></edge>`),
		want: []graph.Element{node("a", nil, "A"), edge("R", nil)},
	},
	"Gephi's label of an edge is its type, unless there is another": {
		file: file(`<key attr.name="Edge Label" attr.type="string" for="edge" id="edgelabel"/><key id="t" for="edge" attr.name="relationship_type"/>
			<key id="f" attr.type="float"/>`,
			`<node id="a"><data key="f">null</data></node><edge source="a" target="a"><data key="edgelabel">KNOWS</data></edge>
			<edge source="a" target="a"><data key="edgelabel">since May</data><data key="t">R</data></edge>`),
		want: []graph.Element{node("a", nil), edge("KNOWS", nil), edge("R", props{"Edge Label": "since May"})},
	},
	"a nested, undirected graph with data of its own": {
		file: file(`<key id="k" attr.name="n"/>`,
			`<node id="g"><graph edgedefault="undirected"><data key="k">of the graph</data><node id="a"/><edge source="a" target="a"/></graph><data key="k">group</data></node>`),
		want:     []graph.Element{node("g", props{"n": "group"}), node("a", nil), edge("RELATED", nil)},
		warnings: []string{"nested", "undirected", "own attribute n"},
	},
	"what a property graph lacks": {
		file: file(`<key id="k" attr.type="bigdecimal"/>`,
			`<node id="a"><desc>d</desc><port name="p"/><data key="k">1</data><data key="k">2<b/></data><x:node/></node><hyperedge><endpoint node="a"/></hyperedge>`),
		want:     []graph.Element{node("a", props{"k": "2"})},
		warnings: []string{"bigdecimal", "<desc>", "ports", "several values", "XML elements inside", "<x:node>", "hyperedges"},
	},
	"prefixed tags in Latin-1": {
		file: "<?xml version='1.0' encoding='ISO-8859-1'?><g:graphml xmlns:g='x'><g:graph><g:node id='a' labels=':Caf\xe9'/></g:graph></g:graphml>",
		want: []graph.Element{node("a", nil, "Café")},
	},
}

func TestReading(t *testing.T) {
	for name, c := range readings {
		t.Run(name, func(t *testing.T) {
			got, warnings := native.Read(t, c.file)
			graphtest.Equal(t, got, c.want)
			formattest.Mention(t, warnings, c.warnings...)
		})
	}
}

func TestTypesRestoreWhatAPOCWroteAsText(t *testing.T) {
	in := file(`<key id="at"/><key id="place"/><key id="days" attr.list="string"/>`, `<node id="a"><data key="at">2018-10-10T00:00</data>
		<data key="place">{"crs":"wgs-84","latitude":56.7,"longitude":12.78,"height":null}</data><data key="days">["2018-10-10"]</data></node>`)
	got, warnings, err := native.Try(t.Context(), in, sources.Options{
		Types: map[string]string{"at": "localdatetime", "place": "point", "days": "date[]", "absent": "date"},
	})
	if err != nil {
		t.Fatal(err)
	}
	day := graph.Date{Year: 2018, Month: 10, Day: 10}
	graphtest.Equal(t, got, []graph.Element{
		node("a", props{"at": graph.LocalDateTime{Date: day}, "place": graph.Point{SRID: graph.WGS84, X: 12.78, Y: 56.7}, "days": []any{day}}),
	})
	formattest.Mention(t, warnings, "absent")
	var usage *graph.UsageError
	if _, _, err := native.Try(t.Context(), in, sources.Options{Types: map[string]string{"at": "stamp"}}); !errors.As(err, &usage) {
		t.Errorf("an unknown type gave %v", err)
	}
}

func TestBadFilesAreRefusedWithTheirPlace(t *testing.T) {
	native.Refuses(t, map[string]string{
		"": "in:",
		file(`<key id="k"/><key id="k" attr.type="int"/>`, ""): "declared twice",
		`<gexf/>`:                      "not <graphml>",
		file("", `<node/>`):            "in:2: a node needs an id",
		file("", `<edge source="a"/>`): "in:2: an edge needs a source and a target",
		file(`<key id="k" attr.type="int"/>`, `<node id="a"><data key="k">1.5</data></node>`): `in:2: property k: "1.5" is not a valid integer`,
		strings.Replace(ownFile(""), ":1", ":2", 1):                                           "upgrade graphferry",
		strings.Replace(ownFile(""), "[]", `[{"kind":"new index"}]`, 1):                       "new index",
		ownFile(`<node id="a"><data key="k" id="1.json">1</data></node>`):                     "damaged",
		ownFile(`<node id="a"><data key="k" id="1.map">{}</data></node>`):                     "unknown type",
		ownFile(`<key id="k"><desc>{"type":"map"}</desc></key>`):                              "unknown type",
		ownFile(`<key id="k"><desc>mine</desc></key>`):                                        "damaged",
	})
}

func TestOtherToolsFiles(t *testing.T) {
	marko := func(age any) props { return props{"name": "marko", "age": age} }
	native.CheckOutside(t, "graphml", map[string]formattest.Outside{
		"tinkerpop/tinkerpop-modern.xml":       {Nodes: 6, Edges: 6, Label: "person", Type: "knows", Values: marko(int64(29))},
		"tinkerpop/modern-by-networkx.graphml": {Nodes: 6, Edges: 6, Label: "person", Type: "knows", Values: marko(int64(29))},
		"tinkerpop/modern-by-igraph.graphml":   {Nodes: 6, Edges: 6, Label: "person", Type: "knows", Values: marko(29.0)},
		"tinkerpop/grateful-dead.xml":          {Nodes: 808, Edges: 8049, Label: "song", Type: "followedBy"},
		"tinkerpop/graph-no-edge-ids.xml":      {Nodes: 2, Edges: 1, Type: "RELATED"},
		"dennwc/yed_tree.graphml.gz":           {Nodes: 30, Edges: 29, Type: "RELATED", Values: props{"label": "ROOT"}},
		"dennwc/gephi_graph.graphml.gz":        {Nodes: 50, Edges: 80, Type: "Type 1", Values: props{"label": "n0", "x": 382.98822}},
		"dennwc/cytoscape_yeast.graphml.gz":    {Nodes: 330, Edges: 359, Type: "RELATED", Values: props{"shared name": "YDR277C", "SUID": int64(63)}},
		"graphwalker/Issue128_Graph07.graphml": {Nodes: 4, Edges: 2, Type: "RELATED", Values: props{"CNP 3": "Default Value 3"}},
		"graphwalker/Login.graphml":            {Nodes: 4, Edges: 9, Type: "RELATED", Values: props{"label": "Start"}},
		"osmnx/short.graphml":                  {Nodes: 1, Values: props{"y": "39.9980178"}},
		"demisto/content.graphml": {
			Nodes: 4, Edges: 4, Label: "Pack", Type: "IN_PACK", Values: props{"marketplaces": []any{"xsoar", "marketplacev2"}, "keywords": []any{}, "hidden": false},
		},
	})
}

func FuzzReader(f *testing.F) {
	var seeds []string
	for _, c := range readings {
		seeds = append(seeds, c.file)
	}
	native.Fuzz(f, seeds...)
}
