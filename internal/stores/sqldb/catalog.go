package sqldb

import (
	"fmt"
	"slices"
	"strings"
)

// Catalog holds the queries that describe tables. Each row starts with a table's schema and name. A flag is true or 1.
type Catalog struct {
	// Columns gives each table's columns in order: the table's flags View, Default and HasHeirs, and then Name, Type,
	// Nullable, Class and Coerce, as [Field] has them.
	Columns string
	// Tables, which is optional, gives just the tables and their flags. Columns then gives the rest, for the one table
	// whose name is its argument.
	Tables string
	// Keys gives the columns of each unique index that covers all rows, together and in order: the index, whether it
	// is the primary key, and the column, which is null for an expression.
	Keys string
	// ForeignKeys gives the columns of each foreign key, together and in order: the constraint, the column, and the
	// target's schema, table and column. That last is null where the primary key is meant.
	ForeignKeys string
	// JSON, which is optional, gives the text columns that hold JSON.
	JSON string
	// Parents, which is optional, gives the schema and name of each table that a table inherits from.
	Parents string
	// Derived, which is optional, gives the tables that the database keeps for its own ends, and what each is.
	Derived string
	// Hints, which is optional, gives the tables that need a hint, and that hint.
	Hints string
	// Args are the arguments of each query.
	Args []any
}

// Table is a table or a view.
type Table struct {
	Schema, Name string
	View         bool
	// Default says that the name alone finds the table.
	Default bool
	// HasHeirs says that other tables inherit from this one, and that reading it gives their rows too.
	HasHeirs bool
	// Parents are the schemas and names of the tables that this one inherits from.
	Parents [][2]string
	// Derived, if not empty, says what the table is instead of data of its own, such as "a full-text index".
	Derived string
	// Hint, if not empty, must follow the table's alias in a statement. See [Hinting].
	Hint   string
	Fields []Field
	// Primary is the primary key, if there is one, and Unique holds the other unique keys.
	Primary     []string
	Unique      [][]string
	ForeignKeys []*ForeignKey
	// Fault is why the table can't be read, if that is known.
	Fault error
}

// Field is a column of a table.
type Field struct {
	Name, Type string
	Nullable   bool
	// Class is the same for two columns whose values, when the database finds them equal, are read as equal.
	// It is empty where case, padding or the like may differ.
	Class string
	// Coerce, if not empty, is SQL that makes the value {} compare with this column as a foreign key does.
	Coerce string
	json   bool
}

// ForeignKey is a reference from one table to another.
type ForeignKey struct {
	// Name is unique in its table, and reads like customer_id->customers.
	Name                      string
	Columns                   []string
	TargetSchema, TargetTable string
	// targetColumns are empty texts where the primary key is meant.
	targetColumns []string
}

// String returns the name by which the table option finds the table.
func (t *Table) String() string {
	if t.Default {
		return t.Name
	}
	return t.Schema + "." + t.Name
}

// Field returns the column of that name, or nil. An exact match wins over one in another case.
func (t *Table) Field(name string) *Field {
	var found *Field
	for i := range t.Fields {
		field := &t.Fields[i]
		if field.Name == name || found == nil && strings.EqualFold(field.Name, name) {
			found = field
		}
	}
	return found
}

// Key returns the columns that tell the rows apart: the primary key, or else a unique key with no nulls, or nothing.
func (t *Table) Key() []string {
	if t.Primary != nil {
		return t.Primary
	}
	for _, key := range t.Unique {
		if !slices.ContainsFunc(key, func(name string) bool { return t.Field(name).Nullable }) {
			return key
		}
	}
	return nil
}

// IsUnique reports whether no two rows share values, nulls aside, in these columns.
func (t *Table) IsUnique(columns []string) bool {
	within := func(key []string) bool { return key != nil && Within(key, columns) }
	return within(t.Primary) || slices.ContainsFunc(t.Unique, within)
}

// Within reports whether all the names are among the others.
func Within(names, others []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(others, name) })
}

// spell returns names as the table spells them, or nil if it lacks one.
func (t *Table) spell(names []string) []string {
	spelled := make([]string, len(names))
	for i, name := range names {
		field := t.Field(name)
		if field == nil {
			return nil
		}
		spelled[i] = field.Name
	}
	return spelled
}

// Target finds what a foreign key refers to among some tables. It returns nil if the table or a column is not there.
func (k *ForeignKey) Target(tables []*Table) (target *Table, columns []string) {
	for _, t := range tables {
		if t.Schema == k.TargetSchema && t.Name == k.TargetTable {
			columns = t.spell(k.targetColumns)
			if k.targetColumns[0] == "" {
				columns = t.Primary
			}
			if len(columns) == len(k.Columns) {
				return t, columns
			}
		}
	}
	return nil, nil
}

// Names is a set of names that are taken.
type Names map[string]bool

// Take returns the name if it is free, and otherwise the first free one of name_2, name_3 and so on.
func (n Names) Take(name string) string {
	free := name
	for i := 2; n[free]; i++ {
		free = fmt.Sprintf("%s_%d", name, i)
	}
	n[free] = true
	return free
}
