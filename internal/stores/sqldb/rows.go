package sqldb

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/decimal"
	"github.com/graphferry/graphferry/sources"
)

// rowMaker turns a cursor's values into rows.
type rowMaker struct {
	*plan
	o sources.Options

	columns []resultColumn
	// own is how many columns are the source's, and key says which of them are its key.
	own int
	key []int
	// names are the fields of each row: the own columns, those of the lookups, and the row key.
	names  []string
	values []any
	keys   rowKeys
	count  int64
}

type resultColumn struct {
	Column
	json, warned, rounded bool
}

func (m *rowMaker) describe(columns []Column) error {
	m.values, m.own = make([]any, len(columns)), len(columns)
	for _, column := range columns {
		m.columns = append(m.columns, resultColumn{Column: column})
	}
	if m.table != nil {
		m.describeTable()
	}
	taken := Names{}
	for _, column := range m.columns[:m.own] {
		taken[column.Name] = true
	}
	for i := range m.own {
		column := &m.columns[i]
		name := column.Name
		if name == "" || slices.Contains(m.names, name) {
			column.Name = taken.Take(cmp.Or(name, fmt.Sprintf("column_%d", i+1)))
			m.o.Warnf("column %d of the query has no name of its own, so it is called %s; AS gives it another", i+1, column.Name)
		}
		if column.WideDecimal && m.o.Types[column.Name] == "" {
			m.o.Warnf("%s: %s", m.source, decimal.Warning(column.Name))
		}
		if column.Caveat != "" {
			m.o.Warnf("%s: the column %s %s", m.source, column.Name, column.Caveat)
		}
		if column.Vector && m.o.Types[column.Name] == "" {
			m.o.Notef("%s: the vectors in %s are read as text; the type float[] makes them lists, as in --types '%[2]s:float[]'", m.source, column.Name)
		}
		m.names = append(m.names, column.Name)
	}
	for _, name := range m.addedNames() {
		if taken.Take(name) != name {
			return graph.Usagef("--row-key or --lookup would add the field %q, which the rows already have", name)
		}
		m.names = append(m.names, name)
	}
	if m.since != nil && !slices.Contains(m.names[:m.own], m.since.Field) {
		return graph.Usagef("the cursor %q is not a column; the columns are %s", m.since.Field, strings.Join(m.names[:m.own], ", "))
	}
	return nil
}

func (m *rowMaker) describeTable() {
	fields := slices.Clone(m.table.Fields)
	m.own = len(fields)
	for _, l := range m.lookups {
		fields = append(append(fields, Field{}), l.fields...)
	}
	for i, field := range fields {
		m.columns[i].Name, m.columns[i].json = field.Name, field.json
	}
	m.key = m.places(m.table.Key())
}

func (m *rowMaker) places(names []string) (places []int) {
	for _, name := range names {
		places = append(places, slices.IndexFunc(m.columns, func(column resultColumn) bool { return column.Name == name }))
	}
	return places
}

func (m *rowMaker) addedNames() (names []string) {
	for _, l := range m.lookups {
		if l.hashed {
			names = append(names, l.key.LookupField(RowKeyField))
			continue
		}
		for _, field := range l.fields {
			names = append(names, l.key.LookupField(field.Name))
		}
	}
	if m.o.RowKey != "" {
		names = append(names, m.o.RowKey)
	}
	return names
}

// make returns the cursor's current row, and a *graph.RowError for each of its lookups that finds nothing. The row
// itself is still good then, so what refers to it is not lost in turn.
func (m *rowMaker) make(cursor Values) (row graph.Row, dangling []error, err error) {
	m.count++
	var fault error
	for i := range m.columns {
		m.values[i], err = m.value(cursor, i)
		if err != nil && fault == nil {
			fault = err
		}
	}
	row = graph.Row{
		Values:  make(map[string]any, len(m.names)),
		Columns: m.names,
		Origin:  graph.Origin{Source: m.source, Record: m.count, Key: m.show(m.key)},
	}
	for i, name := range m.names[:m.own] {
		row.Values[name] = m.values[i]
	}
	if m.o.RowKey != "" {
		row.Values[m.o.RowKey], err = m.keys.next(m.columns[:m.own], m.values)
		if err != nil {
			return graph.Row{}, nil, err
		}
	}
	missing := m.addLookups(row)
	if fault != nil {
		return graph.Row{}, nil, &graph.RowError{Row: row, Err: fault}
	}
	for _, err := range missing {
		dangling = append(dangling, &graph.RowError{Row: graph.Row{Values: maps.Clone(row.Values), Columns: row.Columns, Origin: row.Origin}, Err: err})
	}
	return row, dangling, nil
}

func (m *rowMaker) value(cursor Values, i int) (any, error) {
	column := &m.columns[i]
	value, fits := cursor.Value(i)
	text, isText := value.(string)
	if isText {
		if !utf8.ValidString(text) {
			return []byte(text), errors.New(column.Name + " holds text that is not UTF-8; mend it, or cast it to bytes in a query")
		}
		if column.json {
			value, fits = ParseJSON([]byte(text))
		}
	}
	document, ok := value.(Rounded)
	if ok {
		if !column.rounded && i < m.own {
			column.rounded = true
			m.o.Warnf("%s: the JSON in %s holds %.40s, which is rounded to a float; to keep every digit, cast the column to text in a query", m.source, column.Name, document.Number)
		}
		return document.Value, nil
	}
	if !fits && !column.warned && i < m.own && m.o.Types[column.Name] == "" {
		column.warned = true
		m.o.Warnf("%s: the column %s holds %.40q, for which Neo4j has no value of that type; such values are kept as text", m.source, column.Name, value)
	}
	return value, nil
}

func (m *rowMaker) addLookups(row graph.Row) (missing []error) {
	at, names := m.own, m.names[m.own:]
	for _, l := range m.lookups {
		found, start := m.values[at] != nil, at+1
		at = start + len(l.fields)
		values := m.values[start:at]
		if l.hashed && found {
			values = []any{m.keys.first(m.columns[start:at], values)}
		} else if l.hashed {
			values = []any{nil}
		}
		for i, value := range values {
			row.Values[names[i]] = value
		}
		names = names[len(values):]
		if !found && !slices.ContainsFunc(l.key.Columns, func(name string) bool { return row.Values[name] == nil }) {
			missing = append(missing, fmt.Errorf("%s refers to no row of %s", m.show(m.places(l.key.Columns)), l.target))
		}
	}
	return missing
}

// show returns some of the current row's values, as in order=7, line=2.
func (m *rowMaker) show(columns []int) (text string) {
	separator := ""
	for _, i := range columns {
		text, separator = text+separator+m.names[i]+"="+graph.Text(m.values[i]), ", "
	}
	return text
}

func (m *rowMaker) close() error { return m.keys.close() }
