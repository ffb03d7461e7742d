package sqldb

import (
	"bytes"
	"context"
	"errors"
	"math/big"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// newer applies the option Since where the server could not. A row whose value can't be compared is kept.
type newer struct {
	graph.RowReader
	rows *rowMaker
}

// newerRows selects after Types, which give the values their order, and before Skip and Limit.
func newerRows(r *reader, o sources.Options) (graph.RowReader, error) {
	typing := o
	typing.Skip, typing.Limit = 0, 0
	typed, err := shape.Apply(r, typing)
	if err != nil {
		return nil, err
	}
	return shape.Apply(&newer{typed, &r.rows}, sources.Options{Skip: o.Skip, Limit: o.Limit})
}

func (n *newer) Next(ctx context.Context) (graph.Row, error) {
	for {
		row, err := n.RowReader.Next(ctx)
		values := row.Values
		bad, ok := errors.AsType[*graph.RowError](err)
		if ok {
			values = bad.Row.Values
		} else if err != nil {
			return row, err
		}
		if !n.rows.isOlder(values) {
			return row, err
		}
	}
}

func (n *newer) Unwrap() graph.RowReader { return n.RowReader }

// isOlder reports whether a row is known to come before those that the option Since asks for.
func (m *rowMaker) isOlder(values map[string]any) bool {
	value := values[m.since.Field]
	if m.columns[slices.Index(m.names, m.since.Field)].WideDecimal {
		return lessNumber(value, m.since.From)
	}
	return before(value, m.since.From)
}

// before reports whether a is known to come before b.
func before(a, b any) bool {
	switch a := a.(type) {
	case int64:
		if b, ok := b.(int64); ok {
			return a < b
		}
		return lessNumber(a, b)
	case float64:
		if b, ok := b.(float64); ok {
			return a < b
		}
		return lessNumber(a, b)
	case string:
		b, ok := b.(string)
		return ok && a < b
	case []byte:
		b, ok := b.([]byte)
		return ok && bytes.Compare(a, b) < 0
	case graph.LocalTime:
		b, ok := b.(graph.LocalTime)
		return ok && a < b
	}
	first, firstOK := instant(a)
	second, secondOK := instant(b)
	return firstOK && secondOK && first.Before(second)
}

func lessNumber(a, b any) bool {
	x, xOK := new(big.Rat).SetString(graph.Text(a))
	y, yOK := new(big.Rat).SetString(graph.Text(b))
	return xOK && yOK && x.Cmp(y) < 0
}

// instant takes a time with no zone to be in UTC, as SQLite does.
func instant(value any) (time.Time, bool) {
	temporal, ok := value.(interface{ UTC() time.Time })
	if ok {
		return temporal.UTC(), true
	}
	return time.Time{}, false
}
