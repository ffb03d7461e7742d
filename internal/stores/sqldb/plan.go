package sqldb

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/sources"
)

// RowKeyField is what a lookup calls the key of a target that has none of its own.
const RowKeyField = "_row"

// LookupField names the field in which a lookup puts one column of its target's key.
func (k *ForeignKey) LookupField(column string) string { return k.Name + "." + column }

func checkOptions(o sources.Options) error {
	switch {
	case o.Table != "" && o.Query != "":
		return graph.Usagef("give --table or --query, not both")
	case o.Query == "" && len(o.Bind) > 0:
		return graph.Usagef("--bind needs --query")
	case o.Query != "" && o.Schema != "":
		return graph.Usagef("--schema does not apply to a query; write the schema in the query")
	case o.Query != "" && len(o.Lookup) > 0:
		return graph.Usagef("--lookup does not apply to a query; write a join in the query")
	case o.Query != "" && len(o.Omit) > 0:
		return graph.Usagef("--omit does not apply to a query; leave the column out of it")
	case o.CACert != "":
		return graph.Usagef("--ca-cert does not apply to a SQL database; add sslrootcert=FILE to its URL, or certificate=FILE for SQL Server")
	}
	return store.Only(o, "a SQL database", "query", "schema", "bind", "row_key", "lookup", "omit", "slot", "publication")
}

// plan is a statement and the way from its result to rows. The result has the source's own columns, and then those
// of each lookup.
type plan struct {
	source    string
	statement string
	args      []any
	// table is nil for a query.
	table *Table
	// from is the table as the statement names it, with the alias t.
	from string
	// joins is what follows from for the lookups.
	joins   string
	lookups []lookup
	// since is what the server could not select exactly, so that the reader must.
	since *sources.Since
}

// lookup follows a foreign key. Its columns are one that is null only if there is no such row, and then fields.
type lookup struct {
	key    *ForeignKey
	target *Table
	// fields are the target's key, or if it has none all its columns, which then make its row key.
	fields []Field
	hashed bool
	// alias is the statement's name for the target, and targetColumns are those that the key refers to.
	alias         string
	targetColumns []string
}

func (s *Snapshot) plan(ctx context.Context, o sources.Options) (*plan, error) {
	switch {
	case o.Query != "":
		return s.planQuery(ctx, o), nil
	case o.Table != "":
		return s.planTable(ctx, o)
	}
	tables, err := s.tables(ctx, o.Schema)
	if err != nil {
		return nil, err
	}
	return nil, graph.Usagef("say what to read, with --table or --query; %s", list(tables))
}

// renamedInSubquery matches what SQLite calls the second column of one name.
var renamedInSubquery = regexp.MustCompile(`:\d+$`)

func (s *Snapshot) planQuery(ctx context.Context, o sources.Options) *plan {
	p := &plan{source: "query", statement: o.Query, since: o.Since}
	for _, value := range o.Bind {
		p.args = append(p.args, value)
	}
	if o.Since != nil {
		p.narrow(ctx, s, o, "SELECT * FROM "+s.dialect.Subquery(o.Query)+" AS t")
	}
	return p
}

// narrow makes the statement a selection with the condition for p.since, if the server can apply that exactly.
// It can't to a query that it won't take as a subquery, nor to a field that only the types option gives its order.
func (p *plan) narrow(ctx context.Context, s *Snapshot, o sources.Options, selection string) {
	if o.Types[p.since.Field] != "" {
		return
	}
	columns, err := Each(ctx, s.conn, selection+" WHERE 1 = 0", p.args, nil)
	if err != nil {
		return
	}
	own, names := len(columns), Names{}
	if p.table != nil {
		own = len(p.table.Fields)
	}
	for i, column := range columns[:own] {
		if p.table != nil {
			columns[i].Name = p.table.Fields[i].Name
		} else if names.Take(column.Name) != column.Name || renamedInSubquery.MatchString(column.Name) {
			return
		}
	}
	at := slices.IndexFunc(columns[:own], func(column Column) bool { return column.Name == p.since.Field })
	if at < 0 {
		return
	}
	operand, arg := s.dialect.Operand(columns[at], len(p.args)+1, p.since.From)
	if operand != "" {
		field := "t." + s.dialect.Quote(p.since.Field)
		p.statement = selection + " WHERE " + field + " >= " + operand + " OR " + field + " IS NULL"
		p.args, p.since = append(p.args, arg), nil
	}
}

