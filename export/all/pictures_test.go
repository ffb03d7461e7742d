package all_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

var pictureDialects = map[string]string{"g.gexf": "", "g.graphml": "gephi", "g.html": ""}

func TestPositionsDoNotBecomeProperties(t *testing.T) {
	want := append(plainGraph(), &graph.Node{ID: "3", Properties: props{"x": 1.5, "y": "mine", "size": int64(3), "r": true}})
	for name, position := range map[string]string{"g.gexf": "<viz:position", "g.graphml": `<data key="x">`} {
		path := filepath.Join(t.TempDir(), name)
		_, err := write(t, path, all.Options{Dialect: pictureDialects[name]}, want)
		check(t, err)
		if got := strings.Count(testfiles.Read(t, path), position); got != 3 {
			t.Errorf("%s has %d positions", name, got)
		}
		graphtest.Equal(t, read(t, path), want)
	}
}

func TestALayoutHasAMeter(t *testing.T) {
	for name, dialect := range pictureDialects {
		var meters []func() (int64, int64)
		o := all.Options{Dialect: dialect, OnLayout: func(meter func() (int64, int64)) { meters = append(meters, meter) }}
		_, err := write(t, filepath.Join(t.TempDir(), name), o, plainGraph())
		if err != nil || len(meters) != 1 {
			t.Fatalf("%s: got %v and %d meters", name, err, len(meters))
		}
		if done, total := meters[0](); done != total || total == 0 {
			t.Errorf("%s: ended at %d of %d", name, done, total)
		}
	}
}

func TestAMapNeedsPoints(t *testing.T) {
	for name, dialect := range pictureDialects {
		dir := t.TempDir()
		_, err := write(t, filepath.Join(dir, name), all.Options{Dialect: dialect, Layout: export.GeoLayout}, plainGraph())
		if left, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), "needs nodes with a point") || len(left) > 0 {
			t.Errorf("%s: got %v and %v", name, err, left)
		}
	}
}

func TestAWrongLayoutIsAUsageError(t *testing.T) {
	for want, err := range map[string]error{
		"choose force, geo or none": all.Options{Layout: "circle"}.Check("g.html"),
		"add --dialect gephi":       all.Options{Layout: export.ForceLayout}.Check("g.graphml"),
		"--layout does not apply":   all.Options{Layout: export.NoLayout}.Check("g.cypher"),
	} {
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func TestAPageIsNamedAfterItsFileAndIsNoInput(t *testing.T) {
	for name, title := range map[string]string{"Q&A v1.2.HTML": "Q&amp;A v1.2", "ports": "ports"} {
		path := filepath.Join(t.TempDir(), name)
		_, err := write(t, path, all.Options{Format: "html"}, plainGraph())
		check(t, err)
		if !strings.Contains(testfiles.Read(t, path), "<title>"+title+"</title>") {
			t.Errorf("%s lacks the title %s", name, title)
		}
		_, err = all.Open(t.Context(), path, sources.Options{})
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), "is a web page") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheEstimateOfAPageIsNear(t *testing.T) {
	var elements []graph.Element
	for i := range int64(30_000) {
		elements = append(elements, &graph.Node{ID: graph.Text(i), Properties: props{"n": i}})
	}
	path, o := filepath.Join(t.TempDir(), "g.html"), all.Options{Warn: ignore}
	_, estimate, err := all.Estimate(t.Context(), path, graphtest.Reader(elements...), o)
	check(t, err)
	_, err = write(t, path, o, elements)
	check(t, err)
	if size := len(testfiles.Read(t, path)); float64(estimate) < 0.9*float64(size) || float64(estimate) > 1.1*float64(size) {
		t.Errorf("estimated %d bytes, wrote %d", estimate, size)
	}
}
