// Package graphtest makes graphs for tests, and compares them without regard to ids and order.
package graphtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
)

// Reader returns a stream of the elements.
func Reader(elements ...graph.Element) graph.ElementReader { return &sliceReader{elements} }

type sliceReader struct{ rest []graph.Element }

func (r *sliceReader) Next(ctx context.Context) (graph.Element, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(r.rest) == 0 {
		return nil, io.EOF
	}
	next := r.rest[0]
	r.rest = r.rest[1:]
	return next, nil
}

func (*sliceReader) Close() error { return nil }

// Drain reads a stream to its end or its first error, and closes it.
func Drain(ctx context.Context, reader graph.ElementReader) (elements []graph.Element, err error) {
	for {
		element, err := reader.Next(ctx)
		if errors.Is(err, io.EOF) {
			return elements, reader.Close()
		}
		if err != nil {
			return elements, errors.Join(err, reader.Close())
		}
		elements = append(elements, element)
	}
}

// ReadAll is [Drain] for a stream that must not fail.
func ReadAll(t testing.TB, reader graph.ElementReader) []graph.Element {
	t.Helper()
	elements, err := Drain(t.Context(), reader)
	if err != nil {
		t.Fatal(err)
	}
	return elements
}

// WriteAll writes the elements, and finishes and closes the writer.
func WriteAll(t testing.TB, writer graph.ElementWriter, elements []graph.Element) {
	t.Helper()
	for _, element := range elements {
		if err := writer.Write(t.Context(), element); err != nil {
			t.Fatal(errors.Join(err, writer.Close()))
		}
	}
	if err := errors.Join(writer.Finish(t.Context()), writer.Close()); err != nil {
		t.Fatal(err)
	}
}

// Only returns the elements of one type, such as *graph.Node.
func Only[T graph.Element](elements []graph.Element) []T {
	var chosen []T
	for _, element := range elements {
		e, ok := element.(T)
		if ok {
			chosen = append(chosen, e)
		}
	}
	return chosen
}

// WithoutSchema returns the nodes and relationships.
func WithoutSchema(elements []graph.Element) []graph.Element {
	return slices.DeleteFunc(slices.Clone(elements), func(e graph.Element) bool { _, is := e.(*graph.SchemaRule); return is })
}

// Equal fails the test unless two graphs have no [Differences].
func Equal(t testing.TB, got, want []graph.Element) {
	t.Helper()
	missing, extra := Differences(got, want)
	if len(missing)+len(extra) > 0 {
		t.Fatalf("the graphs differ\n%d missing:\n%.3000s\n%d extra:\n%.3000s",
			len(missing), strings.Join(missing, "\n"), len(extra), strings.Join(extra, "\n"))
	}
}

// Differences returns the lines of [Describe] that only one of two graphs has.
func Differences(got, want []graph.Element) (missing, extra []string) {
	balance := map[string]int{}
	for _, line := range Describe(got) {
		balance[line]++
	}
	for _, line := range Describe(want) {
		balance[line]--
	}
	for _, line := range slices.Sorted(maps.Keys(balance)) {
		missing = append(missing, slices.Repeat([]string{line}, max(-balance[line], 0))...)
		extra = append(extra, slices.Repeat([]string{line}, max(balance[line], 0))...)
	}
	return missing, extra
}

// Describe returns a sorted line for each element, with the type of each value. A relationship's line holds the lines
// of its ends. Ids, origins and the order of labels don't show.
func Describe(elements []graph.Element) []string {
	var lines []string
	nodes := map[string]string{}
	for _, node := range Only[*graph.Node](elements) {
		line := fmt.Sprintf("(%q %s)", slices.Sorted(slices.Values(node.Labels)), typed(node.Properties))
		_, taken := nodes[node.ID]
		if taken {
			line += " with the id of another node"
		}
		nodes[node.ID] = line
		lines = append(lines, line)
	}
	for _, r := range Only[*graph.Relationship](elements) {
		loop := ""
		if r.Start == r.End {
			loop = " loop"
		}
		lines = append(lines, fmt.Sprintf("[%q %s]%s from %s to %s", r.Type, typed(r.Properties), loop, nodes[r.Start], nodes[r.End]))
	}
	for _, r := range Only[*graph.SchemaRule](elements) {
		lines = append(lines, fmt.Sprintf("%s %q on relationships=%t %q %q %q %s",
			r.Kind, r.Name, r.OnRelationships, r.Tokens, r.Properties, r.PropertyType, typed(r.Config)))
	}
	slices.Sort(lines)
	return lines
}

func typed(value any) string {
	var parts []string
	switch v := value.(type) {
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			parts = append(parts, fmt.Sprintf("%q: %s", name, typed(v[name])))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case []any:
		for _, item := range v {
			parts = append(parts, typed(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case int64, float64, []byte, graph.LocalTime:
		return fmt.Sprintf("%T(%v)", v, v)
	}
	return fmt.Sprintf("%#v", value)
}
