package mapper_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/pipeline/job"
)

func TestCheckStopsOnlyWhatMustGoWrong(t *testing.T) {
	const (
		person = "nodes: [{source: s, label: Person, key: [id], properties: [name]}]\n"
		typo   = "nodes: [{source: s, label: Person, key: [id], properties: [namex]}]\n"
		text   = `{'id':'1','name':'a','boss':'2'}`
		mixed  = `{'id':1,'name':'a','boss':'2','weight':2.0,'at':{'city':'c'},'lines':[{'sku':1}]}`
	)
	boss := func(end string) string {
		return "relationships: [{source: s, type: R, start: {label: Person, key: [id]}, end: {" + end + "}}]\n"
	}
	for _, c := range []struct {
		source, mappings, row string
		table                 bool
		want                  string
	}{
		{"a.csv", person, text, true, ""},
		{"a.csv", typo, "", true, ""},
		{"a.csv", person, `{' ID':'1','Name':'a'}`, true, ""},
		{"a.CSV.gz", typo, text, true, `error 3: the source "s" has no column "namex"; did you mean "name"?`},
		{"a.jsonl", typo, text, false, `warning 3: the first rows of "s" have no field "namex"`},
		{"a.csv, cursor: updated", person, text, true, `error 2: the source "s" has no column "updated"`},
		{"a.csv", "nodes:\n- source: s\n  label: A\n  key: [id]\n  where: nam != ''", text, true, `error 7: the source "s" has no column "nam"`},
		{"a.parquet", "nodes: [{source: s, label: A, key: [at.cty]}]", mixed, true, `warning 3: the first rows of "s" have no field "at.cty", so it is null in them; did you mean "at.city"?`},
		{"a.parquet", "nodes: [{source: s, label: A, each: lines, key: [item.skuu]}]", mixed, true, `warning 3: the first rows of "s" have no field "item.skuu"`},
		{"a.csv", "after: RETURN 1", text, true, `warning 2: nothing uses the source "s"`},

		{"a.csv", person + boss("label: Person, key: {id: boss}"), text, true, ""},
		{"a.json", person + boss("label: Person, key: {id: weight}"), mixed, false, ""},
		{"a.json", person + boss("label: Person, key: {id: {field: boss, type: integer}}"), mixed, false, ""},
		{"a.json", person + boss("label: Person, key: {id: boss}"), mixed, false, "error 4: Person.id has the type string here and integer on line 3"},
		{"a.json", person + boss("label: Person, key: {id: boss}, missing: create"), mixed, false, "error 4: Person.id has the type string"},
		{"a.csv, types: {id: integer, boss: string}", person + boss("label: Person, key: {id: boss}"), "", true, "error 4: Person.id has the type string"},
		{"a.csv", person + boss("label: Person, key: [boss]"), text, true, "error 4: this end finds Person by boss, which the job gives no such node"},
		{"a.csv", person + boss("label: Person, key: {name: boss}"), text, true, "warning 4: this end finds Person by [name], not by the key [id]"},
		{"a.csv", person + boss("label: Persn, key: {id: boss}"), text, true, `warning 4: this job makes no Persn nodes, so they must exist already; did you mean "Person"?`},
		{"a.csv", person + boss("label: Company, key: [boss]"), text, true, ""},
	} {
		samples := map[string]mapper.Sample{}
		if c.row != "" {
			samples["s"] = mapper.Sample{Rows: []graph.Row{rowOf(t, c.row)}, Table: c.table}
		}
		var got []string
		for _, p := range mapper.Check(parse(t, "sources: {s: {location: "+c.source+"}}\n"+c.mappings), samples) {
			got = append(got, fmt.Sprintf("%s %d: %s", map[bool]string{true: "warning", false: "error"}[p.Warning], p.Line, p.Message))
		}
		if len(got) != min(len(c.want), 1) || !strings.HasPrefix(strings.Join(got, ""), c.want) {
			t.Errorf("%s with\n%s\n got %q\nwant %q", c.source, c.mappings, got, c.want)
		}
	}
}

func FuzzCheckAndMap(f *testing.F) {
	f.Add("nodes: [{source: s, label: {expr: k}, each: l, key: [item.a], properties: all, time_tree: {field: id}}]")
	f.Add("relationships: [{source: s, " + ends + "type: R, where: id > 0, properties: [l, m]}]")
	row := rowOf(f, `{'id':1,'a':1,'b':'x','k':'K','l':[{'a':1},2],'m':{'n':null}}`)
	f.Fuzz(func(t *testing.T, mappings string) {
		j, err := job.Parse([]byte("version: 1\nsources: {s: {location: a.csv}}\n"+mappings), "job.yaml", ".")
		if j == nil {
			return
		}
		if found := mapper.Check(j, map[string]mapper.Sample{"s": {Rows: []graph.Row{row}, Table: true}}); err != nil || found.Err() != nil {
			return
		}
		for _, spec := range j.Nodes {
			nodes, _ := mapper.NewNodeMapper(spec, nil).Map(row)
			for _, node := range nodes {
				for _, p := range append(node.Key, node.Properties...) {
					if p.Value != nil && !graph.Storable(p.Value) {
						t.Errorf("%s can't be stored", node)
					}
				}
			}
		}
	})
}
