// Package formattest holds the checks that the graph file formats share.
package formattest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/export"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/sources"
)

// Format is a format of one file.
type Format struct {
	NewWriter func(w io.Writer, losses *export.Losses) graph.ElementWriter
	NewReader func(r io.Reader, name string, o sources.Options) (graph.ElementReader, error)
}

// Props is short for the properties of an element.
type Props = map[string]any

// Write returns the file for the elements, and the losses that were reported.
func (f Format) Write(t testing.TB, elements ...graph.Element) (file string, losses []string) {
	t.Helper()
	var (
		out  strings.Builder
		lost export.Losses
	)
	graphtest.WriteAll(t, f.NewWriter(&out, &lost), elements)
	return out.String(), lost.Warnings()
}

// Try reads a file, named "in", to its end or its first error.
func (f Format) Try(ctx context.Context, file string, o sources.Options) (elements []graph.Element, warnings []string, err error) {
	o.Warn = func(message string) { warnings = append(warnings, message) }
	reader, err := f.NewReader(strings.NewReader(file), "in", o)
	if err == nil {
		elements, err = graphtest.Drain(ctx, reader)
	}
	return elements, warnings, err
}

// Read is [Format.Try] for a file that must be good.
func (f Format) Read(t testing.TB, file string) (elements []graph.Element, warnings []string) {
	t.Helper()
	elements, warnings, err := f.Try(t.Context(), file, sources.Options{})
	if err != nil {
		t.Fatalf("%v\n%.2000s", err, file)
	}
	return elements, warnings
}

// RoundTrip writes elements and reads them back. Our own files must give no warning.
func (f Format) RoundTrip(t testing.TB, elements ...graph.Element) (back []graph.Element, losses []string) {
	t.Helper()
	file, losses := f.Write(t, elements...)
	back, warnings := f.Read(t, file)
	Mention(t, warnings)
	return back, losses
}

// Refuses fails the test unless reading each file gives an error with the text that it maps to.
func (f Format) Refuses(t *testing.T, files map[string]string) {
	t.Helper()
	for file, want := range files {
		_, _, err := f.Try(t.Context(), file, sources.Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want an error with %q", file, err, want)
		}
	}
}

// Mention fails the test unless there is one line for each of the wanted texts, which contains it.
func Mention(t testing.TB, lines []string, wanted ...string) {
	t.Helper()
	absent := func(want string) bool {
		return !slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, want) })
	}
	if len(lines) != len(wanted) || slices.ContainsFunc(wanted, absent) {
		t.Errorf("got the lines %q, want one for each of %q", lines, wanted)
	}
}

// Count returns the numbers of nodes and relationships.
func Count(elements []graph.Element) [2]int {
	return [2]int{len(graphtest.Only[*graph.Node](elements)), len(graphtest.Only[*graph.Relationship](elements))}
}

// CheckLosses requires that a loss is reported exactly when something comes back changed. It tries each label, type,
// property and rule of the awkward graph and of some random ones by itself.
func CheckLosses(t *testing.T, roundTrip func(testing.TB, ...graph.Element) ([]graph.Element, []string)) {
	t.Helper()
	check := func(elements ...graph.Element) {
		back, losses := roundTrip(t, elements...)
		missing, extra := graphtest.Differences(back, elements)
		if (len(missing)+len(extra) > 0) != (len(losses) > 0) {
			t.Errorf("wrote %q\nread %q\nreported %q", graphtest.Describe(elements), graphtest.Describe(back), losses)
		}
	}
	for _, element := range slices.Concat(graphtest.Awkward(), graphtest.Random(1, graphtest.Shape{}), graphtest.Random(2, graphtest.Shape{})) {
		switch e := element.(type) {
		case *graph.Node:
			for _, label := range e.Labels {
				check(&graph.Node{ID: e.ID, Labels: []string{label}})
			}
			for name, value := range e.Properties {
				check(&graph.Node{ID: e.ID, Properties: Props{name: value}})
			}
		case *graph.Relationship:
			check(&graph.Node{ID: e.Start}, &graph.Relationship{Type: e.Type, Start: e.Start, End: e.Start})
			for name, value := range e.Properties {
				check(&graph.Node{ID: e.End}, &graph.Relationship{Type: "T", Start: e.End, End: e.End, Properties: Props{name: value}})
			}
		default:
			check(e)
		}
	}
}

