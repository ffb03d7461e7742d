package diff_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/diff"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

type (
	props    = map[string]any
	elements = []graph.Element
)

func node(id, label string, properties props) graph.Element {
	return &graph.Node{ID: id, Labels: strings.Fields(label), Properties: properties}
}

func link(start, kind, end string, properties props) graph.Element {
	return &graph.Relationship{Type: kind, Start: start, End: end, Properties: properties}
}

func compare(t testing.TB, a, b elements, o diff.Options) *diff.Report {
	t.Helper()
	report, err := diff.Compare(t.Context(), graphtest.Reader(a...), graphtest.Reader(b...), o)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// disguised returns a copy with other ids, and with its elements and labels in another order.
func disguised(original elements, random *rand.Rand) (copied elements) {
	for _, element := range original {
		switch e := element.(type) {
		case *graph.Node:
			labels := slices.Clone(e.Labels)
			slices.Reverse(labels)
			element = &graph.Node{ID: "other " + e.ID, Labels: labels, Properties: maps.Clone(e.Properties)}
		case *graph.Relationship:
			element = link("other "+e.Start, e.Type, "other "+e.End, maps.Clone(e.Properties))
		}
		copied = append(copied, element)
	}
	random.Shuffle(len(copied), func(i, j int) { copied[i], copied[j] = copied[j], copied[i] })
	return copied
}

func TestRandomGraphsEqualTheirDisguisesAndNoMutation(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		o := diff.Options{Examples: 5, Memory: int64(seed%2) * 4096}
		a := graphtest.Random(seed, graphtest.Shape{})
		b := disguised(a, random)
		if report := compare(t, a, b, o); !report.Same {
			t.Fatalf("seed %d: a disguise differs:\n%s", seed, report)
		}
		nodes, r := graphtest.Only[*graph.Node](b), graphtest.Only[*graph.Relationship](b)[0]
		switch seed / 2 % 5 {
		case 0:
			nodes[0].Properties["new"] = true
		case 1:
			nodes[0].Labels = append(nodes[0].Labels, "New")
		case 2:
			r.Type += "2"
		case 3:
			b = append(b, r)
		case 4:
			r.End = nodes[random.IntN(len(nodes))].ID
		}
		missing, _ := graphtest.Differences(a, b)
		if report := compare(t, a, b, o); (len(missing) > 0 || len(a) != len(b)) && (report.Same || len(report.Examples) == 0) {
			t.Fatalf("seed %d: a mutation is missed:\n%s", seed, report)
		}
	}
}

func TestOneDifferenceInWords(t *testing.T) {
	ann, bob := node("a", "P", props{"name": "Ann", "age": int64(1)}), node("b", "P", props{"name": "Bob"})
	knows := link("a", "KNOWS", "b", props{"since": int64(2020)})
	rule := func(name string, config props) graph.Element {
		return &graph.SchemaRule{Name: name, Kind: graph.FulltextIndex, Tokens: []string{"P"}, Properties: []string{"name"}, Config: config}
	}
	words := rule("words", nil)
	for want, other := range map[string]elements{
		"(:P {name: 'Ann', age: 1}): property age is the integer 1 in the first and the float 1.0 in the second": {
			node("a", "P", props{"name": "Ann", "age": 1.0}), bob, knows, words},
		"property age is 1 in the first and missing in the second":                                 {node("a", "P", props{"name": "Ann"}), bob, knows, words},
		"property name is 'Bob' in the first and 'Rob' in the second":                              {ann, node("b", "P", props{"name": "Rob"}), knows, words},
		"its set of labels is (:P) in the first and (:P:Q) in the second":                          {ann, node("b", "Q P", props{"name": "Bob"}), knows, words},
		"only in the second: (:Q)":                                                                 {ann, bob, knows, words, node("c", "Q", nil)},
		"only in the first: (:P {name: 'Ann', age: 1})-[:KNOWS {since: 2020}]->(:P {name: 'Bob'})": {ann, bob, words},
		"only in the second: (:P {name: 'Ann', age: 1})-[:KNOWS":                                   {ann, bob, knows, knows, words},
		"property since is 2020 in the first and 2021":                                             {ann, bob, link("a", "KNOWS", "b", props{"since": int64(2021)}), words},
		"its type is (:KNOWS) in the first and (:LIKES)":                                           {ann, bob, link("a", "LIKES", "b", props{"since": int64(2020)}), words},
		"in the second it is (:P {name: 'Bob'})-[:KNOWS":                                           {ann, bob, link("b", "KNOWS", "a", props{"since": int64(2020)}), words},
		"only in the first: the fulltext index words":                                              {ann, bob, knows},
		"its name is words in the first and terms":                                                 {ann, bob, knows, rule("terms", nil)},
		"option `fulltext.analyzer` is missing in the first and 'german'":                          {ann, bob, knows, rule("words", props{"fulltext.analyzer": "german"})},
	} {
		report := compare(t, elements{ann, bob, knows, words}, other, diff.Options{Examples: 9})
		if report.Same || report.Total != 1 || !strings.Contains(report.Examples[0], want) {
			t.Errorf("want one difference, with %q:\n%s", want, report)
		}
	}
	if report := compare(t, elements{ann, words}, elements{ann}, diff.Options{NoSchema: true}); !report.Same {
		t.Errorf("the schema counts:\n%s", report)
	}
}

