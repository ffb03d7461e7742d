package sqldb

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// tables returns the tables and views of a schema, or with no name of all, sorted.
func (s *Snapshot) tables(ctx context.Context, schema string) ([]*Table, error) {
	tables, ok := s.schemas[schema]
	if ok {
		return tables, nil
	}
	b := catalogBuilder{conn: s.conn, Catalog: s.dialect.Catalog(schema), byName: map[[2]string]*Table{}}
	err := b.readColumns(ctx)
	if err == nil {
		err = cmp.Or(b.read(ctx, b.Keys, b.addKey), b.read(ctx, b.ForeignKeys, b.addForeignKey), b.read(ctx, b.JSON, markJSON),
			b.read(ctx, b.Parents, addParent), b.read(ctx, b.Derived, markDerived), b.read(ctx, b.Hints, setHint))
	}
	if err != nil {
		return nil, fmt.Errorf("listing the database's tables: %w", err)
	}
	s.schemas[schema] = b.finish()
	return s.schemas[schema], nil
}

func (b *catalogBuilder) read(ctx context.Context, query string, visit func(t *Table, row catalogRow)) (err error) {
	b.current = (constraint{})
	if query != "" {
		_, err = Each(ctx, b.conn, query, b.Args, func(row []any) { visit(b.table(row), row[2:]) })
	}
	return err
}

func (b *catalogBuilder) readColumns(ctx context.Context) error {
	if b.Tables == "" {
		return b.read(ctx, b.Columns, func(t *Table, row catalogRow) {
			t.setFlags(row)
			t.addField(row[3:])
		})
	}
	err := b.read(ctx, b.Tables, (*Table).setFlags)
	for _, t := range b.byName {
		_, t.Fault = Each(ctx, b.conn, b.Columns, []any{t.Name}, func(row []any) { t.addField(row) })
	}
	return cmp.Or(err, ctx.Err())
}

type catalogRow []any

func (r catalogRow) flag(i int) bool { return r[i] == true || graph.Text(r[i]) == "1" }

func (r catalogRow) text(i int) string {
	data, ok := r[i].([]byte)
	if ok { // MySQL gives some names as binary strings.
		return string(data)
	}
	return graph.Text(r[i])
}

type constraint struct {
	table *Table
	name  string
}

type catalogBuilder struct {
	Catalog
	conn    Conn
	byName  map[[2]string]*Table
	current constraint
}

func (b *catalogBuilder) table(row catalogRow) *Table {
	name := [2]string{row.text(0), row.text(1)}
	if b.byName[name] == nil {
		b.byName[name] = &Table{Schema: name[0], Name: name[1]}
	}
	return b.byName[name]
}

// begins reports whether a row is the first of its constraint.
func (b *catalogBuilder) begins(t *Table, row catalogRow) bool {
	previous := b.current
	b.current = constraint{t, row.text(0)}
	return b.current != previous
}

func (t *Table) setFlags(row catalogRow) {
	t.View, t.Default, t.HasHeirs = row.flag(0), row.flag(1), row.flag(2)
}

func (t *Table) addField(row catalogRow) {
	t.Fields = append(t.Fields, Field{Name: row.text(0), Type: row.text(1), Nullable: row.flag(2), Class: row.text(3), Coerce: row.text(4)})
}

func (b *catalogBuilder) addKey(t *Table, row catalogRow) {
	if row.flag(1) {
		t.Primary = append(t.Primary, row.text(2))
		return
	}
	if b.begins(t, row) {
		t.Unique = append(t.Unique, nil)
	}
	last := &t.Unique[len(t.Unique)-1]
	*last = append(*last, row.text(2))
}

func (b *catalogBuilder) addForeignKey(t *Table, row catalogRow) {
	if b.begins(t, row) {
		t.ForeignKeys = append(t.ForeignKeys, &ForeignKey{TargetSchema: row.text(2), TargetTable: row.text(3)})
	}
	key := t.ForeignKeys[len(t.ForeignKeys)-1]
	key.Columns, key.targetColumns = append(key.Columns, row.text(1)), append(key.targetColumns, row.text(4))
}

func addParent(t *Table, row catalogRow) {
	t.Parents = append(t.Parents, [2]string{row.text(0), row.text(1)})
}

func markDerived(t *Table, row catalogRow) { t.Derived = row.text(0) }

func setHint(t *Table, row catalogRow) { t.Hint = " " + row.text(0) }

func markJSON(t *Table, row catalogRow) {
	field := t.Field(row.text(0))
	if field != nil {
		field.json = true
	}
}

func (b *catalogBuilder) finish() []*Table {
	tables := make([]*Table, 0, len(b.byName))
	for _, t := range b.byName {
		if len(t.Fields) == 0 && t.Fault == nil {
			continue
		}
		if t.Primary != nil {
			t.Primary = t.spell(t.Primary)
		}
		for i, key := range t.Unique {
			t.Unique[i] = t.spell(key)
		}
		t.Unique = slices.DeleteFunc(t.Unique, func(key []string) bool { return key == nil })
		t.nameForeignKeys()
		tables = append(tables, t)
	}
	slices.SortFunc(tables, func(a, b *Table) int { return cmp.Or(cmp.Compare(a.Schema, b.Schema), cmp.Compare(a.Name, b.Name)) })
	return tables
}

// nameForeignKeys also puts them in the order of their columns, and keeps one of those that are declared twice.
func (t *Table) nameForeignKeys() {
	keys := slices.DeleteFunc(t.ForeignKeys, func(key *ForeignKey) bool {
		key.Columns = t.spell(key.Columns)
		return key.Columns == nil
	})
	place := func(key *ForeignKey) int {
		return slices.IndexFunc(t.Fields, func(field Field) bool { return field.Name == key.Columns[0] })
	}
	compare := func(a, b *ForeignKey) int {
		return cmp.Or(place(a)-place(b), slices.Compare(a.Columns, b.Columns), cmp.Compare(a.TargetTable, b.TargetTable),
			cmp.Compare(a.TargetSchema, b.TargetSchema), slices.Compare(a.targetColumns, b.targetColumns))
	}
	slices.SortFunc(keys, compare)
	t.ForeignKeys = slices.CompactFunc(keys, func(a, b *ForeignKey) bool { return compare(a, b) == 0 })
	names := Names{}
	for _, key := range t.ForeignKeys {
		key.Name = names.Take(strings.Join(key.Columns, ",") + "->" + key.TargetTable)
	}
}
