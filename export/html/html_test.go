package html_test

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/html"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

type props = formattest.Props

func write(t *testing.T, o html.Options, elements []graph.Element) (page string, notes []string) {
	t.Helper()
	var out strings.Builder
	o.Losses = &export.Losses{}
	o.Note = func(message string) { notes = append(notes, message) }
	graphtest.WriteAll(t, html.NewWriter(&out, o), elements)
	formattest.Mention(t, o.Losses.Warnings())
	return out.String(), notes
}

type count struct {
	Name  string
	Count int
}

type pageData struct {
	Labels, Types []count
	Links         []struct{ Start, End, Type, Count int }
	Nodes         []struct {
		Caption    string
		Labels     []int
		Properties []string
	}
	Relationships []struct{ Start, End int }
}

func dataOf(t *testing.T, page string) (data pageData) {
	t.Helper()
	_, text, _ := strings.Cut(page, `type="application/json">`)
	text, _, _ = strings.Cut(text, "<")
	if err := json.Unmarshal([]byte(text), &data); err != nil {
		t.Fatal(err)
	}
	return data
}

func (d pageData) components() int {
	leaders := make([]int, len(d.Nodes))
	for i := range leaders {
		leaders[i] = i
	}
	leader := func(node int) int {
		for leaders[node] != node {
			leaders[node] = leaders[leaders[node]]
			node = leaders[node]
		}
		return node
	}
	components := len(d.Nodes)
	for _, r := range d.Relationships {
		start, end := leader(r.Start), leader(r.End)
		if start != end {
			leaders[start] = end
			components--
		}
	}
	return components
}

func shuffled(elements []graph.Element) []graph.Element {
	elements = slices.Clone(elements)
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(elements), func(i, j int) { elements[i], elements[j] = elements[j], elements[i] })
	return elements
}

func TestTheSameGraphGivesTheSamePage(t *testing.T) {
	for _, elements := range [][]graph.Element{formattest.Ferries(), graphtest.Awkward(), graphtest.Random(1, graphtest.Shape{})} {
		first, _ := write(t, html.Options{}, elements)
		second, _ := write(t, html.Options{}, shuffled(elements))
		if first != second {
			t.Error("the order of the elements changes the page")
		}
	}
}

func TestTheModelCountsEveryLabel(t *testing.T) {
	page, _ := write(t, html.Options{}, []graph.Element{
		&graph.Node{ID: "1", Labels: []string{"Place", "Port"}}, &graph.Node{ID: "2", Labels: []string{"Place"}}, &graph.Node{ID: "3"},
		&graph.Relationship{Type: "IN", Start: "1", End: "2"}, &graph.Relationship{Type: "IN", Start: "1", End: "2"},
	})
	data := dataOf(t, page)
	if !slices.Equal(data.Labels, []count{{"Place", 2}, {"", 1}, {"Port", 1}}) || !slices.Equal(data.Types, []count{{"IN", 2}}) {
		t.Errorf("got %v and %v", data.Labels, data.Types)
	}
	if !slices.Equal(data.Links, []struct{ Start, End, Type, Count int }{{2, 0, 0, 2}}) {
		t.Errorf("got the links %v, want two from Port to Place", data.Links)
	}
}

func TestALargeGraphGivesItsWholeModelAndAConnectedSample(t *testing.T) {
	elements := append(graphtest.Clusters(1, 21_000, 6), &graph.Node{ID: "far", Labels: []string{"Island"}})
	page, notes := write(t, html.Options{Layout: export.NoLayout}, shuffled(elements))
	formattest.Mention(t, notes, "the whole model and a connected sample: 20,000 of 21,001 nodes")
	data := dataOf(t, page)
	if !slices.Equal(data.Labels, []count{{"Port", 21_000}, {"Island", 1}}) || data.Links[0].Count != 3*20_999 {
		t.Errorf("got the model %v, %v", data.Labels, data.Links)
	}
	if len(data.Nodes) != 20_000 || data.components() != 1 {
		t.Errorf("got %d nodes in %d components", len(data.Nodes), data.components())
	}
}

func TestTooManyRelationshipsAreThinnedWithoutCuttingANodeOff(t *testing.T) {
	elements := []graph.Element{&graph.Node{ID: "0"}}
	for i := 1; i < 500; i++ {
		elements = append(elements, &graph.Node{ID: strconv.Itoa(i)}, &graph.Relationship{Type: "NEXT", Start: strconv.Itoa(i - 1), End: strconv.Itoa(i)})
	}
	for i := range int64(110_000) {
		elements = append(elements, &graph.Relationship{Type: "CALLS", Start: "0", End: "1", Properties: props{"n": i}})
	}
	page, notes := write(t, html.Options{Layout: export.NoLayout}, elements)
	formattest.Mention(t, notes, "500 of 500 nodes and 100,000 of 110,499 relationships")
	if got := dataOf(t, page).components(); got != 1 {
		t.Errorf("got %d components", got)
	}
}

func TestLongValuesAreShortenedAndThatIsSaid(t *testing.T) {
	fits := strings.Repeat("é", 500)
	node := &graph.Node{ID: "1", Properties: props{"fits": fits, "long": fits + "x"}}
	page, notes := write(t, html.Options{}, []graph.Element{node})
	formattest.Mention(t, notes, "shortens the values of long to 500 characters")
	if got := dataOf(t, page).Nodes[0].Properties; !slices.Equal(got, []string{"fits", fits, "long", fits + "…"}) {
		t.Errorf("got %q", got)
	}

	var out strings.Builder
	strict := html.NewWriter(&out, html.Options{Note: func(string) {}})
	defer strict.Close()
	if err := strict.Write(t.Context(), node); err != nil {
		t.Fatal(err)
	}
	if err := strict.Finish(t.Context()); err == nil || !strings.Contains(err.Error(), "--strict") || out.Len() > 0 {
		t.Errorf("with no loss allowed, got %v and %d bytes", err, out.Len())
	}
}
