package formattest

import (
	"path"
	"reflect"
	"slices"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/sources"
)

// Outside is what another tool's file holds.
type Outside struct {
	Nodes, Edges int
	// One node has Values and Label, or no label if that is empty. One edge, if there are any, has Type.
	Label, Type string
	Values      Props
}

// CheckOutside reads the named third-party files of a folder.
func (f Format) CheckOutside(t *testing.T, folder string, files map[string]Outside) {
	for name, want := range files {
		t.Run(name, func(t *testing.T) {
			stream, err := location.OpenOne(t.Context(), testfiles.Outside(t, path.Join(folder, name)), sources.Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer stream.Close()
			reader, err := f.NewReader(stream, name, sources.Options{Warn: func(message string) { t.Log(message) }})
			if err != nil {
				t.Fatal(err)
			}
			elements := graphtest.ReadAll(t, reader)
			got := Count(elements)
			if got != [2]int{want.Nodes, want.Edges} {
				t.Errorf("got %v nodes and edges, want %d and %d", got, want.Nodes, want.Edges)
			}
			if !slices.ContainsFunc(graphtest.Only[*graph.Node](elements), want.matches) {
				t.Errorf("no node has the label %q and %v", want.Label, want.Values)
			}
			hasType := func(r *graph.Relationship) bool { return r.Type == want.Type }
			if want.Edges > 0 && !slices.ContainsFunc(graphtest.Only[*graph.Relationship](elements), hasType) {
				t.Errorf("no edge has the type %q", want.Type)
			}
		})
	}
}

func (o Outside) matches(node *graph.Node) bool {
	for name, value := range o.Values {
		if !reflect.DeepEqual(node.Properties[name], value) {
			return false
		}
	}
	return slices.Contains(node.Labels, o.Label) || o.Label == "" && len(node.Labels) == 0
}
