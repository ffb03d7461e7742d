package shape

import (
	"cmp"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Converter gives values a type one at a time, exactly or not at all. With no column to learn from, a value that
// can be read in two ways needs a format, unless it is a float in the standard form.
type Converter struct{ column *column }

// NewConverter returns a converter for the field of that name, in a source that writes its values as text says.
// format, if not empty, overrides that: it is a date format such as DD/MM/YYYY for a temporal type, and the decimal
// mark for a number. A wrong one is a usage error. warn, which may be nil, hears once of each thing that is assumed.
func NewConverter(name, typeName, format string, text sources.Text, warn func(string)) (*Converter, error) {
	kind, _, err := parseType(typeName)
	switch {
	case err != nil:
		return nil, err
	case kind == graph.KindInteger || kind == graph.KindFloat:
		text.Decimal = cmp.Or(format, text.Decimal)
	case kind >= graph.KindDate && kind <= graph.KindDateTime:
		text.DateFormat = cmp.Or(format, text.DateFormat)
	case format != "":
		return nil, graph.Usagef("a format applies to numbers, dates and times, not to the type %s", typeName)
	}
	s, err := newSettings(text)
	if err != nil {
		return nil, err
	}
	s.single, s.semicolons, s.warn = true, text.Delimiter == ";", warn
	c, err := newColumn(name, typeName, s)
	return &Converter{c}, err
}

// Convert returns the value in the converter's type. Null stays null.
func (c *Converter) Convert(value any) (any, error) { return c.column.convert(value) }

// Detected returns text with the delimiter that r has found, if r reads cells of text.
func Detected(r graph.RowReader, text sources.Text) sources.Text {
	table, ok := graph.As[Delimited](r)
	if ok {
		text.Delimiter = table.Delimiter()
	}
	return text
}

// converters holds one for each type and format that Convert has met. They never warn, so they can be shared.
var converters sync.Map

// Convert is a [Converter]'s method, for a value that has no source and nobody to warn.
func Convert(value any, typeName, format string) (any, error) {
	key := [2]string{typeName, format}
	known, ok := converters.Load(key)
	if !ok {
		c, err := NewConverter("", typeName, format, sources.Text{}, nil)
		if err != nil {
			return nil, err
		}
		known, _ = converters.LoadOrStore(key, c)
	}
	return known.(*Converter).Convert(value)
}
