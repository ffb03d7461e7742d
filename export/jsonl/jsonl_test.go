package jsonl_test

import (
	"context"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/jsonl"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

func export(t testing.TB, elements []graph.Element) string {
	var out strings.Builder
	graphtest.WriteAll(t, jsonl.NewWriter(&out, jsonl.Options{}), elements)
	return out.String()
}

func load(ctx context.Context, text string, o sources.Options) ([]graph.Element, error) {
	reader, err := jsonl.NewReader(strings.NewReader(text), "f", o)
	if err != nil {
		return nil, err
	}
	return graphtest.Drain(ctx, reader)
}

func wantGraph(t *testing.T, text string, o sources.Options, want []graph.Element) {
	t.Helper()
	got, err := load(t.Context(), text, o)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, got, want)
}

func TestGraphsSurvive(t *testing.T) {
	graphs := [][]graph.Element{nil, graphtest.Awkward()}
	for seed := range uint64(50) {
		graphs = append(graphs, graphtest.Random(seed, graphtest.Shape{Shuffled: true}))
	}
	for _, elements := range graphs {
		text := export(t, elements)
		for line := range strings.Lines(text) {
			if !json.Valid([]byte(line)) {
				t.Fatalf("not JSON: %s", line)
			}
		}
		wantGraph(t, text, sources.Options{}, elements)
	}
}

var small = []graph.Element{
	&graph.SchemaRule{Name: "by_name", Kind: graph.RangeIndex, Tokens: []string{"Person"}, Properties: []string{"name"}},
	&graph.Node{ID: "0", Labels: []string{"Person"}, Properties: map[string]any{"name": "Kai", "born": graph.Date{Year: 1964, Month: 9, Day: 2}}},
	&graph.Relationship{Type: "KNOWS", Start: "0", End: "0"},
}

const smallText = `{"type":"header","format":"graphferry","version":1}
{"type":"schema","rule":{"name":"by_name","kind":"range index","tokens":["Person"],"properties":["name"]}}
{"type":"node","id":"0","labels":["Person"],"properties":{"born":{"$date":"1964-09-02"},"name":"Kai"}}
{"type":"relationship","label":"KNOWS","start":"0","end":"0","properties":{}}
{"type":"end","nodes":1,"relationships":1,"rules":1}
`

func TestVersionOneStaysAsItIs(t *testing.T) {
	if got := export(t, small); got != smallText {
		t.Errorf("got\n%s", got)
	}
	wantGraph(t, "\uFEFF"+strings.ReplaceAll(smallText, "\n", "\r\n"), sources.Options{}, small)
}

