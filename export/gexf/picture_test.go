package gexf_test

import (
	"bytes"
	"flag"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

var redraw = flag.Bool("redraw", false, "draw docs/gephi.png again")

// TestPicture draws the manual's picture: go test ./export/gexf -run Picture -redraw
func TestPicture(t *testing.T) {
	if !*redraw {
		t.Skip("give -redraw to draw docs/gephi.png again")
	}
	file, _ := format.Write(t, formattest.Ferries()...)
	path := filepath.Join(testfiles.Root(t), "docs", "gephi.png")
	viewertest.Render(t, testfiles.Write(t, "ferries.gexf", file), path, false)
	picture, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := png.Decode(bytes.NewReader(picture)); err != nil || len(picture) > 300_000 {
		t.Errorf("the picture has %d bytes, and decoding it gave %v", len(picture), err)
	}
}
