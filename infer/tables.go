package infer

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// table is a table with what it becomes.
type table struct {
	*sqldb.Table
	source *source
	// node is nil for a table that becomes a relationship, between the two ends.
	node *node
	ends []*reference
	// references are its foreign keys to tables of the job, and notes tell of the others.
	references []*reference
	notes      notes
	referred   bool
	// label is its own label, and ancestors are the tables of the job that it inherits from.
	label     string
	ancestors []*table
}

// reference is a foreign key between two tables of the job.
type reference struct {
	*sqldb.ForeignKey
	target        *table
	targetColumns []string
}

func fromTables(ctx context.Context, from Database) (*draft, error) {
	database, o := from.Snapshot, from.Options
	if given, found := option.FirstSet(&o, slices.Concat([]string{"table", "schema", "format", "slot", "publication"}, typeOptions)...); found {
		return nil, graph.Usagef("--%s does not apply to a whole SQL database; graphferry infer prints a job in which each table can have its own options", given.Flag())
	}
	snapshot, ok := database.(*sqldb.Snapshot)
	if !ok {
		return nil, graph.Usagef("a %T has no tables to list: give the snapshot that a SQL source's Connect returned", database)
	}
	found, err := snapshot.Tables(ctx, o.Schema, o.Table)
	if err != nil {
		return nil, err
	}
	snapshot.Want(from.wants)
	d := &draft{notes: notes{
		"A job for a SQL database, written by graphferry infer. Each table is a label and each foreign key a relationship; " +
			"rename or remove what you like, then try it with graphferry check.",
	}}
	d.mirror = from.Mirror
	found, omitted, err := d.excludeFrom(found, from.Exclude, o)
	if err != nil {
		return nil, err
	}
	for _, t := range found {
		if t.Fault != nil && from.Mirror { // Left out, it would pass for a table that is gone.
			return nil, fmt.Errorf("%s can't be read, so it has no mirror; --exclude can leave it out: %w", t, t.Fault)
		}
	}
	found = slices.DeleteFunc(found, func(t *sqldb.Table) bool {
		if t.Fault != nil {
			d.notes.warn(o, "%s is left out, since it can't be read: %v", t, t.Fault)
		}
		derived := t.Fault == nil && t.Derived != "" && o.Table == ""
		if derived {
			d.notes.warn(o, "%s is left out, since it is %s; --table can name it.", t, t.Derived)
		}
		return t.Fault != nil || derived
	})
	if len(found) == 0 {
		return nil, graph.Usagef("the database, or the schema, has no tables that this user can read")
	}
	denied, err := snapshot.Hold(ctx, found)
	if err != nil {
		return nil, err
	}
	for _, t := range denied {
		d.notes.warn(o, "This login may not read %s: %v.", t, sqldb.ErrDenied)
	}
	tables := link(found, o)
	findAncestors(tables)
	d.addSources(tables, o)
	if err := addTypes(tables, o); err != nil {
		return nil, err
	}
	d.addNodes(tables)
	if err := labelHeirs(ctx, snapshot, tables, o); err != nil {
		return nil, err
	}
	types := map[[2]string]sqldb.Names{}
	for _, t := range tables {
		for _, r := range t.relationships() {
			ends := [2]string{cmp.Or(t.label, r.start.label), r.end.label}
			if types[ends] == nil {
				types[ends] = sqldb.Names{}
			}
			r.kind.text = types[ends].Take(r.kind.text) // Or two foreign keys would merge into one relationship.
			d.relationships = append(d.relationships, r)
		}
	}
	passFormats(tables, o)
	omitted.keepUnread(tables)
	return d, nil
}

