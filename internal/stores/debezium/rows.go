package debezium

import (
	"errors"
	"io"
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// Rows folds a topic's events, from its start, into the rows that the table has after the last.
type Rows struct {
	history *History
	// latest has, in the place of each change's source, the generation of its columns.
	latest      *changefeed.Latest
	midSnapshot bool
}

// NewRows returns an empty table, which lasts as long as the space.
func NewRows(history *History, space *spill.Space) *Rows {
	return &Rows{history: history, latest: changefeed.NewLatest(space)}
}

// Add takes the next event. isOrdered says that the topic has one partition.
func (r *Rows) Add(e Event, isOrdered bool) error {
	step, err := r.history.apply(e, isOrdered)
	if err != nil || step.Void {
		return err
	}
	r.midSnapshot = e.midSnapshot
	step.Change.Source = strconv.Itoa(r.history.State.Generation)
	return r.latest.Add(step.Change)
}

// IsMidSnapshot reports whether the last event is of a snapshot that has more rows to come.
func (r *Rows) IsMidSnapshot() bool { return r.midSnapshot }

// WasTruncated reports whether the rows from before the first event are known to be gone.
func (r *Rows) WasTruncated() bool { return r.latest.Truncated() }

// Columns returns the columns of the last event, or nil if the rows need not have the same.
func (r *Rows) Columns() (names []string) {
	for _, c := range r.history.State.Columns {
		names = append(names, c.Name)
	}
	return names
}

// Reader returns a function that works as a reader's Next does. Nothing may be added any more.
func (r *Rows) Reader(columns []string) (next func() (graph.Row, error)) {
	changes := r.latest.Changes()
	return func() (graph.Row, error) {
		for {
			c, err := changes()
			if errors.Is(err, io.EOF) {
				r.history.warnOfUnstreamed()
				r.history.warnOfDefaults()
			}
			if err != nil {
				return graph.Row{}, err
			}
			if c.Kind == changefeed.Delete {
				continue
			}
			if c.Err == nil && columns != nil {
				r.update(&c)
				c.Row.Columns = columns
			}
			return c.AsRead()
		}
	}
}

// update gives a row the columns that the table has now.
func (r *Rows) update(c *changefeed.Change) {
	generation, _ := strconv.Atoi(c.Source)
	if generation == r.history.State.Generation {
		return
	}
	r.history.warnOfOlderRows(generation)
	values := make(map[string]any, len(r.history.State.Columns))
	for _, column := range r.history.State.Columns {
		values[column.Name] = nil
		if column.Added <= generation {
			values[column.Name] = c.Row.Values[column.Name]
		}
	}
	c.Row.Values = values
}