func TestEveryCutIsAnError(t *testing.T) {
	for size := range len(smallText) - 1 {
		if _, err := load(t.Context(), smallText[:size], sources.Options{}); err == nil || !strings.Contains(err.Error(), "cut off") {
			t.Errorf("a cut after %d bytes gave %v", size, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	lines := strings.SplitAfter(smallText, "\n")
	for want, text := range map[string]string{
		"upgrade graphferry":           strings.Replace(smallText, `"version":1`, `"version":2`, 1),
		"lines were lost":              strings.Replace(smallText, lines[3], "", 1),
		"lacks its first line":         strings.Join(lines[1:], ""),
		"f:6: there is more":           smallText + smallText,
		"f:3: property born":           strings.Replace(smallText, "09-02", "09-31", 1),
		"Neo4j can't store":            strings.Replace(smallText, `"Kai"`, `[1,"a"]`, 1),
		"no graph file":                `{"name":"Kai"}`,
		"must be an object with an id": `{"type":"relationship","label":"R"}`,
		"a second value":               `{"type":"node","id":1,"properties":{"a":{"b":1},"a_b":2}}`,
	} {
		if _, err := load(t.Context(), text, sources.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAPOCForms(t *testing.T) {
	user := []string{"User"}
	want := []graph.Element{
		&graph.Node{ID: "0", Labels: user, Properties: map[string]any{
			"born": "2015-07-04T19:32:24", "name": "Adam", "age": int64(42), "male": true, "kids": []any{"Sam", "Anna", "Grace"},
			"place": graph.Point{SRID: graph.WGS84, X: 33.46789, Y: 13.1},
		}},
		&graph.Node{ID: "1", Labels: user, Properties: map[string]any{"name": "Jim", "age": int64(42)}},
		&graph.Node{ID: "2", Labels: user, Properties: map[string]any{"age": int64(12)}},
		&graph.Relationship{Type: "KNOWS", Start: "0", End: "1", Properties: map[string]any{
			"since": int64(1993), "bffSince": graph.Duration{Months: 5, Days: 1, Seconds: 12 * 3600},
		}},
	}
	for _, name := range []string{"all", "all_array", "all_fields", "all_id_as_keys", "all_withNodeProps_withRelProps"} {
		var warnings string
		options := sources.Options{Types: map[string]string{"bffSince": "duration"}, Warn: func(message string) { warnings += message }}
		wantGraph(t, apocFile(t, name), options, want)
		if !strings.Contains(warnings, "--types born:localdatetime") {
			t.Errorf("%s: the warnings are %q", name, warnings)
		}
	}
	for name, count := range map[string]int{
		"all_withNodeProps_withoutRelProps": 4, "all_withoutNodeProps_withRelProps": 4, "all_withoutNodeProps_withoutRelProps": 4,
		"nodes_without_labels": 1, "importPointValues": 4,
	} {
		elements, err := load(t.Context(), apocFile(t, name), sources.Options{})
		if err != nil || len(elements) != count {
			t.Fatalf("%s gave %d elements and %v, want %d", name, len(elements), err, count)
		}
		if name == "importPointValues" {
			for i, srid := range []int{graph.WGS84In3D, graph.WGS84, graph.Cartesian, graph.Cartesian3D} {
				if point, _ := elements[i].(*graph.Node).Properties["coordinates"].(graph.Point); point.SRID != srid || point.Y != 38.8232 {
					t.Errorf("point %d is %v", i, point)
				}
			}
		}
	}
}

func apocFile(t *testing.T, name string) string {
	return testfiles.Read(t, testfiles.Outside(t, "apoc/core/exportJSON/"+name+".json"))
}

func TestAPOCEndsStandInForAbsentNodes(t *testing.T) {
	const text = `{"rels":[{"type":"relationship","label":"R","start":{"id":"1","labels":["A"],"properties":{"k":1}},"end":{"id":"2"}}],
		"nodes":{"2":{"type":"node","id":"2","labels":["B"]}}}`
	wantGraph(t, text, sources.Options{}, []graph.Element{
		&graph.Node{ID: "1", Labels: []string{"A"}, Properties: map[string]any{"k": int64(1)}},
		&graph.Node{ID: "2", Labels: []string{"B"}},
		&graph.Relationship{Type: "R", Start: "1", End: "2"},
	})
}

// FuzzReader checks that whatever is read can be written and read again.
func TestAKeyBesideThePropertiesIsWarnedOf(t *testing.T) {
	var warnings []string
	const node = `{"type":"node","id":1,"name":"Oban"}`
	reader, err := jsonl.NewReader(strings.NewReader(node+node), "in", sources.Options{Warn: func(w string) { warnings = append(warnings, w) }})
	if err != nil {
		t.Fatal(err)
	}
	if graphtest.ReadAll(t, reader); len(warnings) != 1 || !strings.Contains(warnings[0], `"name" is left out`) {
		t.Errorf("got the warnings %q", warnings)
	}
}

func FuzzReader(f *testing.F) {
	f.Add(smallText)
	f.Add(`[{"type":"node","id":1,"properties":{"p":{"x":1,"y":2},"m":{"a":[1,2.5]}}}]`)
	f.Add(`{"nodes":{},"rels":[{"type":"relationship","start":{"id":"1"},"end":{"id":"1"}}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		if elements, err := load(t.Context(), text, sources.Options{}); err == nil {
			wantGraph(t, export(t, elements), sources.Options{}, elements)
		}
	})
}

func BenchmarkWrite(b *testing.B) {
	elements := graphtest.Random(1, graphtest.Shape{Nodes: 5000, Relationships: 5000, Without: []graph.Kind{graph.KindFloat}})
	size := int64(len(export(b, elements)))
	b.Run("jsonl", func(b *testing.B) {
		b.SetBytes(size)
		b.ReportAllocs()
		for b.Loop() {
			graphtest.WriteAll(b, jsonl.NewWriter(io.Discard, jsonl.Options{}), elements)
		}
	})
	b.Run("encoding-json", func(b *testing.B) {
		b.SetBytes(size)
		b.ReportAllocs()
		for encoder := json.NewEncoder(io.Discard); b.Loop(); {
			for _, element := range elements {
				if err := encoder.Encode(element); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}

func BenchmarkRead(b *testing.B) {
	text := export(b, graphtest.Random(1, graphtest.Shape{Nodes: 5000, Relationships: 5000}))
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := load(b.Context(), text, sources.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
