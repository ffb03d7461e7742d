// Package cursor decides from where a source's next read may begin, so that it misses no row.
package cursor

import (
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/incremental"
)

// Tracker finds the next cursor of one read. Any value that was read is safe, unless it lies past the limit or a row
// before it failed. See is for the reader's goroutine; StayBehind is safe for concurrent use.
type Tracker struct {
	field string
	limit Limit

	newest any
	// unordered is a value that has no order, and ahead one that is in the future.
	unordered, ahead any

	mu sync.Mutex
	// failed is the oldest value of a row that did not land.
	failed any
	// stuck says that such a row's place among the others is not certain.
	stuck bool
}

// NewTracker returns a tracker of a field.
func NewTracker(field string, limit Limit) *Tracker { return &Tracker{field: field, limit: limit} }

// See takes note of a row that was read.
func (t *Tracker) See(row graph.Row) {
	value := incremental.ValueIn(row, t.field)
	if value == nil {
		return
	}
	order, comparable := Compare(value, t.newest)
	if comparable && order <= 0 {
		return
	}
	_, ordered := Compare(value, value)
	switch {
	case !ordered:
		t.unordered = value
	case t.limit.isFarAhead(value):
		t.ahead = value
	case t.limit.allows(value) && (comparable || t.newest == nil):
		t.newest = value
	}
}

// StayBehind keeps the cursor behind a row that is to be read again.
func (t *Tracker) StayBehind(row graph.Row) {
	value := incremental.ValueIn(row, t.field)
	_, present := row.Values[t.field]
	if value == nil && present {
		return // Rows with a null cursor are read every time.
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	oldest := t.failed
	if oldest == nil {
		oldest = value
	}
	order, comparable := Compare(value, oldest)
	_, isText := value.(string) // The order of texts is the source's secret.
	if isText || !comparable {
		t.stuck = true
	} else if order <= 0 {
		t.failed = value
	}
}

// Next returns the value from which the next read may begin, or nil if the last one must stay.
func (t *Tracker) Next() any {
	if t.stuck || t.newest == nil {
		return nil
	}
	if t.failed == nil {
		return t.newest
	}
	order, comparable := Compare(t.failed, t.newest)
	switch {
	case !comparable:
		return nil
	case order < 0:
		return t.failed
	}
	return t.newest
}

// Warning says why the cursor may not serve, in words that follow its name, or returns nothing.
func (t *Tracker) Warning() string {
	switch {
	case t.unordered != nil && t.newest == nil:
		return "holds a " + graph.KindOf(t.unordered).String() + ", which has no order, so every run reads all the rows"
	case t.ahead != nil:
		return "is in the future in some rows, such as " + graph.Text(t.ahead) + ", so every run reads those again"
	}
	return Risk(t.newest)
}
