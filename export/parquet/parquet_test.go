package parquet_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/export/internal/manifest"
	"github.com/graphferry/graphferry/export/parquet"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/growth"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/arrowtest"
	"github.com/graphferry/graphferry/sources"
)

func export(t testing.TB, elements []graph.Element) string {
	dir := filepath.Join(t.TempDir(), "export")
	graphtest.WriteAll(t, parquet.NewWriter(dir, parquet.Options{}), elements)
	return dir
}

func roundTrip(t *testing.T, elements []graph.Element) (dir string) {
	t.Helper()
	dir = export(t, elements)
	reader, err := parquet.NewReader(dir, sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, graphtest.ReadAll(t, reader), elements)
	return dir
}

func TestAwkwardGraphSurvives(t *testing.T) {
	if dir := roundTrip(t, graphtest.Awkward()); !manifest.Parquet.IsIn(t.Context(), dir) || manifest.Parquet.IsIn(t.Context(), filepath.Dir(dir)) {
		t.Error("the manifest does not tell the export from its parent")
	}
}

func TestEmptyGraphSurvives(t *testing.T) { roundTrip(t, nil) }

func TestRandomGraphsSurvive(t *testing.T) {
	for seed := range uint64(15) {
		roundTrip(t, graphtest.Random(seed, graphtest.Shape{Shuffled: true}))
	}
}

func TestNamesNeitherCollideNorEscape(t *testing.T) {
	properties := map[string]any{"_id": int64(1), "__id": "b", "___id": 1.5, "_labels": "c", "_type": "d", "_start": true, "_exact": "e"}
	elements := []graph.Element{&graph.Relationship{Type: "../up", Start: "a", End: "A", Properties: properties}}
	for _, label := range []string{"a", "A", "../../x", "NUL", "_x", strings.Repeat("é", 300)} {
		elements = append(elements, &graph.Node{ID: label, Labels: []string{label}, Properties: properties})
	}
	dir := roundTrip(t, elements)
	files, _ := filepath.Glob(filepath.Join(dir, "nodes", "*"))
	for i := range files {
		files[i] = strings.TrimSuffix(filepath.Base(files[i]), ".parquet")
	}
	if diff := cmp.Diff([]string{"A.2", "a", "xNUL", "x_", "x_x.2", "x_x"}, files); diff != "" {
		t.Error(diff)
	}
}

func TestLabelSetsBeyondTheLimitShareAFile(t *testing.T) {
	var elements []graph.Element
	for i := range 1005 {
		elements = append(elements, &graph.Node{ID: fmt.Sprint(i), Labels: []string{fmt.Sprint("L", i)}})
	}
	if files, _ := os.ReadDir(filepath.Join(roundTrip(t, elements), "nodes")); len(files) != 1001 {
		t.Errorf("got %d files, want 1001", len(files))
	}
}

