package mapper_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mapper"
)

const order = `{'no':7,'tags':'a|b','index':'own','to':{'stops':['x']},'rings':[[1,2],[3]],
	'lines':[{'sku':'A','parts':[{'n':1},{'n':2}]},{'sku':'B'},{'sku':'C','parts':{'n':3}}]}`

func TestEachReachesAnyDepth(t *testing.T) {
	for _, c := range []mapCase{
		{"each: lines.parts, key: [no, $parent.sku, item.n]", order, `(:A {n: 1, no: 7, parent_sku: 'A'}) (:A {n: 2, no: 7, parent_sku: 'A'}) (:A {n: 3, no: 7, parent_sku: 'C'})`},
		{"each: lines.parts, key: [$parent.$index, $index]", order, `(:A {index: 0, parent_index: 0}) (:A {index: 1, parent_index: 0}) (:A {index: 0, parent_index: 2})`},
		{"each: lines.parts, where: $index > 0 and $parent.sku == 'A', key: {no: $parent.$parent.no}, properties: all", order, `(:A {no: 7, n: 2})`},
		{"each: lines.0.parts, key: [item.n]", order, `(:A {n: 1}) (:A {n: 2})`},
		{"each: to.stops, key: [item, index]", order, `(:A {index: 'own', item: 'x'})`},
		{"each: rings.*, key: {ring: $parent.$index, n: item}", order, `(:A {n: 1, ring: 0}) (:A {n: 2, ring: 0}) (:A {n: 3, ring: 1})`},
		{`each: {expr: 'split(tags, "|")'}, key: [item, $index]`, order, `(:A {index: 0, item: 'a'}) (:A {index: 1, item: 'b'})`},
		{`each: {expr: 'split(gone, "|")'}, key: [item]`, order, ``},
		{`each: {expr: 'split(no, "|")'}, key: [item]`, order, `error: split can't take`},
		{"each: lines.parts, key: [item.gone]", order, `error: item 1 of parts in item 1 of lines: the key gone`},
	} {
		verify(t, c, mapper.NewNodeMapper(nodeSpec(t, "label: A, "+c.keys), nil).Map)
	}
}

func TestCheckKnowsNestedPathsAndCypherHabits(t *testing.T) {
	for keys, want := range map[string]string{
		"label: A, each: lines.parts, key: [item.n, $parent.sku, $index]": "",
		"label: A, each: lines.parts, key: [$parent.skuu]":                `did you mean "$parent.sku"`,
		"label: A, each: lines.prats, key: [item.n]":                      `no field "lines.prats"`,
		`label: A, each: {expr: 'split(tgas, "|")'}, key: [item]`:         `did you mean "tags"`,
		`label: A, each: 'split(tags, "|")', key: [item]`:                 "write {expr: ...}",
		"label: 'Person:Employee', key: [no]":                             "write label: Person, and in the node mapping extra_labels: [Employee]",
		"label: ':Person', key: [no]":                                     "write label: Person",
		"label: 'dc:Title', key: [no]":                                    "",
		"label: A, key: {id: row.no}":                                     `without "row.", as in no`,
		"label: A, key: [no], where: tags != NULL":                        "write null",
	} {
		j := parse(t, "sources: {s: {location: a}}\nnodes: [{source: s, "+keys+"}]")
		problems := mapper.Check(j, map[string]mapper.Sample{"s": {Rows: []graph.Row{rowOf(t, order)}}})
		if got := fmt.Sprint(problems); !strings.Contains(got, want) || (want == "") != (len(problems) == 0) {
			t.Errorf("%s\n got %s\nwant %s", keys, got, want)
		}
	}
}
