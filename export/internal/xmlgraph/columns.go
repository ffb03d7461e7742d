package xmlgraph

import (
	"math"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
)

// Column is a property as a file declares it. Its ID is neutral, because Gephi takes over some IDs and ignores the
// case of all. Its title and type are settled only when every value has been seen.
type Column struct {
	ID, Name string
	// First is the type of the first value.
	First render.Type
	// Counts says how many values of each plain kind there were.
	Counts [graph.KindString + 1]int64
	// Weights is true while every value is one for which [IsWeight] holds.
	Weights bool

	textOnly, beyondDouble bool
}

// Columns collects the columns of the nodes, or of the relationships.
type Columns struct {
	// Prefix starts each column's ID.
	Prefix string
	// All holds the columns in the order of their first use.
	All []*Column

	byKey map[string]*Column
}

// Add counts a value in the column with the given key, which is usually the property's name, and returns the column.
func (c *Columns) Add(key string, p render.Property) *Column {
	column := c.byKey[key]
	if column == nil {
		column = &Column{ID: c.Prefix + strconv.Itoa(len(c.All)), Name: strings.Clone(p.Name), First: p.Type, Weights: true}
		if c.byKey == nil {
			c.byKey = map[string]*Column{}
		}
		c.byKey[strings.Clone(key)] = column
		c.All = append(c.All, column)
	}
	column.Weights = column.Weights && IsWeight(p.Value)
	if !p.Type.Plain() {
		column.textOnly = true
		return column
	}
	column.Counts[p.Type.Kind]++
	whole, ok := p.Value.(int64)
	if ok && (whole > 1<<53 || whole < -1<<53) {
		column.beyondDouble = true
	}
	return column
}

// IsWeight reports whether Gephi can use a value as an edge's weight. It removes an edge whose weight, as a 32-bit
// float, is 0, and warns of a negative one.
func IsWeight(value any) bool {
	switch v := value.(type) {
	case int64:
		return v > 0
	case float64:
		return v >= math.SmallestNonzeroFloat32 && v <= math.MaxFloat32
	}
	return false
}

// Kind returns the plain kind as which every value of the column can be read.
func (c *Column) Kind() graph.Kind {
	booleans, integers, floats := c.Counts[graph.KindBoolean] > 0, c.Counts[graph.KindInteger] > 0, c.Counts[graph.KindFloat] > 0
	switch {
	case c.textOnly, c.Counts[graph.KindString] > 0, booleans && (integers || floats), floats && c.beyondDouble:
		return graph.KindString
	case booleans:
		return graph.KindBoolean
	case floats:
		return graph.KindFloat
	}
	return graph.KindInteger
}

// TypeName returns what both formats call a plain kind.
func TypeName(kind graph.Kind) string {
	switch kind {
	case graph.KindInteger:
		return "long"
	case graph.KindFloat:
		return "double"
	default:
		return kind.String()
	}
}

// Titles returns a distinct title for each column. It is the column's name, unless that is reserved or has characters
// that are not allowed. Then underscores stand for those, a reserved title ends in one, and a taken one in a number.
func (c *Columns) Titles(allowed func(rune) bool, reserved func(title string, column *Column) bool) []string {
	replace := func(r rune) rune {
		if allowed(r) {
			return r
		}
		return '_'
	}
	titles := make([]string, len(c.All))
	given, repeats := map[string]bool{}, map[string]int{}
	for i, column := range c.All {
		stem := strings.Map(replace, column.Name)
		// Gephi trims a title before it compares it.
		trimmed := strings.TrimSpace(stem)
		if trimmed == "" || reserved(trimmed, column) {
			stem += "_"
		}
		title := stem
		for title != column.Name && (c.byKey[title] != nil || given[title]) {
			repeats[stem]++
			title = stem + strconv.Itoa(repeats[stem]+1)
		}
		titles[i], given[title] = title, true
	}
	return titles
}

// InText reports whether a character is one that XML allows and a viewer can show.
func InText(r rune) bool { return r >= ' ' && r != 0xFFFE && r != 0xFFFF }
