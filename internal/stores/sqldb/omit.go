package sqldb

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// Without returns the table as if it lacked some columns, and so the keys that they are part of. None of them may be
// in its [Table.Key].
func (t *Table) Without(columns []string) *Table {
	isOmitted := func(name string) bool { return slices.Contains(columns, name) }
	rest := *t
	rest.Fields = slices.DeleteFunc(slices.Clone(t.Fields), func(field Field) bool { return isOmitted(field.Name) })
	rest.Unique = slices.DeleteFunc(slices.Clone(t.Unique), func(key []string) bool { return slices.ContainsFunc(key, isOmitted) })
	rest.ForeignKeys = slices.DeleteFunc(slices.Clone(t.ForeignKeys), func(key *ForeignKey) bool {
		return slices.ContainsFunc(key.Columns, isOmitted)
	})
	return &rest
}

// omitting returns the table without the columns that the option omit names. It passes over those of lookups.
func (t *Table) omitting(names, lookups []string) (*Table, error) {
	var columns []string
	for _, name := range names {
		field := t.Field(name)
		ofLookup := slices.ContainsFunc(lookups, func(lookup string) bool { return strings.HasPrefix(name, lookup+".") })
		switch {
		case field == nil && ofLookup:
			continue
		case field == nil:
			return nil, graph.Usagef("--omit: %s has no column %q; %s", t, name, suggest.Cure(name, t.fieldNames()))
		case slices.Contains(t.Key(), field.Name):
			return nil, graph.Usagef("--omit: %s is in the key of %s, which orders and names its rows; a query can leave it out", field.Name, t)
		}
		columns = append(columns, field.Name)
	}
	rest := t.Without(columns)
	if len(columns) > 0 && len(rest.Fields) == 0 {
		return nil, graph.Usagef("--omit leaves %s no column", t)
	}
	return rest, nil
}

// digestFields returns the columns of a key's target that make its row key: all but those that omit names.
func (k *ForeignKey) digestFields(target *Table, omit []string) []Field {
	return slices.DeleteFunc(slices.Clone(target.Fields), func(field Field) bool { return slices.Contains(omit, k.LookupField(field.Name)) })
}

func (t *Table) fieldNames() (names []string) {
	for _, field := range t.Fields {
		names = append(names, field.Name)
	}
	return names
}
