package graphml_test

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/graphml"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

type props = formattest.Props

func with(o graphml.Options) formattest.Format {
	return formattest.Format{
		NewReader: graphml.NewReader,
		NewWriter: func(w io.Writer, losses *export.Losses) graph.ElementWriter {
			o.Losses = losses
			return graphml.NewWriter(w, o)
		},
	}
}

var (
	native    = with(graphml.Options{})
	gephi     = with(graphml.Options{Dialect: graphml.Gephi})
	apoc      = with(graphml.Options{Dialect: graphml.APOC})
	tinkerPop = with(graphml.Options{Dialect: graphml.TinkerPop})
)

func wantLossless(t *testing.T, elements ...graph.Element) {
	t.Helper()
	for _, format := range []formattest.Format{native, gephi} {
		back, losses := format.RoundTrip(t, elements...)
		graphtest.Equal(t, back, elements)
		formattest.Mention(t, losses)
	}
}

func TestTheAwkwardGraphSurvives(t *testing.T) { wantLossless(t, graphtest.Awkward()...) }

func TestRandomGraphsSurvive(t *testing.T) {
	for seed := range uint64(150) {
		wantLossless(t, graphtest.Random(seed, graphtest.Shape{Shuffled: true})...)
	}
}

func TestAGraphLargerThanTheSpoolsMemorySurvives(t *testing.T) {
	var elements []graph.Element
	for _, id := range strings.Split("abcdefghij", "") {
		elements = append(elements, &graph.Node{ID: id, Properties: props{"name": id, "text": strings.Repeat(id, 1<<20)}})
	}
	wantLossless(t, append(elements, formattest.Large(500)...)...)
}

func TestEdgeCasesSurvive(t *testing.T) {
	wantLossless(t)
	wantLossless(t,
		&graph.Node{ID: "", Labels: []string{"bell\a"}, Properties: props{"x": 1.5, "x_": "taken", " x ": true, "\a": "\uffff", "\b": "", " ": []byte{}}},
		&graph.Node{ID: ".", Properties: props{"TYPE": "mine", "labelV": "mine", "x": int64(2)}},
		&graph.Relationship{Type: "bell\a", Start: "", End: ".", Properties: props{"labelE": "mine", "relationship_type": "mine"}},
	)
}

func TestStream(t *testing.T) { native.CheckStream(t) }

// document is a file as another XML parser sees it.
type document struct {
	Keys []struct {
		ID   string `xml:"id,attr"`
		For  string `xml:"for,attr"`
		Name string `xml:"attr.name,attr"`
		Type string `xml:"attr.type,attr"`
	} `xml:"key"`
	Nodes []item `xml:"graph>node"`
	Edges []item `xml:"graph>edge"`
}

type item struct {
	Data []struct {
		Key  string `xml:"key,attr"`
		Text string `xml:",chardata"`
	} `xml:"data"`
}

