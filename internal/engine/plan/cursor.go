package plan

import (
	"cmp"
	"math"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// cursor finds where a source's next read may begin. Any value that was read is safe, unless a row before it failed.
type cursor struct {
	newest any
	// held is the oldest value of a row that did not land.
	held any
	// stuck says that such a row's place among the others is not certain.
	stuck bool
}

func (c *cursor) see(field string, row graph.Row) {
	if field == "" {
		return
	}
	value := fieldOf(row, field)
	if _, ordered := compareCursors(value, value); !ordered {
		return
	}
	if order, ok := compareCursors(value, c.newest); c.newest == nil || ok && order > 0 {
		c.newest = value
	}
}

func (c *cursor) hold(field string, row graph.Row) {
	if field == "" {
		return
	}
	value := fieldOf(row, field)
	if _, known := row.Values[field]; value == nil && known {
		return // Rows with a null cursor are read every time.
	}
	// The order of texts is the source's secret.
	order, ok := compareCursors(value, cmp.Or(c.held, value))
	if _, isText := value.(string); isText || !ok {
		c.stuck = true
	} else if order <= 0 {
		c.held = value
	}
}

// Cursor returns the value from which a source's next read may begin, or nil if the last one must stay.
func (p *Job) Cursor(name string) any {
	s := p.sources[name]
	switch {
	case s == nil || s.cursor.stuck:
		return nil
	case s.cursor.held != nil:
		return s.cursor.held
	}
	return s.cursor.newest
}

// fieldOf returns a field by its exact name, or else by its path.
func fieldOf(row graph.Row, field string) any {
	if value, ok := row.Values[field]; ok {
		return value
	}
	var value any = row.Values
	for name := range strings.SplitSeq(field, ".") {
		fields, _ := value.(map[string]any)
		value = fields[name]
	}
	return value
}

func compareCursors(a, b any) (order int, ok bool) {
	if graph.KindOf(a) != graph.KindOf(b) {
		return 0, false
	}
	switch a := a.(type) {
	case int64:
		return cmp.Compare(a, b.(int64)), true
	case float64:
		return cmp.Compare(a, b.(float64)), !math.IsNaN(a)
	case string:
		return compareTexts(a, b.(string)), true
	case graph.Date:
		return a.UTC().Compare(b.(graph.Date).UTC()), true
	case graph.LocalDateTime:
		return a.UTC().Compare(b.(graph.LocalDateTime).UTC()), true
	case graph.DateTime:
		return a.UTC().Compare(b.(graph.DateTime).UTC()), true
	}
	return 0, false
}

// compareTexts puts digits, as a wide decimal column gives them, in the order of their numbers.
func compareTexts(a, b string) int {
	wholeA, _, _ := strings.Cut(a, ".")
	wholeB, _, _ := strings.Cut(b, ".")
	if strings.Trim(wholeA+wholeB, "0123456789") == "" && len(wholeA) != len(wholeB) {
		return cmp.Compare(len(wholeA), len(wholeB))
	}
	return strings.Compare(a, b)
}
