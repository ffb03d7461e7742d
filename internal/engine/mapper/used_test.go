package mapper_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/pipeline/job"
)

func TestUsedFields(t *testing.T) {
	const node = "nodes: [{source: s, label: A, key: [id]"
	for mappings, want := range map[string]string{
		node + "}]": "id",
		node + ", where: a > 1, extra_labels: [{field: b}], properties: {p: {expr: c + d.e}}, time_tree: {field: f}}]":                       "a b c d d.e f id",
		"relationships: [{source: s, each: a, type: {field: b}, start: {label: {field: c}, key: [d]}, end: {label: B, key: [e]}, key: [f]}]": "a b c d e f",
		node + ", properties: all}]":                                 "",
		node + ", each: a, properties: [$parent.b]}]":                "",
		node + "}]\nqueries: [{source: s, cypher: RETURN row.name}]": "",
	} {
		spec, err := job.Parse([]byte("version: 1\nsources: {s: {location: s}}\n"+mappings), "job.yaml", ".")
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(mapper.UsedFields(spec, "s"), " "); got != want {
			t.Errorf("%s: got %q, want %q", mappings, got, want)
		}
	}
}
