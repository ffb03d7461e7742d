package parquetfile

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/graphferry/graphferry/graph"
)

// Past these sizes a nested value is JSON text, and a row's further fields are only in the exact column.
const (
	maxNesting = 24
	maxFields  = 500
	maxLeaves  = 5000
)

// Table learns the column types from all the rows, and then writes them. Its zero value is ready.
type Table struct {
	root shape
	// shapes counts the nested shapes, which bounds the leaves that they become.
	shapes   int
	warnings []string
}

// shape is what is known of the values in one place of the rows.
type shape struct {
	// kinds has a bit for each kind that occurred, null aside.
	kinds uint32
	// coordinates has a bit for each type of coordinate that occurred in a vector.
	coordinates uint8
	// seen counts the values, nulls those that were null, and maps those that were maps.
	seen, nulls, maps int64
	// inexact is true if the native type of a value's kind holds it only roughly, and outOfRange if not at all.
	inexact, outOfRange bool
	// overgrown is true if there were fields or items for which there was no room.
	overgrown bool

	names  []string
	fields map[string]*shape
	item   *shape
}

// Declare puts columns first, in this order.
func (t *Table) Declare(names ...string) { t.admit(&t.root, names, 0) }

// Observe takes note of a row that will be written. New columns come in the row's order.
func (t *Table) Observe(row graph.Row) {
	t.observeFields(&t.root, row.Values, row.Names, 0)
}

// Warnings tells, after Write, of the columns that other programs will not see with their own types.
func (t *Table) Warnings() []string { return t.warnings }

func (t *Table) observeFields(s *shape, fields map[string]any, order func() []string, depth int) {
	s.maps++
	admitted := false
	for name, value := range fields {
		if s.fields[name] == nil && !admitted {
			admitted = true
			t.admit(s, order(), depth)
		}
		field := s.fields[name]
		if field != nil {
			t.observe(field, value, depth+1)
		}
	}
}

func (t *Table) admit(s *shape, names []string, depth int) {
	if s.fields == nil {
		s.fields = map[string]*shape{}
	}
	for _, name := range names {
		switch {
		case s.fields[name] != nil:
		case len(s.names) >= maxLeaves || depth > 0 && (len(s.names) >= maxFields || t.shapes >= maxLeaves):
			s.overgrown = true
		default:
			s.names, s.fields[name] = append(s.names, name), &shape{}
			t.shapes += min(depth, 1)
		}
	}
}

func (t *Table) observe(s *shape, value any, depth int) {
	s.seen++
	if value == nil {
		s.nulls++
		return
	}
	kind := graph.KindOf(value)
	s.kinds |= 1 << kind
	s.overgrown = s.overgrown || depth > maxNesting && (kind == graph.KindList || kind == graph.KindMap)
	if s.overgrown {
		return
	}
	switch v := value.(type) {
	case map[string]any:
		t.observeFields(s, v, func() []string { return slices.Sorted(maps.Keys(v)) }, depth)
	case []any:
		if s.item == nil {
			s.item = &shape{}
		}
		for _, item := range v {
			t.observe(s.item, item, depth+1)
		}
	case graph.Vector:
		s.coordinates |= 1 << v.Type()
	case graph.Date:
		s.outOfRange = s.outOfRange || !inRange(v)
	case graph.LocalDateTime:
		s.outOfRange = s.outOfRange || !inRange(v.Date)
	case graph.DateTime:
		s.outOfRange = s.outOfRange || !inRange(v.Local.Date) || !inRange(graph.DateOf(v.UTC()))
	}
	s.inexact = s.inexact || !fits(value)
}

// inRange reports whether pandas, Spark and DuckDB all take the date.
func inRange(date graph.Date) bool { return date.Year >= 1 && date.Year <= 9999 }

// fits reports whether the native type of a value's kind holds it exactly. Timestamps are in microseconds, because
// Spark refuses nanoseconds.
func fits(value any) bool {
	switch v := value.(type) {
	case string:
		return utf8.ValidString(v)
	case graph.LocalDateTime:
		return time.Duration(v.Clock)%time.Microsecond == 0
	case graph.DateTime:
		return v.Offset == 0 && v.Zone == "" && fits(v.Local)
	}
	return true
}

// form is how the values of a shape are stored.
type form int

const (
	// native is the Parquet type of their one kind.
	native form = iota
	// asText is the text form of their one kind, which the hints name.
	asText
	// asTypedJSON is for lists and maps that make no columns.
	asTypedJSON
	// widened is floats, for integers and floats.
	widened
	// mixed is text, for values of several kinds.
	mixed
)

// form returns how the values are stored, and the kind that they then read back as.
func (s *shape) form() (form, graph.Kind) {
	kind := graph.Kind(bits.TrailingZeros32(s.kinds))
	switch {
	case s.kinds == 0:
		return native, graph.KindString
	case s.kinds == 1<<graph.KindInteger|1<<graph.KindFloat:
		return widened, graph.KindFloat
	case bits.OnesCount32(s.kinds) > 1:
		return mixed, graph.KindString
	case s.overgrown || kind == graph.KindMap && len(s.names) == 0:
		return asTypedJSON, kind
	case s.outOfRange || kind == graph.KindLocalTime || kind == graph.KindTime || kind == graph.KindDuration:
		return asText, kind // Spark refuses a whole file that has a time or an interval.
	case kind == graph.KindVector && bits.OnesCount8(s.coordinates) > 1 || kind == graph.KindUUID:
		return asText, kind
	}
	return native, kind
}

func (t *Table) warnf(format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(format, args...))
}
