package simulation

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
)

// Log is the change stream of a source in memory, and its changefeed.Feed.
type Log struct {
	// OnNext is called before each window, and may change the source or fail the window.
	OnNext func() error
	// Copies counts the times that a run has read the sources.
	Copies int

	source *memorySource
	// transactions holds all that has happened. One that is nil stands for a change to the columns.
	transactions [][]changefeed.Change
	// read and confirmed are numbers of transactions.
	read, confirmed int
	followed        []string
	snapshot        map[string][]row
}

// LogOf returns the log of a source in memory, and nil for any other.
func LogOf(source Source) *Log {
	s, inMemory := source.(*memorySource)
	if !inMemory {
		return nil
	}
	return &s.log
}

// IsRead reports whether the run has been given all changes.
func (l *Log) IsRead() bool { return l.read == len(l.transactions) }

// Forget loses all positions so far.
func (l *Log) Forget() {
	l.transactions = append(l.transactions, []changefeed.Change{})
	l.confirmed = len(l.transactions)
}

// record adds the transaction that turns a table's rows into others.
func (l *Log) record(table string, before, now []row) {
	changes := []changefeed.Change{}
	old := map[any]row{}
	for _, values := range before {
		old[values["id"]] = values
	}
	const truncatesEvery = 7
	if len(now) == 0 || l.source.truncates && len(l.transactions)%truncatesEvery == 0 {
		changes = append(changes, changefeed.Change{Kind: changefeed.Truncate, Source: table})
		clear(old)
	}
	for _, values := range now {
		was := old[values["id"]]
		delete(old, values["id"])
		if !reflect.DeepEqual(was, values) {
			changes = append(changes, l.put(table, was, values))
		}
	}
	for _, values := range before {
		if old[values["id"]] != nil {
			changes = append(changes, changefeed.Change{Kind: changefeed.Delete, Source: table, Key: []any{values["id"]}})
		}
	}
	l.transactions = append(l.transactions, changes)
}

func (l *Log) put(table string, was, values row) changefeed.Change {
	c := changefeed.Change{Source: table, Key: []any{values["id"]}, Row: rowOf(table, maps.Clone(values))}
	if l.source.abridges && was["p"] != nil && was["p"] == values["p"] {
		delete(c.Row.Values, "p")
		c.Unsent = []string{"p"}
	}
	return c
}

func rowOf(table string, values row) graph.Row {
	return graph.Row{Values: values, Origin: graph.Origin{Source: table, Key: fmt.Sprint("id=", values["id"])}}
}

// Followed implements changefeed.Followable.
func (r *memoryReader) Followed(context.Context) (changefeed.Table, error) {
	if r.abridges {
		return abridgedTable{table{&r.log}}, nil
	}
	return table{&r.log}, nil
}

type table struct{ log *Log }

type abridgedTable struct{ table }

func (abridgedTable) LeavesFieldsOut() {}

func (table) KeyOf(r graph.Row) []any { return []any{r.Values["id"]} }

func (table) FeedID() string { return "memory" }

func (t table) Connect(_ context.Context, tables map[string]changefeed.Table, _ changefeed.Config) (changefeed.Feed, error) {
	t.log.followed = slices.Collect(maps.Keys(tables))
	return t.log, nil
}

func (l *Log) positions() changefeed.Positions {
	positions := changefeed.Positions{}
	for _, name := range l.followed {
		positions[name] = fmt.Sprint(l.read)
	}
	return positions
}

func (l *Log) numberIn(positions changefeed.Positions) (number int, err error) {
	_, err = fmt.Sscan(positions[l.followed[0]], &number)
	return number, err
}

// Restart implements changefeed.Feed.
func (l *Log) Restart(context.Context) (changefeed.Positions, error) {
	l.Forget()
	l.Copies++
	l.read, l.snapshot = l.confirmed, maps.Clone(l.source.tables)
	return l.positions(), nil
}

// Open implements changefeed.Feed.
func (l *Log) Open(_ context.Context, name string, _ sources.Options) (graph.RowReader, error) {
	reader := &targettest.Reader{}
	for _, values := range l.snapshot[name] {
		reader.Rows = append(reader.Rows, rowOf(name, values))
	}
	return reader, nil
}

// Resume implements changefeed.Feed.
func (l *Log) Resume(_ context.Context, positions changefeed.Positions) (err error) {
	l.read, err = l.numberIn(positions)
	return err
}

// Next implements changefeed.Feed. It gives up to three transactions.
func (l *Log) Next(_ context.Context, _ changefeed.Limit, visit func(changefeed.Change) error) (changefeed.Window, error) {
	if l.read < l.confirmed {
		return changefeed.Window{}, graph.ErrPositionLost
	}
	if err := l.OnNext(); err != nil {
		return changefeed.Window{}, err
	}
	end := min(l.read+1+l.read%3, len(l.transactions))
	for ; l.read < end; l.read++ {
		if l.transactions[l.read] == nil {
			return changefeed.Window{}, changefeed.ErrReshaped
		}
		for _, c := range l.transactions[l.read] {
			if !slices.Contains(l.followed, c.Source) {
				continue
			}
			c.Row.Values = maps.Clone(c.Row.Values)
			if err := visit(c); err != nil {
				return changefeed.Window{}, err
			}
		}
	}
	return changefeed.Window{Positions: l.positions(), More: !l.IsRead()}, nil
}

// Confirm implements changefeed.Feed.
func (l *Log) Confirm(_ context.Context, positions changefeed.Positions) error {
	number, err := l.numberIn(positions)
	if number > l.read {
		return errors.New("a position is confirmed that was not read")
	}
	l.confirmed = max(l.confirmed, number)
	return err
}

// Close implements changefeed.Feed.
func (*Log) Close() error { return nil }