// link follows the foreign keys, and finds the tables that only join two others.
func link(found []*sqldb.Table, o sources.Options) []*table {
	tables, of := make([]*table, len(found)), map[*sqldb.Table]*table{}
	for i, t := range found {
		tables[i] = &table{Table: t}
		of[t] = tables[i]
	}
	for _, t := range tables {
		for _, key := range t.ForeignKeys {
			target, columns := key.Target(found)
			switch {
			case target == nil:
				t.notes.warn(o, "The foreign key %s of %s stays a property: what it refers to is not among the tables that are read.", key.Name, t)
			case !target.IsUnique(columns) && (t.Key() == nil || target.Key() == nil):
				t.notes.warn(o, "The foreign key %s of %s stays a property: it can refer to several rows, and one of the tables has no key.", key.Name, t)
			default:
				t.references = append(t.references, &reference{key, of[target], columns})
				of[target].referred = true
			}
		}
	}
	for _, t := range tables {
		t.ends = t.joinedEnds()
		if t.ends == nil {
			continue
		}
		for _, r := range t.references {
			if !slices.Contains(t.ends, r) {
				t.notes.warn(o, "The foreign key %s of %s stays a property, since the table becomes a relationship, which has only two ends.", r.Name, t)
			}
		}
	}
	return tables
}

// joinedEnds returns the two foreign keys that make up the primary key, in its order, if nothing refers to the table.
func (t *table) joinedEnds() []*reference {
	ends := slices.DeleteFunc(slices.Clone(t.references), func(r *reference) bool { return !sqldb.Within(r.Columns, t.Primary) })
	if t.referred || len(ends) != 2 || !sqldb.Within(t.Primary, slices.Concat(ends[0].Columns, ends[1].Columns)) {
		return nil
	}
	var first [2]int
	for i, r := range ends {
		first[i] = slices.IndexFunc(t.Primary, func(column string) bool { return !slices.Contains(ends[1-i].Columns, column) })
		if first[i] < 0 || !r.target.IsUnique(r.targetColumns) {
			return nil
		}
	}
	if first[0] > first[1] {
		slices.Reverse(ends)
	}
	return ends
}

func (d *draft) addSources(tables []*table, o sources.Options) {
	taken, spelled := sqldb.Names{}, map[string]int{}
	for _, t := range tables {
		spelled[t.String()]++
	}
	for _, t := range tables {
		t.source = &source{name: taken.Take(t.String()), options: sources.Options{Format: o.Format, Table: t.Name}}
		t.source.options.Slot, t.source.options.Publication = o.Slot, o.Publication
		if !t.Default || spelled[t.String()] > 1 {
			t.source.options.Schema = t.Schema
		}
		if t.HasHeirs {
			t.source.options.Table = sqldb.Only + t.Name
			t.source.notes.add("ONLY leaves out the rows of the tables that inherit from this one.")
		}
		var flags []string
		for _, field := range t.Fields {
			if field.Type == "tinyint(1)" {
				flags = append(flags, quote(field.Name)+": boolean")
			}
		}
		if flags != nil {
			t.source.notes.add("A TINYINT(1) is read as an integer. For true and false, add types: {%s}", strings.Join(flags, ", "))
		}
		d.sources = append(d.sources, t.source)
	}
}

func (d *draft) addNodes(tables []*table) {
	tables = slices.DeleteFunc(slices.Clone(tables), func(t *table) bool { return t.ends != nil })
	schemas := map[string]sqldb.Names{}
	for _, t := range tables {
		if schemas[labelFor(t.Name)] == nil {
			schemas[labelFor(t.Name)] = sqldb.Names{}
		}
		schemas[labelFor(t.Name)][t.Schema] = true
	}
	taken := sqldb.Names{}
	for _, t := range tables {
		base := labelFor(t.Name)
		if len(schemas[base]) > 1 {
			base = pascal(words(t.Schema)) + base
		}
		label := base
		for i := 2; taken[label]; i++ {
			label = base + strconv.Itoa(i)
		}
		taken[label], t.label = true, label
		t.node = &node{mapping: mapping{source: t.source.name, properties: t.fieldsBut(t.Key())}, label: label, key: same(t.Key()...)}
		if t.Key() == nil {
			t.addRowKey()
		} else if t.Primary == nil {
			t.node.notes.add("%s has no primary key, so a unique key stands in.", t)
		}
		t.node.notes = append(t.node.notes, t.notes...)
		d.nodes = append(d.nodes, t.node)
	}
}