func TestDamageIsFoundBeforeTheFirstElement(t *testing.T) {
	edit := func(name, old, replacement string) func(string) error {
		return func(dir string) error {
			path := filepath.Join(dir, name)
			return os.WriteFile(path, []byte(strings.Replace(testfiles.Read(t, path), old, replacement, 1)), 0o644)
		}
	}
	for want, damage := range map[string]func(dir string) error{
		"is not complete":    func(dir string) error { return os.Remove(dir + "/nodes/A.parquet") },
		"cut off":            func(dir string) error { return os.Truncate(dir+"/nodes/A.parquet", 100) },
		"has no graph.json":  func(dir string) error { return os.Remove(dir + "/graph.json") },
		"upgrade graphferry": edit("graph.json", `"version": 1`, `"version": 2`),
		"reads up to 1":      edit("nodes/A.parquet", `"version":1`, `"version":2`),
		"has 1 rows":         edit("graph.json", `"rows": 1`, `"rows": 2`),
		"escapes":            edit("graph.json", `nodes/A`, `../A`),
	} {
		dir := export(t, []graph.Element{&graph.Node{ID: "1", Labels: []string{"A"}}})
		if err := damage(dir); err != nil {
			t.Fatal(err)
		}
		if _, err := parquet.NewReader(dir, sources.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPyarrowReadsTheExport(t *testing.T) {
	const script = `
import glob, json, sys
import pyarrow.parquet as pq
def rows(folder: str) -> int:
    return sum(len(pq.read_table(path).to_pylist()) for path in glob.glob(f"{sys.argv[1]}/{folder}/*.parquet"))
types = [f"{field.name} {field.type}" for field in pq.read_schema(sys.argv[1] + "/nodes/Typed.parquet")]
print(json.dumps({"Nodes": rows("nodes"), "Relationships": rows("relationships"), "Types": types}))`
	day := graph.Date{Year: 2024, Month: 2, Day: 29}
	typed := &graph.Node{ID: "typed", Labels: []string{"Typed"}, Properties: map[string]any{
		"a": int64(1), "b": 1.5, "c": true, "d": day, "e": graph.DateTime{Local: graph.LocalDateTime{Date: day}},
		"f": []any{int64(1)}, "g": []byte{1}, "h": graph.Point{SRID: graph.Cartesian},
		"i": graphtest.Vector(graph.Float32, 0.5), "j": graphtest.Vector(graph.Integer8, int64(1)), "k": graph.UUID{},
	}}
	type report struct {
		Nodes, Relationships int
		Types                []string
	}
	var got report
	if err := json.Unmarshal(arrowtest.Run(t, script, export(t, append(graphtest.Awkward(), typed))), &got); err != nil {
		t.Fatal(err)
	}
	want := report{graphtest.AwkwardNodes + 1, graphtest.AwkwardRelationships, []string{
		"_id string", "_labels list<element: string>", "a int64", "b double", "c bool", "d date32[day]", "e timestamp[us, tz=UTC]",
		"f list<element: int64>", "g binary", "h struct<srid: int32, x: double, y: double, z: double>",
		"i list<element: float>", "j list<element: int64>", "k string",
	}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAPOCFile(t *testing.T) {
	content := testfiles.Read(t, testfiles.Outside(t, "apoc/extended/test_all.parquet"))
	var warnings []string
	options := sources.Options{Types: map[string]string{"place": "point"}, Warn: func(message string) { warnings = append(warnings, message) }}
	reader, err := parquet.NewAPOCReader(strings.NewReader(content), int64(len(content)), "all", options)
	if err != nil {
		t.Fatal(err)
	}
	elements := graphtest.ReadAll(t, reader)
	nodes, relationships := graphtest.Only[*graph.Node](elements), graphtest.Only[*graph.Relationship](elements)
	if len(nodes) != 4 || len(relationships) != 1 {
		t.Fatalf("got %d nodes and %d relationships, want 4 and 1", len(nodes), len(relationships))
	}
	adam, knows := nodes[0].Properties, relationships[0]
	if adam["name"] != "Adam" || graph.KindOf(adam["place"]) != graph.KindPoint || graph.KindOf(adam["born"]) != graph.KindLocalDateTime ||
		knows.Type != "KNOWS" || knows.Start != nodes[0].ID || knows.Properties["since"] != int64(1993) {
		t.Errorf("got %s", strings.Join(graphtest.Describe(elements), "\n"))
	}
	if !strings.Contains(strings.Join(warnings, "\n"), "--types bffSince:duration") {
		t.Errorf("no warning of the duration that stays text: %q", warnings)
	}
}

func BenchmarkWrite(b *testing.B) {
	elements := graphtest.Random(1, graphtest.Shape{Nodes: 5000, Relationships: 5000})
	b.ReportAllocs()
	for b.Loop() {
		export(b, elements)
	}
}

func TestPropertiesThatFewNodesHaveSurvive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := []any{int64(1), "a", []any{int64(1), int64(2)}, []any{}, graph.Point{SRID: graph.Cartesian, X: 1, Y: 2}}
	var elements []graph.Element
	for i := range 4000 {
		properties := map[string]any{}
		for kind, value := range values {
			for _, rarity := range []int{2, 60, 2500} {
				if random.IntN(rarity) == 0 {
					properties[fmt.Sprint("p", kind, "in", rarity)] = value
				}
			}
		}
		elements = append(elements, &graph.Node{ID: fmt.Sprint(i), Labels: []string{"A"}, Properties: properties})
	}
	roundTrip(t, elements)
}

// BenchmarkANewPropertyOnEachNode starts where the table has all the columns that it can have.
func BenchmarkANewPropertyOnEachNode(b *testing.B) {
	nodes := func(count int) (elements []graph.Element) {
		for i := range count {
			elements = append(elements, &graph.Node{ID: fmt.Sprint(i), Labels: []string{"A"}, Properties: map[string]any{fmt.Sprint("p", i): true}})
		}
		return elements
	}
	b.Run("write", func(b *testing.B) {
		growth.Report(b, 5_000, func(count int) func() {
			elements := nodes(count)
			return func() { export(b, elements) }
		})
	})
	b.Run("read", func(b *testing.B) {
		growth.Report(b, 5_000, func(count int) func() {
			dir := export(b, nodes(count))
			return func() {
				reader, err := parquet.NewReader(dir, sources.Options{})
				if err != nil {
					b.Fatal(err)
				}
				graphtest.ReadAll(b, reader)
			}
		})
	})
}
