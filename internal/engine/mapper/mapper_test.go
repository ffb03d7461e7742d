package mapper_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
	"github.com/graphferry/graphferry/pipeline/job"
)

func parse(t testing.TB, text string) *job.Job {
	t.Helper()
	j, err := job.Parse([]byte("version: 1\n"+text), "job.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	return j
}

func nodeSpec(t testing.TB, keys string) *job.Node {
	return parse(t, "sources: {s: {location: a}}\nnodes: [{source: s, "+keys+"}]").Nodes[0]
}

func relationshipSpec(t testing.TB, keys string) *job.Relationship {
	return parse(t, "sources: {s: {location: a}}\nrelationships: [{source: s, "+keys+"}]").Relationships[0]
}

// rowOf reads a JSON object, in which ' stands for ".
func rowOf(t testing.TB, text string) graph.Row {
	t.Helper()
	value, err := jsonvalue.Parse([]byte(strings.ReplaceAll(text, "'", `"`)))
	if err != nil {
		t.Fatal(err)
	}
	row := graph.Row{Values: value.(map[string]any)}
	row.Columns = row.Names()
	return row
}

type mapCase struct{ keys, row, want string }

// verify compares the elements with want, or if that starts with "error: ", looks for the rest in the error.
func verify[T fmt.Stringer](t *testing.T, c mapCase, mapRow func(graph.Row) ([]T, error)) {
	t.Helper()
	row := rowOf(t, c.row)
	before := graph.Text(row.Values)
	for range 2 {
		elements, err := mapRow(row)
		got := strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(fmt.Sprint(elements), "["), "]"), `"`, "'")
		if want, isError := strings.CutPrefix(c.want, "error: "); isError && err != nil && strings.Contains(err.Error(), want) && elements == nil {
			continue
		}
		if err != nil || got != c.want {
			t.Errorf("%s on %s\n got %s, %v\nwant %s", c.keys, c.row, got, err, c.want)
			return
		}
	}
	if graph.Text(row.Values) != before {
		t.Errorf("%s changed the row %s", c.keys, c.row)
	}
}

