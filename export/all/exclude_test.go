package all_test

import (
	"path/filepath"
	"testing"

	"github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
)

func TestExcludedPropertiesAreLeftOutWithTheConstraintsThatDemandThem(t *testing.T) {
	index := &graph.SchemaRule{Name: "near", Kind: graph.VectorIndex, Tokens: []string{"Doc"}, Properties: []string{"embedding"}}
	whole := func() []graph.Element {
		return []graph.Element{
			index,
			&graph.SchemaRule{Name: "has_text", Kind: graph.ExistsConstraint, Tokens: []string{"Doc"}, Properties: []string{"text"}},
			&graph.Node{ID: "1", Labels: []string{"Doc"}, Properties: props{"embedding": []any{0.5}, "text": "a", "subtext": "b", "dc.title": "c"}},
			&graph.Node{ID: "2", Labels: []string{"Note"}, Properties: props{"embedding": []any{0.5}, "text": "d", "score": 1.0}},
			&graph.Relationship{Type: "CITES", Start: "1", End: "2", Properties: props{"embedding": []any{0.5}, "score": 2.0}},
		}
	}
	var warnings []string
	given, path := whole(), filepath.Join(t.TempDir(), "g.jsonl")
	counts, err := write(t, path, all.Options{
		ExcludeProperties: []string{"embedding", "Doc.text", "CITES.score", "dc.title", "pasword"},
		Warn:              func(warning string) { warnings = append(warnings, warning) },
	}, given)
	check(t, err)
	graphtest.Equal(t, read(t, path), []graph.Element{
		index,
		&graph.Node{ID: "1", Labels: []string{"Doc"}, Properties: props{"subtext": "b"}},
		&graph.Node{ID: "2", Labels: []string{"Note"}, Properties: props{"text": "d", "score": 1.0}},
		&graph.Relationship{Type: "CITES", Start: "1", End: "2"},
	})
	graphtest.Equal(t, given, whole())
	formattest.Mention(t, warnings, "has_text is left out", "pasword leaves nothing out")
	if counts.Properties != 3 {
		t.Errorf("counted %+v", counts)
	}
}
