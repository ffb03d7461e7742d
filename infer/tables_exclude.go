package infer

import (
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// omissions are the excluded columns of each table that has any.
type omissions map[*sqldb.Table][]string

// excludeFrom returns the tables that no pattern names, each without the columns that one does.
func (d *draft) excludeFrom(found []*sqldb.Table, patterns []string, o sources.Options) ([]*sqldb.Table, omissions, error) {
	excluded := &exclusions{patterns: patterns, matched: map[string]bool{}}
	var kept []*sqldb.Table
	var names, lostKeys []string
	omitted := omissions{}
	for _, t := range found {
		// A pattern for a column has matched even if the whole table goes.
		columns := excluded.columnsOf(t, found)
		if excluded.coverTable(t) {
			names = append(names, t.String())
			continue
		}
		for _, column := range columns {
			if slices.Contains(t.Key(), column) {
				return nil, nil, graph.Usagef("--exclude names %s.%s, which is in the table's key: its rows can't be told apart without it, so keep it or exclude the table", t, column)
			}
			names = append(names, t.String()+"."+column)
		}
		rest := t.Without(columns)
		if len(columns) > 0 && len(rest.Fields) == 0 {
			return nil, nil, graph.Usagef("--exclude leaves %s no column: exclude the table itself", t)
		}
		for _, key := range t.ForeignKeys {
			if !slices.Contains(rest.ForeignKeys, key) {
				lostKeys = append(lostKeys, key.Name+" of "+t.String())
			}
		}
		omitted[rest] = columns
		kept = append(kept, rest)
	}
	if err := excluded.check(); err != nil {
		return nil, nil, err
	}
	if len(found) > 0 && len(kept) == 0 {
		return nil, nil, graph.Usagef("--exclude leaves no table")
	}
	if names != nil {
		d.notes.add("Excluded, and never read: %s.", strings.Join(names, ", "))
		o.Notef("excluded: %.1000s", strings.Join(names, ", "))
	}
	for _, key := range lostKeys {
		d.notes.warn(o, "The foreign key %s gives no relationship, since a column of it is excluded.", key)
	}
	return kept, omitted, nil
}

// wants reports whether a table that is made later would belong to the job.
func (d Database) wants(t *sqldb.Table) bool {
	excluded := &exclusions{patterns: d.Exclude, matched: map[string]bool{}}
	inSchema := d.Options.Schema == "" || d.Options.Schema == t.Schema
	return d.Options.Table == "" && inSchema && !excluded.coverTable(t)
}

// coverTable takes a table by its name, alone or after its schema. A pattern such as *.email is for columns alone.
func (e *exclusions) coverTable(t *sqldb.Table) bool {
	ofTables := &exclusions{matched: e.matched}
	for _, pattern := range e.patterns {
		if !strings.HasPrefix(pattern, "*.") {
			ofTables.patterns = append(ofTables.patterns, pattern)
		}
	}
	byName := ofTables.cover(t.Name)
	ofTables.patterns = slices.DeleteFunc(ofTables.patterns, func(pattern string) bool { return !strings.Contains(pattern, ".") })
	bySchema := ofTables.cover(t.Schema + "." + t.Name)
	return byName || bySchema
}

// columnsOf returns the excluded columns of a table. What is excluded of a table is so of those that inherit it.
func (e *exclusions) columnsOf(t *sqldb.Table, all []*sqldb.Table) (columns []string) {
	var inherited []string
	for _, other := range all {
		if slices.Contains(t.Parents, [2]string{other.Schema, other.Name}) {
			inherited = append(inherited, e.columnsOf(other, all)...)
		}
	}
	// The schema counts only in a pattern of three parts, or else public.*s would take each column that ends in s.
	withSchema := &exclusions{matched: e.matched}
	for _, pattern := range e.patterns {
		if strings.Count(pattern, ".") > 1 {
			withSchema.patterns = append(withSchema.patterns, pattern)
		}
	}
	for _, field := range t.Fields {
		byName := e.coverColumn(t.Name, field.Name)
		bySchema := withSchema.coverColumn(t.Schema+"."+t.Name, field.Name)
		if byName || bySchema || slices.Contains(inherited, field.Name) {
			columns = append(columns, field.Name)
		}
	}
	return columns
}

// keepUnread has each source omit its table's excluded columns, and those that a lookup would read for a row key.
func (omitted omissions) keepUnread(tables []*table) {
	for _, t := range tables {
		options := &t.source.options
		options.Omit = slices.Clone(omitted[t.Table])
		for _, r := range t.references {
			if r.target.Key() != nil || !slices.Contains(options.Lookup, r.Name) {
				continue
			}
			for _, column := range omitted[r.target.Table] {
				options.Omit = append(options.Omit, r.LookupField(column))
			}
		}
	}
}