func TestNodes(t *testing.T) {
	const a = "label: A, key: [id], "
	for _, c := range []mapCase{
		{"label: A, key: [z, id], properties: [n, gone]", `{'id':1,'z':2,'n':null}`, `(:A {id: 1, z: 2, n: null, gone: null})`},
		{"label: A, mode: create", `{}`, `(:A)`},
		{a + "properties: {p: a.b, q: a.c.1.d, r: a.x.y}", `{'id':1,'a.b':2,'a':{'b':3,'c':[0,{'d':4}],'x.y':5}}`, `(:A {id: 1, p: 2, q: 4, r: 5})`},
		{a + "properties: {n: {field: n, type: integer}, d: {field: d, default: 0}, c: {value: [1, 2]}, e: {expr: id + 1}}", `{'id':1,'n':'7'}`,
			`(:A {id: 1, n: 7, d: 0, c: [1,2], e: 2})`},
		{a + "properties: {d: {field: d, type: date, format: DD/MM/YYYY}}", `{'id':1,'d':'01/02/2024'}`, `(:A {id: 1, d: date('2024-02-01')})`},
		{a + "properties: {n: {field: n, type: integer, default: 0}}", `{'id':1,'n':'x'}`, "error: the property n"},
		{a + "properties: all", `{'id':1,'a':{'b':1,'c':{'d':null}},'l':[1,2.5]}`, `(:A {id: 1, a_b: 1, a_c_d: null, l: [1.0,2.5]})`},
		{a + "properties: all", `{'id':1,'a':{'b':1},'a_b':2}`, `error: two fields give the property "a_b"`},
		{a + "properties: [a_b, a]", `{'id':1,'a':{'b':1},'a_b':2}`, `error: two fields give the property "a_b"`},
		{a + "properties: all", `{'id':1,'':2}`, "error: can't be empty"},
		{a + "properties: [a]", `{'id':1,'a':{'\u0000':2}}`, "error: NUL"},
		{a + "properties: [id, n]", `{'id':1,'n':2}`, `(:A {id: 1, n: 2})`},
		{a + "properties: {id: other}", `{'id':1,'other':2}`, "error: but the key id is the integer 1"},
		{"label: A, key: {id: no}, properties: all", `{'no':1,'id':2}`, "error: but the key id is the integer 1"},
		{"label: A, key: {id: {field: id, type: integer}}, properties: all", `{'id':'1','n':2}`, `(:A {id: 1, n: 2})`},
		{a + "properties: all", `{' ID ':1,'n':2}`, `(:A {id: 1, n: 2})`},
		{a + "properties: [name]", `{'id':1,'name':'a','NAME':'b'}`, `(:A {id: 1, name: 'a'})`},
		{a + "properties: [name]", `{'id':1,'Name':'a','NAME':'b'}`, "error: could be the column"},
		{a, `{'id':null}`, "error: is null"},
		{a, `{'id':{'a':1}}`, "error: can't be the map"},
		{a, `{'id':[1,'a']}`, "error: can't be the list"},
		{"label: A, key: {id: {value: .nan}}", `{}`, "error: NaN"},
		{a + "where: n > 1", `{'n':1}`, ``},
		{a + "where: n > 1", `{}`, ``},
		{a + "where: n", `{'id':1,'n':1}`, "error: where: a condition must be true or false"},
		{"label: T, each: tags, key: {name: item}, where: item != 'b', properties: [id]", `{'id':1,'item':0,'tags':['a','b','c']}`,
			`(:T {name: 'a', id: 1}) (:T {name: 'c', id: 1})`},
		{"label: T, each: tags, key: {name: item}", `{'tags':'a'}`, `(:T {name: 'a'})`},
		{"label: T, each: tags, key: {name: item}", `{}`, ``},
		{"label: T, each: tags, key: {name: item}", `{'tags':['a',null]}`, "error: item 2 of tags"},
		{"label: L, each: lines, key: [id, item.no], properties: all", `{'id':1,'x':0,'lines':[{'no':1,'n':5}]}`, `(:L {id: 1, no: 1, n: 5})`},
		{"label: {field: k}, key: [id], extra_labels: [B, {field: more}, {field: gone}]", "{'id':1,'k':'a`b','more':['B','C','a`b']}", "(:`a``b`:B:C {id: 1})"},
		{"label: {field: k}, key: [id]", `{'id':1}`, "error: must be text, not null"},
		{"label: {field: k}, key: [id]", `{'id':1,'k':'_Graphferry'}`, "error: own records"},
		{a + "extra_labels: {field: k}", `{'id':1,'k':['_Graphferry']}`, "error: own records"},
		{a + "time_tree: {field: at, timezone: Asia/Tokyo}", `{'id':1,'at':0}`, `(:A {id: 1}) // at 1970-01-01T09:00:00`},
		{a + "time_tree: {field: at}", `{'id':1}`, `(:A {id: 1})`},
		{a + "time_tree: {field: at}", `{'id':1,'at':'soon'}`, "error: is no time"},
	} {
		verify(t, c, mapper.NewNodeMapper(nodeSpec(t, c.keys), nil).Map)
	}
}

const ends = "start: {label: A, key: {id: a}}, end: {label: {field: l, default: B}, key: {id: b}, missing: create}, "

func TestRelationships(t *testing.T) {
	for _, c := range []mapCase{
		{ends + "type: R, key: [k], properties: [n]", `{'a':1,'b':'x','k':2,'n':3}`, `(:A {id: 1})-[:R {k: 2, n: 3}]->(:B {id: 'x'})`},
		{ends + "type: {expr: upper(t)}", `{'a':1,'b':2,'t':'r','l':'C'}`, `(:A {id: 1})-[:R]->(:C {id: 2})`},
		{ends + "type: {field: t}, key: [k]", `{'a':1,'b':null}`, ``},
		{ends + "type: {field: t}", `{'a':1,'b':2,'t':''}`, "error: can't be empty"},
		{ends + "type: R, key: [k]", `{'a':1,'b':2}`, "error: the key k"},
		{ends + "type: R", `{'a':1,'b':{}}`, "error: end: the key id"},
		{"type: R, each: to, start: {label: A, key: [id]}, end: {label: A, key: {id: item}}", `{'id':1,'to':[2,null,3]}`,
			`(:A {id: 1})-[:R]->(:A {id: 2}) (:A {id: 1})-[:R]->(:A {id: 3})`},
	} {
		verify(t, c, mapper.NewRelationshipMapper(relationshipSpec(t, c.keys), nil).Map)
	}
}