func (t *table) addRowKey() {
	taken := sqldb.Names{}
	for _, field := range t.Fields {
		taken[field.Name] = true
	}
	field := sqldb.RowKeyField
	if t.ancestors != nil { // Its nodes get their labels too, and must not pass for theirs by the key.
		field += "_" + t.Name
	}
	field = taken.Take(field)
	t.source.options.RowKey, t.node.key = field, same(field)
	t.node.notes.add("%s has no key. %s, which row_key adds, is a digest of a row's values and its number among equal rows, "+
		"so every row is kept and a second run adds none. A row that changes is a new node.", t, field)
}

func (t *table) fieldsBut(columns []string) (bindings []binding) {
	for _, field := range t.Fields {
		if !slices.Contains(columns, field.Name) {
			bindings = append(bindings, same(field.Name)...)
		}
	}
	return bindings
}

func (t *table) relationships() (all []*relationship) {
	if t.ends != nil {
		r := &relationship{mapping: mapping{source: t.source.name, properties: t.fieldsBut(t.Primary)}}
		r.notes.add("The table %s only joins two rows, of %s and %s, so it is a relationship.", t, t.ends[0].target, t.ends[1].target)
		r.kind.text, r.start, r.end = t.joinType(), t.endOf(t.ends[0], &r.notes), t.endOf(t.ends[1], &r.notes)
		r.notes = append(r.notes, t.notes...)
		return []*relationship{r}
	}
	for _, ref := range t.references {
		r := &relationship{mapping: mapping{source: t.source.name}, kind: name{text: typeFor(t.roleOf(ref))}, start: t.node.end()}
		r.notes.add("%s (%s) refers to %s (%s).", t, strings.Join(ref.Columns, ", "), ref.target, strings.Join(ref.targetColumns, ", "))
		r.end = t.endOf(ref, &r.notes)
		all = append(all, r)
	}
	return all
}

// endOf says how a row finds the node that it refers to. Its own columns serve if they are sure to equal that node's
// key. Otherwise the database, which alone knows what it finds equal, looks the key up.
func (t *table) endOf(r *reference, n *notes) end {
	e, key := end{label: r.target.node.label}, r.target.Key()
	for _, column := range key {
		at := slices.Index(r.targetColumns, column)
		class := r.target.Field(column).Class
		if at >= 0 && class != "" && class == t.Field(r.Columns[at]).Class {
			e.key = append(e.key, binding{property: column, field: r.Columns[at]})
		}
	}
	if len(e.key) == len(key) && len(key) == len(r.Columns) {
		t.typeLikeKey(e, r.target)
		return e
	}
	t.source.options.Lookup = append(t.source.options.Lookup, r.Name)
	if len(key) == len(r.Columns) && sqldb.Within(key, r.targetColumns) {
		n.add("The lookup gives the key as %s has it, since the database may overlook a difference in case, padding or type.", r.target)
	} else {
		n.add("That is not the key of %s, so the lookup gives it.", e.label)
	}
	e.key = nil
	for _, column := range key {
		e.key = append(e.key, binding{property: column, field: r.LookupField(column)})
	}
	if key == nil {
		e.key = []binding{{property: r.target.node.key[0].property, field: r.LookupField(sqldb.RowKeyField)}}
	}
	t.typeLikeKey(e, r.target)
	return e
}

// roleOf says what the target is to the table, from the names of the columns or else of the target.
func (t *table) roleOf(r *reference) []string {
	target := words(labelFor(r.target.Name))
	for i, column := range slices.Backward(r.Columns) {
		own, theirs := role(column), words(r.targetColumns[i])
		all := words(column)
		if len(all) >= len(theirs) && slices.Equal(all[len(all)-len(theirs):], theirs) {
			prefix := all[:len(all)-len(theirs)] // billing_country for country, or country itself.
			if len(prefix) == 0 || len(r.Columns) > 1 || len(role(r.targetColumns[i])) == len(theirs) {
				own = prefix
			}
		} else if len(r.Columns) > 1 && len(own) == len(all) {
			continue
		}
		if len(own) > 0 && !isNamedAfter(column, pascal(target)) {
			return own
		}
	}
	return target
}

func (t *table) joinType() string {
	return joinedType(t.Name, labelFor(t.ends[0].target.Name), labelFor(t.ends[1].target.Name), t.roleOf(t.ends[1]))
}