func parse(t *testing.T, format formattest.Format, elements ...graph.Element) (d document) {
	t.Helper()
	file, _ := format.Write(t, elements...)
	if err := xml.Unmarshal([]byte(file), &d); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestEveryKeyIsDeclaredOnceAndTyped(t *testing.T) {
	for _, format := range []formattest.Format{native, gephi, apoc, tinkerPop} {
		d := parse(t, format, append(graphtest.Awkward(), graphtest.Random(1, graphtest.Shape{})...)...)
		domains := map[string]string{}
		for _, key := range d.Keys {
			if domains[key.ID] != "" || !slices.Contains([]string{"boolean", "long", "double", "string"}, key.Type) {
				t.Errorf("repeated or untyped: %+v", key)
			}
			domains[key.ID] = key.For
		}
		for domain, items := range map[string][]item{"node": d.Nodes, "edge": d.Edges} {
			if len(items) == 0 {
				t.Errorf("no %s was parsed", domain)
			}
			for _, item := range items {
				for _, data := range item.Data {
					if domains[data.Key] != domain {
						t.Errorf("key %s is not declared for a %s", data.Key, domain)
					}
				}
			}
		}
	}
}

func TestAKeyHasATypeThatFitsAllItsValues(t *testing.T) {
	for _, c := range []struct {
		values   []any
		declared string
	}{
		{[]any{int64(1), int64(2)}, "weight long"},
		{[]any{int64(1), 2.5}, "weight double"},
		{[]any{int64(1), int64(0)}, "weight_ long"},
		{[]any{1e-60}, "weight_ double"},
		{[]any{int64(math.MaxInt64), 2.5}, "weight string"},
		{[]any{true, int64(1)}, "weight_ string"},
		{[]any{"s", int64(123), []any{"x"}}, "weight_ string"},
	} {
		elements := []graph.Element{&graph.Node{ID: "a"}}
		for _, value := range c.values {
			elements = append(elements, &graph.Relationship{Type: "T", Start: "a", End: "a", Properties: props{"weight": value}})
		}
		keys := parse(t, native, elements...).Keys
		if key := keys[len(keys)-1]; key.Name+" "+key.Type != c.declared {
			t.Errorf("%v: got %+v, want %s", c.values, key, c.declared)
		}
		wantLossless(t, elements...)
	}
}

func TestTitlesAreNameTokensAndDistinct(t *testing.T) {
	node := &graph.Node{ID: "1", Properties: props{"a b": "", "a?b": "", "a_b": "", "größe": "", "mass (kg)": "", "size": ""}}
	for want, format := range map[string]formattest.Format{
		"a_b2|a_b3|a_b|größe|mass__kg_|size_": native, "a b|a?b|a_b|größe|mass (kg)|size_": gephi,
	} {
		var titles []string
		for _, key := range parse(t, format, node).Keys[2:8] {
			titles = append(titles, key.Name)
		}
		if got := strings.Join(titles, "|"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	wantLossless(t, node)
}

func TestTypesThatGephiWouldMergeAreNoted(t *testing.T) {
	notes := func(dialect graphml.Dialect, types ...string) (notes []string) {
		elements := []graph.Element{&graph.Node{ID: "a"}}
		for _, name := range types {
			elements = append(elements, edge(name, nil))
		}
		with(graphml.Options{Dialect: dialect, Note: func(note string) { notes = append(notes, note) }}).Write(t, elements...)
		return notes
	}
	formattest.Mention(t, notes("", "A", "B", "C"), "--dialect gephi")
	formattest.Mention(t, notes("", "A", "A"))
	formattest.Mention(t, notes(graphml.Gephi, "A", "B"))
}

func TestCaptions(t *testing.T) {
	for want, node := range map[string]*graph.Node{
		"chosen": {Properties: props{"code": "chosen", "name": "no"}},
		"named":  {Properties: props{"a": "no", "title": "no", "Name": "named"}},
		"titled": {Properties: props{"name": " ", "title": "titled"}},
		"long":   {Properties: props{"id": int64(1), "portName": "long"}},
		"7":      {Properties: props{"a": "no", "id": int64(7)}},
		"text":   {Properties: props{"a": int64(1), "b": "text"}},
		"Port":   {ID: "9", Labels: []string{"Port"}, Properties: props{"a": true}},
	} {
		if got := parse(t, with(graphml.Options{Caption: []string{"other", "code"}}), node).Nodes[0].Data[0]; got.Key != "label" || got.Text != want {
			t.Errorf("got %+v, want the label %s", got, want)
		}
	}
}

func TestACaptionThatNoNodeHasIsWarnedOf(t *testing.T) {
	var warnings []string
	with(graphml.Options{Caption: []string{"absent", "berths"}, Warn: func(w string) { warnings = append(warnings, w) }}).Write(t, formattest.Sample()...)
	formattest.Mention(t, warnings, "absent")
}

func TestWrongOptionsAreUsageErrors(t *testing.T) {
	for _, o := range []graphml.Options{{Dialect: "yed"}, {Dialect: graphml.APOC, Caption: []string{"name"}}} {
		writer := graphml.NewWriter(io.Discard, o)
		var usage *graph.UsageError
		if err := writer.Finish(t.Context()); !errors.As(err, &usage) || writer.Close() != nil {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func TestDialectsReportWhatTheyLose(t *testing.T) {
	formattest.CheckLosses(t, tinkerPop.RoundTrip)
	formattest.CheckLosses(t, func(t testing.TB, elements ...graph.Element) ([]graph.Element, []string) {
		back, losses := apoc.RoundTrip(t, elements...)
		// That loss is APOC's reader's, not ours.
		return back, slices.DeleteFunc(losses, func(loss string) bool { return strings.HasPrefix(loss, "APOC will trim") })
	})
	writer := graphml.NewWriter(io.Discard, graphml.Options{Dialect: graphml.APOC, Losses: nil})
	defer writer.Close()
	if err := writer.Write(t.Context(), &graph.Node{Properties: props{"span": graph.Duration{}}}); err == nil {
		t.Error("a strict writer accepted a duration")
	}
}

func TestDialectsSpellLabelsAndTypesTheirReadersWay(t *testing.T) {
	elements := []graph.Element{
		&graph.Node{ID: "1", Labels: []string{"A", "B"}, Properties: props{"l": []any{int64(1), int64(2)}}},
		&graph.Relationship{Type: "R", Start: "1", End: "1"},
	}
	wantIn := func(format formattest.Format, parts ...string) (losses []string) {
		file, losses := format.Write(t, elements...)
		for _, part := range parts {
			if !strings.Contains(file, part) {
				t.Errorf("no %s in\n%s", part, file)
			}
		}
		return losses
	}
	formattest.Mention(t, wantIn(apoc, `labels=":A:B"><data key="labels">:A:B<`, `label="R"><data key="label">R<`, `attr.list="long"`, `>[1,2]<`))
	formattest.Mention(t, wantIn(tinkerPop, `"1"><data key="labelV">A:B<`, `"1"><data key="labelE">R<`), "one label a vertex", "property l ")
}

func BenchmarkGraphML(b *testing.B) { native.Benchmark(b) }
