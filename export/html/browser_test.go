package html_test

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/html"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

// tab is a browser whose test fails if a page complains.
type tab struct {
	*viewertest.Browser
	t *testing.T
}

func newTab(t *testing.T) tab {
	browser := viewertest.Chromium(t, 1400, 860)
	t.Cleanup(func() {
		if len(browser.Complaints) > 0 {
			t.Errorf("the page complains: %q", browser.Complaints)
		}
	})
	return tab{browser, t}
}

func (b tab) show(o html.Options, elements []graph.Element) {
	b.t.Helper()
	page, _ := write(b.t, o, elements)
	b.Open(testfiles.Write(b.t, "graph.html", page))
}

func (b tab) want(selector string, texts ...string) {
	b.t.Helper()
	if got := b.Texts(selector); !slices.Equal(got, texts) {
		b.t.Errorf("%s shows %q, want %q", selector, got, texts)
	}
}

// find returns where in the window the dot with a caption is, and the colour that is painted a little off its middle.
func (b tab) find(caption string) (at viewertest.Point, color string) {
	b.t.Helper()
	var found struct {
		viewertest.Point
		Color string
	}
	b.Eval(fmt.Sprintf(`{
		const dot = state.scene.dots.find((dot) => dot.caption === %q);
		const {x, y} = onScreen(dot, stage.view);
		const pixel = byId("whole").getContext("2d").getImageData(x, y - 0.6 * radiusOnScreen(dot, stage.view), 1, 1).data;
		({x: x + stage.element.getBoundingClientRect().x, y, color: [...pixel].join(" ")});
	}`, caption), &found)
	return found.Point, found.Color
}

const blue, orange = "96 165 232 255", "250 170 80 255"

func (b tab) wantColor(caption, want string) {
	b.t.Helper()
	if _, got := b.find(caption); got != want {
		b.t.Errorf("%s has the colour %s, want %s", caption, got, want)
	}
}

func (b tab) clickOn(caption string) {
	b.t.Helper()
	at, _ := b.find(caption)
	b.Drag(at, at)
}

func (b tab) wantAt(caption string, want viewertest.Point) {
	b.t.Helper()
	if got, _ := b.find(caption); math.Hypot(got.X-want.X, got.Y-want.Y) > 2 {
		b.t.Errorf("%s is at %v, want %v", caption, got, want)
	}
}

func TestAReaderExploresAGraph(t *testing.T) {
	b := newTab(t)
	rule := &graph.SchemaRule{Kind: graph.UniqueConstraint, Tokens: []string{"Port"}, Properties: []string{"name"}}
	b.show(html.Options{Title: "Ferries"}, append(formattest.Ferries(), rule))
	b.want("nav h1, #counts, #sample, #details", "Ferries", "58 nodes · 79 relationships")
	b.want("#legend .row", "Port32", "Ferry17", "Country9", "CALLS_AT47", "IN32")
	b.wantColor("Kiel", blue)
	b.wantColor("Puffin", orange)

	// A click shows a node, and a click on a neighbour goes there.
	b.clickOn("Kiel")
	b.want("#details :is(h1, h2, dt, dd, bdi)", "Kiel", "Port", "Properties", "name", "Kiel", "→ IN1", "Germany", "← CALLS_AT2", "Curlew", "Fulmar")
	b.Click("#details button.row")
	b.want("#details h1", "Germany")
	b.Press("Escape")
	b.want("#details")

	// Dragging moves the graph, and the wheel zooms around the pointer.
	b.Click("#fit")
	kiel, _ := b.find("Kiel")
	oslo, _ := b.find("Oslo")
	moved := viewertest.Point{X: kiel.X + 30, Y: kiel.Y - 20}
	b.Drag(kiel, moved)
	b.wantAt("Kiel", moved)
	b.want("#details")
	b.Scroll(moved, -300)
	b.wantAt("Oslo", viewertest.Point{X: moved.X + 2*(oslo.X-kiel.X), Y: moved.Y + 2*(oslo.Y-kiel.Y)})
	b.wantColor("Kiel", blue)
	b.Press("0")
	b.wantAt("Kiel", kiel)

	// The legend hides and shows.
	b.Click("#labels .row:nth-child(2)")
	if _, color := b.find("Puffin"); color == orange {
		t.Error("a hidden node is painted")
	}
	b.wantColor("Kiel", blue)
	b.clickOn("Puffin")
	b.want("#details")
	b.Click("#all-labels")
	b.wantColor("Puffin", orange)

	b.Click("#show-model")
	b.clickOn("Port")
	b.want("#details :is(h1, dd, .row, p)", "Port", "32 nodes", "string", "Ferry47", "Country32", "unique constraint on name")
	b.Click("#show-graph")

	// The search minds neither case nor accents.
	b.Type("#search", "SWINOUJ")
	b.want("#results :is(h2, bdi)", "1 node found", "Świnoujście")
	b.Press("Enter")
	b.want("#details h1", "Świnoujście")
}

