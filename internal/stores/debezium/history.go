package debezium

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// State is what a topic's events so far have said of the table. It is stored with the offsets, as JSON.
type State struct {
	Columns []Column `json:"columns,omitempty"`
	Key     []string `json:"key,omitempty"`
	// Generation counts the changes of the columns.
	Generation int `json:"generation,omitempty"`
	// InSnapshot says that the last row came from a snapshot.
	InSnapshot bool `json:"inSnapshot,omitempty"`
	// Unstreamed are the columns that a snapshot had and the changes after it did not, such as generated ones.
	Unstreamed []string `json:"unstreamed,omitempty"`
	// Table names the table of the first event, and Mixed says that others have been routed to the topic too.
	Table string `json:"table,omitempty"`
	Mixed bool   `json:"mixed,omitempty"`
	// Newest is the latest time of an event, and TruncatedAt that of the last truncation.
	Newest      int64 `json:"newest,omitempty"`
	TruncatedAt int64 `json:"truncatedAt,omitempty"`
	// KeepsNulls says that the converter is known not to put defaults in the place of nulls.
	KeepsNulls bool `json:"keepsNulls,omitempty"`
}

// Column is one of the table's columns now. Added and Typed are the generations in which it came and got its type.
type Column struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Added int    `json:"added,omitempty"`
	Typed int    `json:"typed,omitempty"`
}

// History turns a topic's events, in their order, into changes.
type History struct {
	State State

	warnings *store.Warnings
	// layout is that of the last event.
	layout *layout
	// formerKeys has, by move, the keys of the rows that were deleted to come back under another.
	formerKeys map[string][]any
}

// mostOpenMoves bounds formerKeys, where compaction has removed the events that would close them.
const mostOpenMoves = 10000

// NewHistory goes on from a state, which is zero at the start of a topic. It warns as the decoder does.
func (d *Decoder) NewHistory(state State) *History {
	warnings := &store.Warnings{Hear: d.warnings.Hear} // So that those of many columns don't crowd these out.
	return &History{State: state, warnings: warnings, formerKeys: map[string][]any{}}
}

// Step is what an event comes to.
type Step struct {
	Change changefeed.Change
	// Void says that there is no change, as when a truncation has overtaken the event.
	Void bool
	// Reread, if not empty, says why the rows are right only once the topic is read again from its start.
	Reread string
}

// Follow takes the next event, after rows that have been given already. isOrdered says that the topic has one partition.
func (h *History) Follow(e Event, isOrdered bool) (Step, error) {
	generation := h.State.Generation
	step, err := h.apply(e, isOrdered)
	if h.State.Generation != generation {
		h.warnOfOlderRows(generation)
	}
	if e.layout != nil && !e.isSnapshot {
		h.warnOfDefaults()
	}
	return step, err
}

func (h *History) apply(e Event, isOrdered bool) (Step, error) {
	step := Step{Change: e.change}
	if !isOrdered && e.Time != 0 && e.Time < h.State.TruncatedAt && e.change.Err == nil {
		step.Void = true
		return step, nil
	}
	if err := h.checkKey(e); err != nil {
		return step, err
	}
	if e.layout == nil {
		return step, nil
	}
	h.noteTable(e)
	isOvertaken := !isOrdered && e.Time < h.State.Newest
	h.State.Newest = max(h.State.Newest, e.Time)
	h.State.KeepsNulls = h.State.KeepsNulls || e.keepsNulls
	if e.change.Kind == changefeed.Truncate {
		return h.truncate(e, isOvertaken), nil
	}
	gone := h.noteColumns(e)
	if len(gone) > 0 {
		step.Reread = "the events no longer have " + strings.Join(gone, ", ")
	}
	for _, name := range h.State.Unstreamed {
		delete(step.Change.Row.Values, name)
	}
	h.pairMove(e, &step)
	return step, nil
}

func (h *History) checkKey(e Event) error {
	if e.keyNames == nil || slices.Equal(e.keyNames, h.State.Key) {
		return nil
	}
	if h.State.Key != nil {
		return fmt.Errorf("%s: the key's columns have changed from (%s) to (%s), so later events can't be matched with earlier rows; "+
			"delete the topic, and have the connector take a new snapshot",
			e.change.Row.Origin, strings.Join(h.State.Key, ", "), strings.Join(e.keyNames, ", "))
	}
	h.State.Key = e.keyNames
	return nil
}

func (h *History) noteTable(e Event) {
	if h.State.Table == "" {
		h.State.Table = e.table
	}
	if e.table != h.State.Table && !h.State.Mixed {
		h.State.Mixed, h.State.Columns, h.State.Unstreamed = true, nil, nil
	}
	if h.State.Mixed {
		h.warnings.Say("the topic has the events of several tables, so their keys must differ, and each row keeps the columns of its own last event")
	}
}

func (h *History) truncate(e Event, isOvertaken bool) Step {
	step := Step{Change: e.change}
	if h.State.Mixed {
		step.Change.Kind = changefeed.Put
		step.Change.Row.Values = map[string]any{"truncated": e.table}
		step.Change.Err = fmt.Errorf("%s was truncated, and its rows can't be told from those of the topic's other tables; "+
			"delete the topic, and have the connector take a new snapshot", e.table)
		return step
	}
	h.State.TruncatedAt, h.State.Key = e.Time, nil
	if isOvertaken {
		step.Reread = "a truncation has come after newer events of another partition"
	}
	return step
}

// pairMove tells a row that has changed its key where its unsent values are.
func (h *History) pairMove(e Event, step *Step) {
	switch {
	case e.move == "":
	case e.change.Kind == changefeed.Delete:
		if len(h.formerKeys) >= mostOpenMoves {
			clear(h.formerKeys)
		}
		h.formerKeys[e.move] = e.change.Key
	case len(e.change.Unsent) > 0 && h.formerKeys[e.move] == nil:
		step.Change.Err = errLostValue(e.change.Unsent)
		step.Reread = "a row has changed its key, and its former key is not among the latest events"
	default:
		step.Change.FormerKey = h.formerKeys[e.move]
		delete(h.formerKeys, e.move)
	}
}

// IsMidMove reports whether a row has been deleted that is to come back under another key.
func (h *History) IsMidMove() bool { return len(h.formerKeys) > 0 }

// ForgetMoves is for when the rows under the former keys are no longer at hand.
func (h *History) ForgetMoves() { clear(h.formerKeys) }

// IsEarly reports whether an event needs one that has not been taken yet, and may be on its way in another partition.
func (h *History) IsEarly(e Event) bool {
	return e.move != "" && len(e.change.Unsent) > 0 && h.formerKeys[e.move] == nil
}

func errLostValue(unsent []string) error {
	return fmt.Errorf("the event leaves out %s as unchanged, and the row that had the value is not known; "+
		"give the table REPLICA IDENTITY FULL, and have the connector take a new snapshot", strings.Join(unsent, ", "))
}

// IsRedundant reports whether an event is the tombstone of the deletion before it.
func (e Event) IsRedundant(before Event) bool {
	isTombstone := e.layout == nil && e.change.Kind == changefeed.Delete
	return isTombstone && before.change.Kind == changefeed.Delete && e.change.Row.Origin.Key == before.change.Row.Origin.Key
}

// Precedes orders the events of different partitions. Within one tick of the clock, a deletion comes first, as in a move.
func (e Event) Precedes(other Event) bool {
	if e.Time != other.Time {
		return e.Time < other.Time
	}
	return e.change.Kind == changefeed.Delete && other.change.Kind != changefeed.Delete
}
