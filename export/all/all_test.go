package all_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, path string, o all.Options, elements []graph.Element) (all.Counts, error) {
	t.Helper()
	return all.Export(t.Context(), path, graphtest.Reader(elements...), o)
}

func ignore(string) {}

func readableFormats() []string {
	return slices.DeleteFunc(all.Formats(), func(format string) bool { return format == "html" })
}

func read(t testing.TB, path string) []graph.Element {
	t.Helper()
	reader, err := all.Open(t.Context(), path, sources.Options{})
	check(t, err)
	return graphtest.ReadAll(t, reader)
}

func TestLosslessFormatsKeepRandomGraphs(t *testing.T) {
	for _, name := range []string{"g.cypher.gz", "g.graphml", "g.JSONL.gz", "g.parquet"} {
		for seed := range uint64(10) {
			path := filepath.Join(t.TempDir(), name)
			want := graphtest.Random(seed, graphtest.Shape{Shuffled: true})
			counts, err := write(t, path, all.Options{Warn: ignore}, want)
			check(t, err)
			graphtest.Equal(t, read(t, path), want)
			if counts.Nodes != 30 || counts.Relationships != 50 {
				t.Errorf("%s: counted %+v", name, counts)
			}
		}
	}
}

func TestContentTellsEachFormat(t *testing.T) {
	for _, format := range readableFormats() {
		path := filepath.Join(t.TempDir(), "nameless")
		o := all.Options{Format: format, Warn: ignore}
		for _, o.Overwrite = range []bool{false, true} {
			_, err := write(t, path, o, graphtest.Awkward())
			check(t, err)
		}
		input, err := all.Open(t.Context(), path, sources.Options{})
		check(t, err)
		check(t, input.Close())
		if got := graphtest.WithoutSchema(read(t, path)); input.Format() != format || len(got) != graphtest.AwkwardNodes+graphtest.AwkwardRelationships {
			t.Errorf("%s is taken for %s, with %d elements", format, input.Format(), len(got))
		}
	}
}

func TestFailureLeavesNothing(t *testing.T) {
	a := &graph.Node{ID: "a"}
	for _, format := range all.Formats() {
		for want, broken := range map[string][]graph.Element{
			"has the id":       {a, a},
			"not in the input": {a, &graph.Relationship{Type: "R", Start: "a", End: "gone"}},
		} {
			dir := t.TempDir()
			_, err := write(t, filepath.Join(dir, "out"), all.Options{Format: format}, broken)
			if left, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), want) || len(left) > 0 {
				t.Errorf("%s: got %v and %v, want an error with %q and no file", format, err, left, want)
			}
		}
	}
}

func TestRelationshipWithoutAnEndIsLeftOutAndReported(t *testing.T) {
	path, warning := filepath.Join(t.TempDir(), "g.jsonl"), ""
	want := []graph.Element{&graph.Relationship{Type: "EARLY", Start: "a", End: "a"}, &graph.Node{ID: "a", Properties: map[string]any{"p": true}}}
	loose := &graph.Relationship{Type: "R", Start: "gone", End: "a", Origin: graph.Origin{Source: "in", Line: 7}}
	counts, err := write(t, path, all.Options{Warn: func(message string) { warning += message }}, append(slices.Clone(want), loose, loose))
	check(t, err)
	graphtest.Equal(t, read(t, path), want)
	if counts != (all.Counts{Nodes: 1, Relationships: 1, Properties: 1}) ||
		!strings.Contains(warning, `in:7, which names the node "gone" (2 times)`) {
		t.Errorf("got %+v and %s", counts, warning)
	}
}

func TestWrongOptionsAreUsageErrors(t *testing.T) {
	for _, c := range []struct {
		name    string
		options all.Options
		want    string
	}{
		{"g.txt", all.Options{}, "does not tell the format"},
		{"g", all.Options{Format: "dot"}, "no graph format"},
		{"g.jsonl", all.Options{Caption: []string{"name"}}, "--caption does not apply"},
		{"g.gexf", all.Options{Dialect: "apoc"}, "--dialect does not apply"},
		{"g.graphml", all.Options{Dialect: "plain"}, "plain"},
		{"g.cypher", all.Options{Dialect: "apoc"}, "no dialect"},
		{"g.cypher", all.Options{MergeKeys: map[string][]string{"A": {"p"}}}, "needs --merge"},
		{"g.parquet.gz", all.Options{}, "can't be compressed"},
	} {
		if _, err := write(t, filepath.Join(t.TempDir(), c.name), c.options, nil); !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %+v: got %v, want a usage error with %q", c.name, c.options, err, c.want)
		}
	}
	for path, want := range map[string]string{testfiles.Write(t, "rows.csv", "a,b\n1,2\n"): "graphferry infer", t.TempDir(): "is a folder"} {
		if _, err := all.Open(t.Context(), path, sources.Options{}); !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func TestEstimateIsNear(t *testing.T) {
	var elements []graph.Element
	const nodes = 12000
	for i := range nodes {
		// Later nodes are larger, so a sample of the first would mislead.
		id := fmt.Sprint(i)
		elements = append(elements,
			&graph.Node{ID: id, Labels: []string{"N"}, Properties: map[string]any{"text": strings.Repeat("x", i/50)}},
			&graph.Relationship{Type: "R", Start: id, End: fmt.Sprint(i / 2)})
	}
	for _, format := range []string{"cypher", "admin-csv"} {
		path, o := filepath.Join(t.TempDir(), "g"), all.Options{Format: format}
		_, estimate, err := all.Estimate(t.Context(), path, graphtest.Reader(elements...), o)
		check(t, err)
		_, err = write(t, path, o, elements)
		check(t, err)
		var size int64
		check(t, filepath.Walk(path, func(_ string, info fs.FileInfo, err error) error {
			size += info.Size()
			return err
		}))
		if ratio := float64(estimate) / float64(size); ratio < 0.9 || ratio > 1.1 {
			t.Errorf("%s: estimated %d bytes, wrote %d", format, estimate, size)
		}
	}
}

func FuzzOpen(f *testing.F) {
	for _, seed := range []string{"<graphml><graph><node id='a'/></graph></graphml>", `[{"type":"node","id":"1"}]`, "(a)-[:R]->(b)", "PAR1", "CREATE ()"} {
		f.Add([]byte(seed))
	}
	path := filepath.Join(f.TempDir(), "input")
	f.Fuzz(func(t *testing.T, content []byte) {
		check(t, os.WriteFile(path, content, 0o644))
		reader, err := all.Open(t.Context(), path, sources.Options{})
		if err == nil {
			_, err = graphtest.Drain(t.Context(), reader)
		}
		if err != nil && !strings.Contains(err.Error(), path) {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}
