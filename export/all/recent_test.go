package all_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

var recentFiles = map[string]all.Options{
	"graph.cypher": {}, "plain.cypher": {Dialect: "plain"}, "merge.cypher": {Merge: true, MergeKeys: map[string][]string{"One": {"name"}}},
	"graph.graphml": {}, "gephi.graphml": {Dialect: "gephi"}, "graph.jsonl": {}, "parquet": {Format: "parquet"},
}

func TestEveryFullFormatKeepsVectorsAndUUIDs(t *testing.T) {
	for name, o := range recentFiles {
		path := filepath.Join(t.TempDir(), name)
		_, err := write(t, path, o, graphtest.Recent())
		check(t, err)
		graphtest.Equal(t, read(t, path), graphtest.Recent())
	}
}

func TestStoredFilesWithVectorsAndUUIDsOpenWhole(t *testing.T) {
	want := []graph.Element{&graph.Node{ID: "1", Labels: []string{"One"}, Properties: graphtest.RecentValues()}}
	delete(want[0].(*graph.Node).Properties, "widest")
	for _, name := range []string{"graph.cypher", "graph.graphml", "graph.jsonl", "parquet"} {
		path := testfiles.Fixture(t, "formats/1/vectors/"+name)
		if _, missing := os.Stat(path); *store && missing != nil {
			_, err := write(t, path, recentFiles[name], want)
			check(t, err)
		}
		graphtest.Equal(t, read(t, path), want)
	}
}

func TestAFolderForNeo4jAdminKeepsVectorsAndSaysThatUUIDsBecomeText(t *testing.T) {
	var warnings []string
	path := filepath.Join(t.TempDir(), "admin")
	_, err := write(t, path, all.Options{Format: "admin-csv", Warn: func(w string) { warnings = append(warnings, w) }}, graphtest.Recent())
	check(t, err)
	if len(warnings) != 4 || slices.ContainsFunc(warnings, func(w string) bool { return !strings.Contains(w, "as text, not as uuid") }) {
		t.Errorf("got the warnings %q", warnings)
	}
	want := graphtest.Recent()
	for _, node := range graphtest.Only[*graph.Node](want) {
		uuidsAsText(node.Properties)
	}
	uuidsAsText(graphtest.Only[*graph.Relationship](want)[0].Properties)
	graphtest.Equal(t, read(t, path), want)
}

func uuidsAsText(properties props) {
	for name, value := range maps.Clone(properties) {
		switch v := value.(type) {
		case graph.UUID:
			properties[name] = v.String()
		case []any:
			if graph.KindOf(v[0]) == graph.KindUUID {
				properties[name] = []any{graph.Text(v[0]), graph.Text(v[1])}
			}
		}
	}
}

func TestTheOtherFormatsSayThatVectorsAndUUIDsBecomeText(t *testing.T) {
	for name, dialect := range map[string]string{"g.gexf": "", "g.geoff": "", "apoc.graphml": "apoc", "tinkerpop.graphml": "tinkerpop"} {
		for property, value := range graphtest.RecentValues() {
			var warnings string
			path := filepath.Join(t.TempDir(), name)
			node := &graph.Node{ID: "1", Labels: []string{"One"}, Properties: props{"p": value}}
			_, err := write(t, path, all.Options{Dialect: dialect, Warn: func(w string) { warnings += w }}, []graph.Element{node})
			check(t, err)
			got := graphtest.Only[*graph.Node](read(t, path))[0].Properties["p"]
			if !strings.Contains(warnings, "property p is written as text") || graph.Text(got) != graph.Text(value) {
				t.Errorf("%s, %s: got %.80v and the warnings %q", name, property, got, warnings)
			}
		}
	}
}

func TestAScriptEndsWithWhatAnotherServerMayRefuse(t *testing.T) {
	var rules []graph.Element
	for _, kind := range []graph.SchemaKind{graph.KeyConstraint, graph.VectorIndex, graph.UniqueConstraint, graph.RangeIndex} {
		rules = append(rules, &graph.SchemaRule{Name: string(kind), Kind: kind, Tokens: []string{"A"}, Properties: []string{"p"}})
	}
	path := filepath.Join(t.TempDir(), "g.cypher")
	_, err := write(t, path, all.Options{}, rules)
	check(t, err)
	var names []string
	for _, rule := range graphtest.Only[*graph.SchemaRule](read(t, path)) {
		names = append(names, rule.Name)
	}
	if got := strings.Join(names, ", "); got != "unique constraint, range index, vector index, key constraint" {
		t.Errorf("got %s", got)
	}
}