func TestValuesAreComparedExactly(t *testing.T) {
	long := strings.Repeat("x", 500)
	values := []any{0.0, math.Copysign(0, -1), math.NaN(), int64(0), "0", "", []any{}, []byte{}, []any{int64(0)}, []any{0.0}, long + "a", long + "b"}
	for i, a := range values {
		for j, b := range values {
			report := compare(t, elements{node("1", "", props{"p": a})}, elements{node("2", "", props{"p": b})}, diff.Options{Examples: 1})
			if report.Same != (i == j) || a == long+"a" && b == long+"b" && !strings.Contains(report.Examples[0], "xb' in the second") {
				t.Errorf("%#v against %#v:\n%s", a, b, report)
			}
		}
	}
}

// chains returns paths of equal nodes, with these numbers of relationships.
func chains(lengths ...int) (graph elements) {
	for chain, length := range lengths {
		for i := range length + 1 {
			graph = append(graph, node(fmt.Sprint(chain, i), "N", nil))
			if i > 0 {
				graph = append(graph, link(fmt.Sprint(chain, i-1), "NEXT", fmt.Sprint(chain, i), nil))
			}
		}
	}
	return graph
}

func TestEqualNodesAreToldApartByTheirSurroundings(t *testing.T) {
	if report := compare(t, chains(9, 11), chains(11, 9), diff.Options{}); !report.Same {
		t.Errorf("the same chains differ:\n%s", report)
	}
	twins := elements{node("a", "N", nil), node("b", "N", nil)}
	for _, pair := range [][2]elements{
		{chains(9, 11), chains(10, 10)},
		{append(twins, link("a", "R", "b", nil), link("a", "R", "b", nil)), append(twins, link("a", "R", "b", nil), link("b", "R", "a", nil))},
		{append(twins, link("a", "R", "a", nil), link("b", "R", "b", nil)), append(twins, link("a", "R", "b", nil), link("b", "R", "a", nil))},
	} {
		if report := compare(t, pair[0], pair[1], diff.Options{Examples: 1}); report.Same || len(report.Examples) != 1 {
			t.Errorf("a change of structure is missed:\n%s", report)
		}
	}
}

func TestChangeToEveryNodeIsCountedOnceEach(t *testing.T) {
	const size = 2000
	var graphs [2]elements
	for i := range size {
		for side, score := range []any{int64(i % 7), float64(i % 7)} {
			id := fmt.Sprint(i)
			graphs[side] = append(graphs[side], node(id, "P", props{"id": id, "score": score}), link(id, "R", fmt.Sprint(i/2), nil))
		}
	}
	report := compare(t, graphs[0], append(graphs[1], node("x", "Rare", nil)), diff.Options{Examples: 3, Memory: 64 << 10})
	want := []diff.Group{
		{Part: diff.Nodes, Name: "(:P)", First: size, Second: size, Changed: size},
		{Part: diff.Nodes, Name: "(:Rare)", Second: 1, OnlySecond: 1},
		{Part: diff.Relationships, Name: "[:R]", First: size, Second: size},
	}
	if !slices.Equal(report.Groups, want) || len(report.Examples) != 3 || report.Examples[2] != "only in the second: (:Rare)" {
		t.Errorf("got:\n%s", report)
	}
}

func TestBrokenGraphIsAnError(t *testing.T) {
	for want, broken := range map[string]elements{
		"not in the input": {node("a", "", nil), link("a", "R", "gone", nil)},
		"has the id":       {node("a", "", nil), node("a", "", nil)},
	} {
		_, err := diff.Compare(t.Context(), graphtest.Reader(broken...), graphtest.Reader(broken...), diff.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
