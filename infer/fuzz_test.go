package infer

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
	jsonrows "github.com/graphferry/graphferry/sources/json"
)

// wantJob fails the test unless a draft, as it is printed, is a valid job with all its mappings.
func wantJob(t *testing.T, d *draft) {
	t.Helper()
	j, err := job.Parse([]byte(d.String()), "job.yaml", ".")
	if err != nil || len(j.Nodes) != len(d.nodes) || len(j.Relationships) != len(d.relationships) {
		t.Fatalf("%v, in\n%s", err, d)
	}
}

func FuzzSample(f *testing.F) {
	f.Add("order_items", `{"id": 1, "day": "31/01/2024", "buyer": {"id": 2, "a.b": "x"}, "tags": ["a"], "lines": [{"n": "1,5"}]}`)
	f.Add("${X}", `{"a_id": "1", "b_no": "2", "item": {"x": "true"}} {"a_id": "1", "b_no": "3", "": null}`)
	f.Fuzz(func(t *testing.T, name, records string) {
		open := func(_ context.Context, _ string, o sources.Options) (graph.RowReader, error) {
			return jsonrows.NewReader(strings.NewReader(records), name, o)
		}
		if d, err := (Data{Open: open, Tables: []sources.Table{{Location: "rows.json"}}}).draft(t.Context()); err == nil {
			d.locate("")
			wantJob(t, d)
		}
	})
}

func FuzzArrowModel(f *testing.F) {
	file := testfiles.Write(f, "users.parquet", "")
	f.Add(`{"nodes": [{"source": "gs://.*/users.*parquet", "label": "User", "key_field": "id", "properties": {"a": "b"}}],
		"edges": [{"source": "in/posts_\\d+", "type_field": "t", "source_field": "user_id", "target_field": "id"}]}`)
	f.Add(`{"name": "g", "nodes": [{"source": "(", "label_field": "l", "key_field": "${k}"}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		model := &arrowModel{}
		model.fault = json.Unmarshal([]byte(text), model)
		if d, err := fromArrowModel(model, file, sources.Options{}); err == nil {
			wantJob(t, d)
		}
	})
}
