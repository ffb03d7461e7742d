package admincsv_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/export/admincsv"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

type props = formattest.Props

func write(t testing.TB, elements ...graph.Element) (dir string, losses []string) {
	t.Helper()
	var lost export.Losses
	dir = filepath.Join(t.TempDir(), "out")
	graphtest.WriteAll(t, admincsv.NewWriter(dir, admincsv.Options{Losses: &lost}), elements)
	return dir, lost.Warnings()
}

func read(t testing.TB, dir string) ([]graph.Element, error) {
	reader, err := admincsv.NewReader(dir, sources.Options{})
	if err != nil {
		return nil, err
	}
	return graphtest.Drain(t.Context(), reader)
}

func roundTrip(t testing.TB, elements ...graph.Element) (back []graph.Element, losses []string) {
	t.Helper()
	dir, losses := write(t, elements...)
	back, err := read(t, dir)
	if err != nil {
		t.Fatal(err)
	}
	return back, losses
}

func TestLossesAreReported(t *testing.T) { formattest.CheckLosses(t, roundTrip) }

func TestHeadersAndCells(t *testing.T) {
	dir, _ := write(t,
		&graph.Node{ID: "1", Labels: []string{"Café"}, Properties: props{"f": 123.0, "l": []any{"a", "b"}, "s": ""}},
		&graph.Node{ID: "2", Labels: []string{"Café"}, Properties: props{"at": graph.Point{SRID: graph.WGS84, X: 56.7, Y: 12.78}}},
	)
	const want = `:ID,:LABEL,f:double,l:string[],s:string,at:point
1,"Café",123.0,"a;b","",
2,"Café",,,,"{crs:wgs-84,latitude:12.78,longitude:56.7}"
`
	if got := testfiles.Read(t, filepath.Join(dir, "nodes-Caf_.csv")); got != want {
		t.Errorf("got\n%s", got)
	}
	if args := testfiles.Read(t, filepath.Join(dir, admincsv.ArgsFile)); strings.Contains(args, "multiline") || strings.Contains(args, "buffer") {
		t.Errorf("the arguments slow the import for nothing:\n%s", args)
	}
	if !manifest.AdminCSV.IsIn(t.Context(), dir) || manifest.AdminCSV.IsIn(t.Context(), filepath.Dir(dir)) {
		t.Error("the manifest does not tell the folder from its parent")
	}
}

func TestARenamedPropertyReplacesNoOther(t *testing.T) {
	back, losses := roundTrip(t, &graph.Node{Properties: props{"a(b)": int64(1), "a[b]": int64(2), "a{b}": int64(3)}})
	graphtest.Equal(t, back, []graph.Element{&graph.Node{Properties: props{"a[b]2": int64(1), "a[b]": int64(2), "a[b]3": int64(3)}}})
	formattest.Mention(t, losses, "a(b)", "a{b}")
}

func TestAnOffsetWithSecondsMovesToUTC(t *testing.T) {
	at := func(clock graph.LocalTime, offset int) graph.Element {
		local := graph.LocalDateTime{Date: graph.Date{Year: 2000, Month: 1, Day: 1}, Clock: clock}
		return &graph.Node{Properties: props{"time": graph.Time{Clock: clock, Offset: offset}, "list": []any{graph.DateTime{Local: local, Offset: offset}}}}
	}
	back, losses := roundTrip(t, at(61e9, 61))
	graphtest.Equal(t, back, []graph.Element{at(0, 0)})
	formattest.Mention(t, losses, "same instant in UTC (2 times)")
}

// manyLabels returns nodes that each have a label and a property of their own.
func manyLabels(count int) (elements []graph.Element) {
	for i := range count {
		name := fmt.Sprint("L", i)
		elements = append(elements, &graph.Node{ID: name, Labels: []string{name}, Properties: props{name: true}})
	}
	return elements
}

func TestFilesStayInsideApartAndFew(t *testing.T) {
	var elements []graph.Element
	for _, label := range []string{"Port", "PORT", "port", "../up", "/etc", "..", "CON", "東京", "大阪", "a*", "a?", "2-Port", strings.Repeat("x", 300), strings.Repeat("x", 301)} {
		elements = append(elements, &graph.Node{ID: label, Labels: []string{label}}, &graph.Relationship{Type: label, Start: label, End: label})
	}
	elements = append(elements, manyLabels(5000)...)
	dir, _ := write(t, elements...)
	files, _ := os.ReadDir(dir)
	beside, _ := os.ReadDir(filepath.Dir(dir))
	if len(beside) != 1 || len(files) > 100 {
		t.Errorf("got %d files in the folder and %d beside it", len(files), len(beside)-1)
	}
	seen, plain := map[string]bool{}, regexp.MustCompile(`^[a-z][a-z0-9_-]{1,99}\.[a-z]+$`)
	for _, file := range files {
		name := strings.ToLower(file.Name())
		if seen[name] || !plain.MatchString(name) {
			t.Errorf("the name %s is repeated or not plain", name)
		}
		seen[name] = true
	}
	back, err := read(t, dir)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, back, elements)
}

func BenchmarkAdminCSV(b *testing.B) {
	elements := formattest.Large(20_000)
	dir, _ := write(b, elements...)
	b.Run("write", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			graphtest.WriteAll(b, admincsv.NewWriter(dir, admincsv.Options{}), elements)
		}
	})
	b.Run("read", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if _, err := read(b, dir); err != nil {
				b.Fatal(err)
			}
		}
	})
}