func TestKeysNameWhatABadRowMayStandFor(t *testing.T) {
	const broken = "properties: {n: {field: n, type: integer}}, where: w > 0"
	for _, c := range []mapCase{
		{row: `{'id':1,'n':'x','w':1}`, want: `(:A {id: 1})`}, {row: `{'id':1,'w':'x'}`, want: `(:A {id: 1})`}, {row: `{'id':1,'w':0}`},
	} {
		verify(t, c, mapper.NewNodeMapper(nodeSpec(t, "label: A, key: [id], "+broken), nil).Keys)
	}
	verify(t, mapCase{row: `{'a':1,'b':2,'n':'x','w':1}`, want: `(:A {id: 1})-[:R]->(:B {id: 2})`},
		mapper.NewRelationshipMapper(relationshipSpec(t, ends+"type: R, "+broken), nil).Keys)

	row := graph.Row{Values: map[string]any{"ids": []any{math.NaN(), int64(2)}}}
	nodes, err := mapper.NewNodeMapper(nodeSpec(t, "label: A, each: ids, key: {id: item}"), nil).Keys(row)
	if fmt.Sprint(nodes) != "[(:A {id: 2})]" || err == nil {
		t.Errorf("got %v and %v, want the second node and an error", nodes, err)
	}
}

func TestEachChangeOfFormIsWarnedOfOnce(t *testing.T) {
	var warnings []string
	m := mapper.NewNodeMapper(nodeSpec(t, "label: A, key: [id], properties: [l]"), func(message string) { warnings = append(warnings, message) })
	for range 3 {
		if nodes, err := m.Map(rowOf(t, `{'Id':1,'l':[1,true]}`)); err != nil || nodes[0].Properties[0].Value != "[1,true]" {
			t.Fatal(nodes, err)
		}
	}
	if len(warnings) != 2 || !strings.Contains(warnings[0], `column "Id"`) || !strings.Contains(warnings[1], "JSON text") {
		t.Errorf("warnings: %q", warnings)
	}
}

// plainMappers returns functions that each map one row of plain fields.
func plainMappers(t testing.TB) map[string]func() {
	row := rowOf(t, `{'id':1000,'a':1001,'b':1002,'name':'n','email':'e','age':1000,'score':0.5,'at':{'city':'c'}}`)
	nodes := mapper.NewNodeMapper(nodeSpec(t, "label: A, extra_labels: B, key: [id], properties: [name, email, age, score, at.city]"), nil)
	relationships := mapper.NewRelationshipMapper(relationshipSpec(t,
		"type: R, start: {label: A, key: {id: a}}, end: {label: A, key: {id: b}}, properties: [age, score]"), nil)
	one := func(n int, err error) {
		if n != 1 || err != nil {
			t.Fatal(n, err)
		}
	}
	return map[string]func(){
		"node":         func() { got, err := nodes.Map(row); one(len(got), err) },
		"relationship": func() { got, err := relationships.Map(row); one(len(got), err) },
	}
}

func TestPlainFieldsNeedNoAllocation(t *testing.T) {
	for name, mapRow := range plainMappers(t) {
		if allocations := testing.AllocsPerRun(100, mapRow); allocations > 0 {
			t.Errorf("a %s takes %v allocations", name, allocations)
		}
	}
}

func BenchmarkMap(b *testing.B) {
	for name, mapRow := range plainMappers(b) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				mapRow()
			}
		})
	}
}
