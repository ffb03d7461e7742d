package cypher_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/cypher"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/sources"
)

type props = map[string]any

var forms = map[string]cypher.Options{"shell": {}, "plain": {Plain: true}, "merge": {Merge: true}, "plain merge": {Plain: true, Merge: true}}

// oddities returns a node with the values that need a special spelling.
func oddities() graph.Element {
	old := graph.LocalDateTime{Date: graph.Date{Year: 1850, Month: 1, Day: 1}, Clock: 5}
	characters := []rune{'\u2028', '\u2029', '\ufeff', '\uffff'}
	for r := range rune(0x100) {
		characters = append(characters, r)
	}
	return &graph.Node{ID: "oddities", Labels: []string{"Odd"}, Properties: props{
		"characters": string(characters),
		"escapes":    []any{`\u0041`, `\\u0041`, `C:\users\`, "\\\a"},
		"time":       graph.Time{Clock: 1, Offset: 3921},
		"offset":     graph.DateTime{Local: old, Offset: -3921},
		"zone":       graph.DateTime{Local: old, Offset: 3921, Zone: "Europe/Vienna"},
		"longest":    graph.Duration{Seconds: math.MaxInt64, Nanos: 1},
	}}
}

func script(t testing.TB, elements []graph.Element, o cypher.Options) string {
	t.Helper()
	if o.Losses == nil {
		o.Losses = &export.Losses{}
	}
	var text strings.Builder
	graphtest.WriteAll(t, cypher.NewWriter(&text, o), elements)
	return text.String()
}

func read(t testing.TB, text string) ([]graph.Element, error) {
	reader, err := cypher.NewReader(strings.NewReader(text), "s.cypher", sources.Options{})
	if err != nil {
		return nil, err
	}
	return graphtest.Drain(t.Context(), reader)
}

func roundTrip(t *testing.T, want []graph.Element, o cypher.Options) {
	t.Helper()
	got, err := read(t, script(t, want, o))
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, got, want)
}

func TestReadsWhatItWrites(t *testing.T) {
	for name, o := range forms {
		t.Run(name, func(t *testing.T) {
			roundTrip(t, nil, o)
			roundTrip(t, append(graphtest.Awkward(), oddities()), o)
			for seed := range uint64(16) {
				o.BatchSize = int(seed % 4)
				roundTrip(t, graphtest.Random(seed, graphtest.Shape{Shuffled: true}), o)
			}
		})
	}
}

// Only Enterprise creates these, so their spelling is checked against the Cypher manual's.
func TestEnterpriseConstraints(t *testing.T) {
	rules := []graph.Element{
		&graph.SchemaRule{Name: "e", Kind: graph.ExistsConstraint, Tokens: []string{"A"}, Properties: []string{"p"}},
		&graph.SchemaRule{Name: "k", Kind: graph.KeyConstraint, OnRelationships: true, Tokens: []string{"R"}, Properties: []string{"p", "q"}},
		&graph.SchemaRule{Name: "t", Kind: graph.TypeConstraint, Tokens: []string{"A"}, Properties: []string{"p"}, PropertyType: "STRING | LIST<INTEGER NOT NULL>"},
	}
	text := script(t, append(rules, &graph.Node{ID: "1"}), cypher.Options{SchemaOnly: true})
	for _, want := range []string{
		"CREATE CONSTRAINT `e` IF NOT EXISTS FOR (n:A) REQUIRE (n.p) IS NOT NULL;",
		"CREATE CONSTRAINT `k` IF NOT EXISTS FOR ()-[r:R]-() REQUIRE (r.p, r.q) IS RELATIONSHIP KEY;",
		"CREATE CONSTRAINT `t` IF NOT EXISTS FOR (n:A) REQUIRE (n.p) IS :: STRING | LIST<INTEGER NOT NULL>;",
	} {
		if !strings.Contains(text, want) || strings.Contains(text, "UNWIND") {
			t.Errorf("want %s and no data in:\n%s", want, text)
		}
	}
	roundTrip(t, rules, cypher.Options{})
}

func TestEverNewNamesKeepTheScriptSmall(t *testing.T) {
	var nodes []graph.Element
	for i := range 3000 {
		nodes = append(nodes, &graph.Node{ID: fmt.Sprint(i), Properties: props{fmt.Sprint("p", i): true}})
	}
	if size := len(script(t, nodes, cypher.Options{})); size > 400*len(nodes) {
		t.Errorf("the script takes %d bytes a node", size/len(nodes))
	}
	roundTrip(t, nodes, cypher.Options{})
}

func TestEveryCutIsFound(t *testing.T) {
	text := script(t, graphtest.Random(1, graphtest.Shape{Nodes: 3, Relationships: 2}), cypher.Options{})
	for length := range len(text) - len("\n") {
		if _, err := read(t, text[:length]); err == nil {
			t.Fatalf("the first %d of %d bytes pass for a whole script", length, len(text))
		}
	}
}

func TestOtherScriptsAreRefused(t *testing.T) {
	if _, err := read(t, "CREATE (:A);"); !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), "import it") {
		t.Errorf("a foreign script gives %v", err)
	}
	text := script(t, graphtest.Awkward(), cypher.Options{})
	for _, edited := range []string{
		text + "MATCH (n) DETACH DELETE n;",
		strings.Replace(text, "row[1]}", "toUpper(row[1])}", 1),
		strings.Replace(text, "]->(b)", "]->(a)", 1),
		strings.Replace(text, "'Y'", "'Y' + 'Z'", 1),
	} {
		if _, err := read(t, edited); err == nil || !strings.Contains(err.Error(), "s.cypher:") || !strings.Contains(err.Error(), "not as graphferry exported it") {
			t.Errorf("an edited script gives %v", err)
		}
	}
}

func TestWriterRefusesWhatWouldNotReplay(t *testing.T) {
	keyed := func(id string, key any) graph.Element {
		return &graph.Node{ID: id, Labels: []string{"A"}, Properties: props{"k": key}}
	}
	for want, elements := range map[string][]graph.Element{
		"unfinished replay":   {&graph.Node{Labels: []string{"_GraphferryReplay"}}},
		"can't be empty":      {&graph.Relationship{}},
		"can't store":         {keyed("1", []any{"a", true})},
		"not valid UTF-8":     {keyed("1", []any{"\xff"})},
		"can't spell bytes":   {keyed("1", []byte{1})},
		"would make them one": {keyed("1", int64(1)), keyed("2", 1.0)},
		"no known kind":       {&graph.SchemaRule{Kind: "magic"}},
	} {
		writer := cypher.NewWriter(io.Discard, cypher.Options{Merge: true, Keys: map[string][]string{"A": {"k"}}})
		var err error
		for _, element := range elements {
			err = errors.Join(err, writer.Write(t.Context(), element))
		}
		if err == nil {
			err = writer.Finish(t.Context())
		}
		if err = errors.Join(err, writer.Close()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, o := range forms {
		f.Add(script(f, graphtest.Random(3, graphtest.Shape{Nodes: 2, Relationships: 3}), o))
	}
	f.Fuzz(func(t *testing.T, text string) {
		elements, _ := read(t, text)
		for _, node := range graphtest.Only[*graph.Node](elements) {
			for name, value := range node.Properties {
				if !graph.Storable(value) {
					t.Fatalf("property %s holds %#v", name, value)
				}
			}
		}
	})
}

func BenchmarkWriter(b *testing.B) {
	elements := graphtest.Random(1, graphtest.Shape{Nodes: 2000, Relationships: 6000})
	b.ReportAllocs()
	for b.Loop() {
		graphtest.WriteAll(b, cypher.NewWriter(io.Discard, cypher.Options{Losses: &export.Losses{}}), elements)
	}
}