// Sample is a small graph of plain values, which every format holds.
func Sample() []graph.Element {
	return []graph.Element{
		&graph.Relationship{Type: "SAILS_TO", Start: "1", End: "2", Properties: Props{"hours": 2.5}},
		&graph.Node{ID: "1", Labels: []string{"Port"}, Properties: Props{"name": "Tórshavn", "berths": int64(4)}},
		&graph.Node{ID: "2", Labels: []string{"Port"}, Properties: Props{"name": `"Old" <quay> & pier`, "open": true}},
	}
}

// CheckStream checks what every format owes its caller when the input or the output fails.
func (f Format) CheckStream(t *testing.T) {
	file, _ := f.Write(t, Sample()...)
	t.Run("cut off", func(t *testing.T) {
		for size := 1; size < len(strings.TrimSpace(file)); size++ {
			back, _, err := f.Try(t.Context(), file[:size], sources.Options{})
			if err == nil {
				t.Fatalf("the first %d bytes gave %d elements and no error:\n%s", size, len(back), file[:size])
			}
		}
	})
	t.Run("cancelled", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		_, _, err := f.Try(ctx, file, sources.Options{})
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("record too large", func(t *testing.T) {
		large, _ := f.Write(t, &graph.Node{ID: "1", Properties: Props{"text": strings.Repeat("x", 200_000)}})
		_, _, err := f.Try(t.Context(), large, sources.Options{Limits: sources.Limits{MaxRecordSize: 1000}})
		if err == nil || !strings.Contains(err.Error(), "--max-record-size") {
			t.Errorf("got %v", err)
		}
	})
	t.Run("output fails", func(t *testing.T) {
		in, out := io.Pipe()
		_ = in.Close()
		writer := f.NewWriter(out, nil)
		defer writer.Close()
		err := errors.Join(writer.Write(t.Context(), Sample()[1]), writer.Finish(t.Context()))
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	})
	t.Run("same bytes each time", func(t *testing.T) {
		first, _ := f.Write(t, graphtest.Awkward()...)
		second, _ := f.Write(t, graphtest.Awkward()...)
		if first != second {
			t.Error("two exports of one graph differ")
		}
	})
}

// Fuzz requires that any input gives an error, or elements that can be written and read again.
func (f Format) Fuzz(fuzz *testing.F, seeds ...string) {
	for _, elements := range [][]graph.Element{Sample(), graphtest.Random(3, graphtest.Shape{Nodes: 4, Relationships: 2})} {
		file, _ := f.Write(fuzz, elements...)
		fuzz.Add(file)
	}
	for _, seed := range seeds {
		fuzz.Add(seed)
	}
	fuzz.Fuzz(func(t *testing.T, file string) {
		elements, _, err := f.Try(t.Context(), file, sources.Options{})
		if err != nil {
			return
		}
		again, _ := f.Write(t, elements...)
		back, _ := f.Read(t, again)
		if Count(back) != Count(elements) {
			t.Errorf("wrote %v, read %v", Count(elements), Count(back))
		}
	})
}

// Large returns a graph with the given number of nodes, and three times as many relationships.
func Large(nodes int) []graph.Element {
	var elements []graph.Element
	for i := range nodes {
		elements = append(elements, &graph.Node{ID: fmt.Sprint(i), Labels: []string{"Port"}, Properties: Props{
			"code": int64(i), "name": fmt.Sprint("Port ", i), "depth": float64(i) / 8, "region": "North Sea",
			"opened": graph.Date{Year: 1900 + i%100, Month: time.May, Day: 1},
		}})
	}
	for i := range 3 * nodes {
		elements = append(elements, &graph.Relationship{
			Type: "SAILS_TO", Start: fmt.Sprint(i / 3), End: fmt.Sprint(i * 7919 % nodes), Properties: Props{"since": int64(1990 + i%30)},
		})
	}
	return elements
}

// Benchmark times writing and reading 80,000 elements.
func (f Format) Benchmark(b *testing.B) {
	elements := Large(20_000)
	file, _ := f.Write(b, elements...)
	b.Run("write", func(b *testing.B) {
		b.ReportAllocs()
		b.SetBytes(int64(len(file)))
		for b.Loop() {
			graphtest.WriteAll(b, f.NewWriter(io.Discard, &export.Losses{}), elements)
		}
	})
	b.Run("read", func(b *testing.B) {
		b.ReportAllocs()
		b.SetBytes(int64(len(file)))
		for data := []byte(file); b.Loop(); {
			reader, err := f.NewReader(bytes.NewReader(data), "in", sources.Options{})
			if err != nil {
				b.Fatal(err)
			}
			graphtest.ReadAll(b, reader)
		}
	})
}