func TestUsersTextStaysText(t *testing.T) {
	b := newTab(t)
	for _, text := range []string{
		`</script><script>alert(1)</script>`, `<!--<script>`, `</title></h1><img src=x onerror=alert(1)>`,
		"\"'`${alert(1)}\\ &amp; \u2028 \u202e {{script}} {{data}}", `__proto__`,
	} {
		b.show(html.Options{Title: text}, []graph.Element{
			&graph.Node{ID: text, Labels: []string{text}, Properties: props{text: text}},
			&graph.Relationship{Type: text, Start: text, End: text, Properties: props{text: text}},
			&graph.SchemaRule{Kind: graph.RangeIndex, Tokens: []string{text}, Properties: []string{text}},
		})
		b.want("nav h1, #legend bdi", text, text, text)
		b.clickOn(text)
		b.want("#tip bdi", text)
		b.want("#details :is(h1, dt, dd, bdi, .aside)", text, text, text, text, text, text+": "+text)
		b.Click("#show-model")
		b.Type("#search", text)
		b.Press("Enter")
		b.want("#results bdi, #details :is(h1, dt, p)", text, text, text, "range index on "+text)
		var elements int
		b.Eval(`document.querySelectorAll("script, img").length`, &elements)
		if elements != 2 {
			t.Errorf("with %s, the page has %d scripts and images", text, elements)
		}
	}
}

func TestOddGraphsOpen(t *testing.T) {
	b := newTab(t)
	b.show(html.Options{}, nil)
	b.want("#counts", "0 nodes · 0 relationships")
	b.Click("#show-model")

	b.show(html.Options{}, graphtest.Awkward())
	b.want("#counts", fmt.Sprintf("%d nodes · %d relationships", graphtest.AwkwardNodes, graphtest.AwkwardRelationships))
	for _, view := range []string{"#show-graph", "#show-model"} {
		b.Click(view)
		b.Eval(`state.scene.dots.forEach(visit)`, nil)
		b.Settle()
	}
}

func TestALargePageNeverPaintsMuchInOneFrame(t *testing.T) {
	b := newTab(t)
	var elements []graph.Element
	for i := range int64(20_001) {
		id := graph.Text(i)
		elements = append(elements, &graph.Node{ID: id, Labels: []string{"Port"}, Properties: props{"name": "Port " + id}})
		if i > 0 {
			elements = append(elements, &graph.Relationship{Type: "SAILS_TO", Start: id, End: graph.Text(i / 4)})
		}
	}
	b.show(html.Options{Layout: export.NoLayout}, elements)
	if got := b.Texts("#sample"); len(got) != 1 || !strings.Contains(got[0], "a connected sample of 20,000 nodes and 19,999 relationships") {
		t.Errorf("the page says %q", got)
	}
	var frames []struct {
		Shapes int
		Moved  bool
	}
	b.Eval(`(async () => {
		let shapes = 0;
		const {beginPath} = CanvasRenderingContext2D.prototype;
		CanvasRenderingContext2D.prototype.beginPath = function () { shapes++; beginPath.call(this); };
		const frames = [];
		for (stage.move(10, 0); stage.busy; shapes = 0) {
			await new Promise(requestAnimationFrame);
			frames.push({shapes, moved: Math.round(byId("whole").getBoundingClientRect().x - stage.element.getBoundingClientRect().x) === 10});
		}
		return frames;
	})()`, &frames)
	total := 0
	for _, frame := range frames {
		total += frame.Shapes
		if frame.Shapes > 3000 {
			t.Errorf("a frame has %d shapes", frame.Shapes)
		}
	}
	if total != 39_999 || !frames[0].Moved {
		t.Errorf("want all shapes painted, and the picture moved at once; got the frames %v", frames)
	}
}

var redraw = flag.Bool("redraw", false, "draw docs/pictures.png again")

// TestPicture draws the manual's picture: go test ./export/html -run Picture -redraw
func TestPicture(t *testing.T) {
	if !*redraw {
		t.Skip("give -redraw to draw docs/pictures.png again")
	}
	b := newTab(t)
	b.show(html.Options{Title: "ferries"}, formattest.Ferries())
	b.want("#counts", "58 nodes · 79 relationships")
	b.Screenshot(filepath.Join(testfiles.Root(t), "docs", "pictures.png"))
}