func (s *Snapshot) planTable(ctx context.Context, o sources.Options) (*plan, error) {
	t, err := s.find(ctx, o.Schema, o.Table)
	only := false
	name, ok := strings.CutPrefix(o.Table, Only)
	if ok && err != nil {
		t, err = s.find(ctx, o.Schema, name)
		only = true
	}
	if err != nil {
		return nil, err
	}
	if t.Fault != nil {
		return nil, fmt.Errorf("%s can't be read: %w", t, t.Fault)
	}
	t, err = t.omitting(o.Omit, o.Lookup)
	if err != nil {
		return nil, err
	}
	p := &plan{source: t.String(), table: t, since: o.Since}
	p.from = s.from(t, only) + " AS t" + t.Hint
	columns := s.columns("t", t.Fields)
	for i, name := range o.Lookup {
		l, targetColumns, err := s.lookup(ctx, t, name, o)
		if err != nil {
			return nil, err
		}
		alias, conditions := fmt.Sprintf("p%d", i), make([]string, len(targetColumns))
		for part, column := range targetColumns {
			value := "t." + s.dialect.Quote(l.key.Columns[part])
			coerce := l.target.Field(column).Coerce
			if coerce != "" {
				value = strings.Replace(coerce, "{}", value, 1)
			}
			conditions[part] = alias + "." + s.dialect.Quote(column) + " = " + value
		}
		l.alias, l.targetColumns = alias, targetColumns
		columns = append(columns, s.lookupColumns(l)...)
		p.joins += " LEFT JOIN " + s.from(l.target, true) + " AS " + alias + l.target.Hint + " ON " + strings.Join(conditions, " AND ")
		p.lookups = append(p.lookups, l)
	}
	p.statement = "SELECT " + strings.Join(columns, ", ") + " FROM " + p.from + p.joins
	if o.Since != nil {
		p.narrow(ctx, s, o, p.statement)
	}
	key := t.keyFields()
	if key != nil {
		p.statement += " ORDER BY " + strings.Join(s.columns("t", key), ", ")
	}
	last := o.Skip + o.Limit
	if o.Limit > 0 && last > 0 && p.since == nil {
		p.statement = s.dialect.Limit(p.statement, last)
	}
	return p, nil
}

func (s *Snapshot) lookup(ctx context.Context, t *Table, name string, o sources.Options) (l lookup, targetColumns []string, err error) {
	var known []string
	for _, key := range t.ForeignKeys {
		known = append(known, key.Name)
		if key.Name == name {
			l.key = key
		}
	}
	if l.key == nil {
		return l, nil, graph.Usagef("--lookup: %s has no foreign key %q; it has %q", t, name, known)
	}
	tables, err := s.tables(ctx, l.key.TargetSchema)
	if err != nil {
		return l, nil, err
	}
	l.target, targetColumns = l.key.Target(tables)
	if l.target == nil {
		return l, nil, graph.Usagef("--lookup: what the foreign key %s of %s refers to does not exist, or this user can't see it", name, t)
	}
	l.fields = l.target.keyFields()
	if l.fields == nil {
		l.fields, l.hashed = l.key.digestFields(l.target, o.Omit), true
	}
	if (l.hashed || o.RowKey != "") && !l.target.IsUnique(targetColumns) {
		return l, nil, graph.Usagef("--lookup: the foreign key %s of %s can refer to several rows, so both tables need a key", name, t)
	}
	return l, targetColumns, nil
}

func (s *Snapshot) lookupColumns(l lookup) []string {
	return s.columns(l.alias, append([]Field{{Name: l.targetColumns[0]}}, l.fields...))
}

func (t *Table) keyFields() (fields []Field) {
	for _, name := range t.Key() {
		fields = append(fields, *t.Field(name))
	}
	return fields
}

func (s *Snapshot) from(t *Table, only bool) string {
	name := s.dialect.Quote(t.Schema) + "." + s.dialect.Quote(t.Name)
	if only && t.HasHeirs {
		return Only + name
	}
	return name
}

func (s *Snapshot) columns(alias string, fields []Field) []string {
	columns := make([]string, len(fields))
	for i, field := range fields {
		columns[i] = alias + "." + s.dialect.Quote(field.Name)
	}
	return columns
}
