package infer_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

type arrowRow struct {
	ID     int64    `parquet:"id"`
	UserID int64    `parquet:"owner_user_id"`
	Labels []string `parquet:"labels,list"`
	Text   string   `parquet:"text"`
}

func writeModel(t *testing.T, model string, files map[string][]arrowRow) string {
	path := testfiles.Write(t, "model.json", model)
	for name, rows := range files {
		name = filepath.Join(filepath.Dir(path), name)
		testserver.Need(t, errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), parquet.WriteFile(name, rows)))
	}
	return path
}

func TestArrowModelWithLabelsInTheData(t *testing.T) {
	model := writeModel(t, `{"name": "g", "db": "neo4j",
		"nodes": [
			{"source": "gs://.*/ships.*parquet", "label_field": "labels", "key_field": "id", "properties": {"text": "name"}},
			{"source": "gs://bucket/in/ports_\\d+\\.parquet", "label": "Port", "key_field": "id"}],
		"edges": [{"source": "gs://.*/routes/.*parquet", "type_field": "text", "source_field": "id", "target_field": "owner_user_id"}]}`,
		map[string][]arrowRow{
			"ships-0.parquet": {{ID: 1, Labels: []string{"Ship", "Ferry"}, Text: "Ada"}}, "ships-1.parquet": {{ID: 2, Labels: []string{"Ship"}}},
			"data/ports_1.parquet": {{ID: 3}}, "data/ports_2.parquet": {{ID: 4}}, "data/ports_old.parquet": {{ID: 5}},
			"routes/a.parquet": {{ID: 1, UserID: 3, Text: "CALLS_AT"}}, "routes/b.parquet": {{ID: 2, UserID: 1, Text: "TOWS"}},
		})
	run(t, model, sources.Options{}).wantCounts(4, 2, 0).says("ships*parquet", "routes/*parquet", "ids must differ").
		wantRelationships("Node{nodeId:1}-CALLS_AT->Node{nodeId:3}", "Node{nodeId:2}-TOWS->Node{nodeId:1}").
		wantProperties("Node{nodeId:1}", map[string]any{":": "Ship:Ferry", "name": "Ada"}).
		wantProperties("Node{nodeId:3}", map[string]any{":": "Port"})
}

func TestArrowModelWhoseNamesShowTheEnds(t *testing.T) {
	model := writeModel(t, `{"name": "g",
		"nodes": [{"source": "users", "label": "User", "key_field": "id"}, {"source": "posts", "label": "Post", "key_field": "id"}],
		"edges": [{"source": "posts", "type": "WROTE", "source_field": "owner_user_id", "target_field": "id", "properties": {"text": "how"}}]}`,
		map[string][]arrowRow{"users.parquet": {{ID: 1}}, "posts/part-0.parquet": {{ID: 1, UserID: 1, Text: "fast"}}})
	run(t, model, sources.Options{}).wantCounts(2, 1, 0).wantProperties("User{id:1}-WROTE->Post{id:1}", map[string]any{"how": "fast"})
}

func TestArrowModelFaults(t *testing.T) {
	var warnings []string
	o := sources.Options{Warn: func(message string) { warnings = append(warnings, message) }}
	text, err := infer.Text(t.Context(), new(all.Session).Open, writeModel(t, `{"nodes": [{"source": "gs://.*/a.*parquet", "label": "A", "key_field": "id"}]}`, nil), o)
	if err != nil || !strings.Contains(text, "a*parquet") || len(warnings) != 1 {
		t.Errorf("a model with no files gave %v, the warnings %q and\n%s", err, warnings, text)
	}
	_, err = infer.Text(t.Context(), new(all.Session).Open, writeModel(t, `{"nodes": [{"source": "a", "key_field": "id"}], "edges": [{"source": "b"}]}`, nil), o)
	if err == nil || !strings.Contains(err.Error(), "node 1 needs") || !strings.Contains(err.Error(), "edge 1 needs") {
		t.Errorf("got %v, want both faults", err)
	}
	_, err = infer.Text(t.Context(), new(all.Session).Open, writeModel(t, `// mine`+"\n"+`{"nodes": [{"source": "a", "key_field": "id"}]}`, nil), o)
	if err == nil || !strings.Contains(err.Error(), "not a valid neo4j_arrow model") {
		t.Errorf("a model with a comment gave %v", err)
	}
}
