package parquet_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/arrowtest"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/parquet"
	"github.com/graphferry/graphferry/sources"
	source "github.com/graphferry/graphferry/sources/parquet"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

type values = map[string]any

// roundTrip writes the rows, checks that they read back exactly, and returns the file.
func roundTrip(t *testing.T, rows ...values) (path string, warnings []string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "rows.parquet")
	sink, err := parquet.Create(path, parquet.Options{Warn: func(message string) { warnings = append(warnings, message) }})
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows {
		if _, err := sink.Write(t.Context(), pipeline.Batch[graph.Row]{Values: []graph.Row{{Values: row}}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := errors.Join(sink.Finish(t.Context()), sink.Close()); err != nil {
		t.Fatal(err)
	}
	reader, err := source.Open(t.Context(), path, sources.Options{})
	if err != nil {
		t.Fatal(err)
	}
	back := sourcetest.ReadAll(t, reader)
	if len(back) != len(rows) {
		t.Fatalf("got %d rows, want %d", len(back), len(rows))
	}
	for i, row := range back {
		if got, want := typedjson.Append(nil, row.Values), typedjson.Append(nil, rows[i]); string(got) != string(want) {
			t.Fatalf("row %d\n got %.500s\nwant %.500s", i+1, got, want)
		}
	}
	return path, warnings
}

var (
	day      = graph.Date{Year: 2024, Month: 2, Day: 29}
	midnight = graph.LocalDateTime{Date: day}
	// families are values that may share a column.
	families = [][]any{
		{true, false}, {int64(math.MaxInt64), int64(1)}, {int64(1<<53 + 1), 1.0, math.NaN()}, {"", "é", "\xff"}, {[]byte{}, []byte("a")},
		{day, graph.Date{Year: 1, Month: 1, Day: 1}, graph.Date{Year: -999999, Month: 1, Day: 1}},
		{midnight, graph.LocalDateTime{Date: day, Clock: 1}},
		{graph.DateTime{Local: midnight}, graph.DateTime{Local: midnight, Offset: 3600, Zone: "Europe/Vienna"}},
		{graph.LocalTime(1)}, {graph.Time{Offset: -60}}, {graph.Duration{Months: -1, Nanos: 1}},
		{graph.Point{SRID: graph.WGS84, X: 1}, graph.Point{SRID: graph.Cartesian3D, Z: 2}},
	}
)

// column draws a generator of values that mostly have one shape, as real rows do.
func column(t *rapid.T, depth int) *rapid.Generator[any] {
	var usual *rapid.Generator[any]
	switch choice := rapid.IntRange(0, 4).Draw(t, "shape"); {
	case depth < 4 && choice == 0:
		usual = rapid.SliceOfN(column(t, depth+1), 0, 3).AsAny()
	case depth < 4 && choice == 1:
		usual = record(t, depth+1).AsAny()
	case depth < 4 && choice == 2 && rapid.Bool().Draw(t, "mixed"):
		usual = rapid.OneOf(column(t, depth+1), column(t, depth+1))
	default:
		usual = rapid.SampledFrom(rapid.SampledFrom(families).Draw(t, "family"))
	}
	return rapid.OneOf(usual, usual, usual, rapid.Just[any](nil))
}

func record(t *rapid.T, depth int) *rapid.Generator[values] {
	names := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "A", "", "a.b", "list", "element", "_exact", "$date"}), 1, 4).Draw(t, "names")
	var columns []*rapid.Generator[any]
	for range names {
		columns = append(columns, column(t, depth))
	}
	return rapid.Custom(func(t *rapid.T) values {
		fields := values{}
		for i, name := range names {
			if rapid.IntRange(0, 5).Draw(t, "present") < 5 {
				fields[name] = columns[i].Draw(t, name)
			}
		}
		return fields
	})
}

func TestRandomRowsReadBackEqual(t *testing.T) {
	tables := rapid.Custom(func(t *rapid.T) []values { return rapid.SliceOfN(record(t, 0), 0, 12).Draw(t, "rows") })
	var paths []string
	want := ""
	for seed := range 300 {
		rows := tables.Example(seed)
		path, _ := roundTrip(t, rows...)
		paths, want = append(paths, path), want+fmt.Sprintln(len(rows))
	}
	const script = `
import sys, pyarrow.parquet as pq
for path in sys.argv[1:]:
    print(len(pq.ParquetFile(path).read().to_pylist()))`
	if got := string(arrowtest.Run(t, script, paths...)); got != want {
		t.Errorf("pyarrow counts\n%q, want\n%q", got, want)
	}
}

func TestWhatOtherProgramsSee(t *testing.T) {
	path, warnings := roundTrip(t,
		values{"n": int64(1), "v": "a", "w": values{"tags": []any{values{"k": int64(1)}}}},
		values{"n": 2.5, "v": int64(7), "late": true})
	const script = `
import sys, pyarrow.parquet as pq
print(pq.read_table(sys.argv[1]).to_pylist())`
	const want = `[{'n': 1.0, 'v': 'a', 'w': {'tags': [{'k': 1}]}, 'late': None, '_exact': '{"n":1}'}, ` +
		`{'n': 2.5, 'v': '7', 'w': None, 'late': True, '_exact': '{"v":7}'}]` + "\n"
	if got := string(arrowtest.Run(t, script, path)); got != want {
		t.Errorf("pyarrow sees %s", got)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "column v holds several types") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestDeepAndWideRows(t *testing.T) {
	deep, wide := any(day), values{}
	for range 200 {
		deep = values{"a": []any{deep}}
	}
	for i := range 5100 {
		wide[fmt.Sprint("k", i)] = int64(i)
	}
	roundTrip(t, values{"deep": deep, "wide": wide})
	if _, warnings := roundTrip(t, wide, values{}); len(warnings) != 1 {
		t.Errorf("the warnings are %q, want one of the columns that found no room", warnings)
	}
}

func TestSeveralPagesAndRowGroups(t *testing.T) {
	padding := strings.Repeat("x", 5000)
	rows := make([]values, 8000)
	for i := range rows {
		rows[i] = values{"id": int64(i), "list": []any{padding, nil, fmt.Sprint(i)}[:i%4]}
		if i%2 == 0 {
			rows[i]["text"] = padding
		}
	}
	roundTrip(t, rows...)
}

func TestALongValueIsNotRepeatedForEachPage(t *testing.T) {
	long := strings.Repeat("x", 300_000)
	path, _ := roundTrip(t, values{"a": long}, values{"a": long}, values{"a": long})
	file, err := os.Stat(path)
	if err != nil {
		t.Fatal(err)
	}
	if file.Size() > 3*int64(len(long)) { // The footer has the column's least and greatest value.
		t.Errorf("the file has %d bytes", file.Size())
	}
}
