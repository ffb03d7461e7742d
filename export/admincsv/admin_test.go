package admincsv_test

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/export/admincsv"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func propertiesOf(element graph.Element) props {
	switch e := element.(type) {
	case *graph.Node:
		return e.Properties
	case *graph.Relationship:
		return e.Properties
	}
	return nil
}

// importable removes the properties that the manual says are lost.
func importable(elements []graph.Element) []graph.Element {
	for _, element := range elements {
		maps.DeleteFunc(propertiesOf(element), func(name string, value any) bool {
			text := graph.Text(value)
			return strings.ContainsAny(name, "(\n") || graph.KindOf(value) != graph.KindString && (text == "" || text == "[]" || text == `[""]`)
		})
	}
	return elements
}

// One import has it all, because each costs a start of neo4j-admin and of the server.
func TestTheRealToolImportsAllThatWasNotReported(t *testing.T) {
	others := slices.Concat(
		importable(graphtest.WithoutSchema(graphtest.Random(1, graphtest.Shape{Nodes: 25, Relationships: 60, Shuffled: true}))),
		[]graph.Element{&graph.Node{ID: "large", Properties: props{"text": strings.Repeat("x", 5<<20), "items": []any{";|~^\x1f", ""}}}},
	)
	dir, losses := write(t, append(graphtest.Awkward(), others...)...)
	formattest.Mention(t, losses, "an empty list in property words", `"mass (kg)", so it becomes "mass [kg]"`)

	var options neo4jtest.Options
	options.Prepare = func(s *testserver.Server) error {
		command, err := options.Admin(s.Dir, strings.Fields(admincsv.ImportCommand)[1:]...)
		if err != nil {
			return err
		}
		command.Dir = dir
		return testserver.Run(command)
	}
	db := neo4jtest.Connect(t, bolt.Config{URI: neo4jtest.URI(testserver.Private(t, options.Spec()))})
	for statement := range strings.Lines(testfiles.Read(t, filepath.Join(dir, admincsv.SchemaFile))) {
		db.Run(statement)
	}

	want := importable(graphtest.Awkward())
	for _, node := range graphtest.Only[*graph.Node](want) {
		if node.ID == "key with brackets" {
			node.Properties["mass [kg]"] = int64(2)
		}
	}
	graphtest.EqualOn(t, neo4jtest.Version(), graphtest.Snapshot(t, db.DB), append(want, others...))
}
