package infer

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/suggest"
	"github.com/graphferry/graphferry/sources"
)

// typeOptions are the job keys that a whole database takes to convert its columns.
var typeOptions = []string{"types", "date_format", "timezone", "decimal", "list_separator"}

// vectorType matches the types of pgvector that are written as a list of numbers, in whatever schema it is installed.
var vectorType = regexp.MustCompile(`^(.+\.)?(vector|halfvec)(\(\d+\))?$`)

func (t *table) setType(field, kind string) {
	if t.source.options.Types == nil {
		t.source.options.Types = map[string]string{}
	}
	t.source.options.Types[field] = kind
}

// addTypes makes lists of vectors, and gives each table its share of o.Types. A name there is a column of any table,
// or table.column, which wins.
func addTypes(tables []*table, o sources.Options) error {
	var known []string
	for _, t := range tables {
		for _, field := range t.Fields {
			if vectorType.MatchString(field.Type) {
				t.setType(field.Name, "float[]")
			}
			for _, name := range []string{field.Name, t.Name + "." + field.Name, t.Schema + "." + t.Name + "." + field.Name} {
				known = append(known, name)
				kind := typeNamed(o.Types, name)
				if kind != "" {
					t.setType(field.Name, kind)
				}
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.Types)) {
		if slices.ContainsFunc(known, func(column string) bool { return strings.EqualFold(column, name) }) {
			continue
		}
		nearest, near := suggest.Nearest(name, known)
		if near {
			return graph.Usagef("--types: no table has the column %q; did you mean %q?", name, nearest)
		}
		return graph.Usagef("--types: no table has the column %q; write COLUMN:TYPE or TABLE.COLUMN:TYPE", name)
	}
	return nil
}

// typeNamed finds a name as it is written, or else in another case.
func typeNamed(types map[string]string, name string) string {
	kind, ok := types[name]
	if ok {
		return kind
	}
	for _, written := range slices.Sorted(maps.Keys(types)) {
		if strings.EqualFold(written, name) {
			return types[written]
		}
	}
	return ""
}

// typeLikeKey converts the fields by which a row finds a node as that node's key is converted.
func (t *table) typeLikeKey(e end, target *table) {
	for _, b := range e.key {
		kind := target.source.options.Types[b.property]
		if kind != "" && t.source.options.Types[b.field] == "" {
			t.setType(b.field, kind)
		}
	}
}

// passFormats gives the options that say how values are written to the sources that convert any.
func passFormats(tables []*table, o sources.Options) {
	for _, t := range tables {
		own := &t.source.options
		if own.Types != nil {
			own.DateFormat, own.Timezone, own.Decimal, own.ListSeparator = o.DateFormat, o.Timezone, o.Decimal, o.ListSeparator
		}
	}
}
