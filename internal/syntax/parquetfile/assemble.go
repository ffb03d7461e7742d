package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
)

// holdsText decides what a column of plain binary is. A writer that can mark text, and didn't, means bytes. Older ones,
// such as Impala and APOC, mark nothing; then the column is text if all of it is.
func (r *Reader) holdsText(leaf int) bool {
	_, arrow := r.lookup(arrowKey)
	if arrow || r.IsOurs() || r.inVariant {
		return false
	}
	_, spark := r.lookup(sparkKey)
	if spark {
		return false
	}
	for i := range r.footer.RowGroups {
		group := &r.footer.RowGroups[i]
		if group.NumRows > 0 && !allText(new(r.pager.open(group, leaf))) {
			return false
		}
	}
	return true
}

func allText(c *cursor) bool {
	defer c.close()
	for value, more, _ := c.peek(); more; value, more, _ = c.peek() {
		data := value.ByteArray()
		if !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
			return false
		}
		c.pass()
	}
	return true
}

// row is record for a whole row. A table may have thousands of columns of which each row has a few, so a column that a
// row lacks is left alone for the following rows that lack it too.
func (r *Reader) row() (map[string]any, error) {
	values := make(map[string]any, r.width)
	for i, field := range r.root {
		if r.absent[i] > 0 {
			r.absent[i]--
			continue
		}
		value, err := r.value(field)
		switch {
		case err != nil:
			return nil, err
		case value != nil || !field.sparse:
			values[field.name] = value
		case field.definition > 0 && field.end == field.first+1:
			r.absent[i] = r.cursors[field.first].passNulls(r.left)
		}
	}
	r.width = len(values)
	return values, nil
}

func (r *Reader) record(fields []*node) (map[string]any, error) {
	values := make(map[string]any, len(fields))
	for _, field := range fields {
		value, err := r.value(field)
		if err != nil {
			return nil, err
		}
		if value != nil || !field.sparse {
			values[field.name] = value
		}
	}
	return values, nil
}

// value puts a value together again from the values and levels of its leaves.
func (r *Reader) value(n *node) (any, error) {
	first := &r.cursors[n.first]
	next, err := first.due()
	switch {
	case err != nil:
		return nil, err
	case next.DefinitionLevel() < n.definition:
		return nil, r.passAll(n)
	case n.convert != nil:
		defer first.pass()
		if next.IsNull() {
			return nil, nil
		}
		kind := next.Kind()
		if kind == parquet.ByteArray || kind == parquet.FixedLenByteArray {
			r.size += int64(len(next.ByteArray()))
			if r.size > limit.RecordSize(r.options.Limits) {
				return nil, limit.RecordSizeError(r.options.Limits)
			}
		}
		value, err := n.convert(*next)
		r.noteFault(n, err)
		return value, nil
	case n.fields != nil:
		r.cost += limit.MapCost + limit.ValueCost*int64(len(n.fields))
		fields, err := r.record(n.fields)
		switch {
		case err == nil && n.isPoint:
			return r.point(n, fields), nil
		case err == nil && n.isVariant:
			return r.variant(n, fields), nil
		}
		return fields, err
	case n.key != nil:
		r.cost += limit.MapCost
		return r.entries(n)
	}
	items := []any{}
	err = r.repeat(n, func() error {
		item, err := r.value(n.item)
		items = append(items, item)
		return err
	})
	if err == nil && n.coordinates != nil {
		return r.vector(n, items), nil
	}
	return items, err
}

func (r *Reader) noteFault(n *node, err error) {
	if err != nil && r.fault == nil {
		r.fault = fmt.Errorf("%s: %w", n.path, err)
	}
}

func (r *Reader) point(n *node, fields map[string]any) any {
	srid, hasSRID := fields["srid"].(int64)
	x, hasX := fields["x"].(float64)
	y, hasY := fields["y"].(float64)
	z, hasZ := fields["z"].(float64)
	point := graph.Point{SRID: int(srid), X: x, Y: y, Z: z}
	if !hasSRID || !hasX || !hasY || hasZ != point.Is3D() || !hasZ && srid != graph.WGS84 && srid != graph.Cartesian {
		r.noteFault(n, errors.New("the point's coordinates don't fit its srid"))
		return fields
	}
	return point
}

// entries reads a map, whose keys become text.
func (r *Reader) entries(n *node) (any, error) {
	entries := map[string]any{}
	err := r.repeat(n, func() error {
		key, err := r.value(n.key)
		var item any
		if err == nil && n.item != nil {
			item, err = r.value(n.item)
		}
		name, before := graph.Text(key), len(entries)
		entries[name] = item
		if len(entries) == before {
			r.warnOnce(n.path, "has a map that repeats a key, of which only the last value is kept")
		}
		return err
	})
	return entries, err
}

// repeat calls read for each item of a list or map that is not null.
func (r *Reader) repeat(n *node, read func() error) error {
	first := &r.cursors[n.first]
	if first.values[0].DefinitionLevel() == n.definition {
		return r.passAll(n)
	}
	for {
		r.cost += limit.ValueCost
		if r.size+r.cost > limit.Memory(r.options.Limits) {
			return limit.MemoryError(r.options.Limits, "the record")
		}
		if err := read(); err != nil {
			return err
		}
		next, more, err := first.peek()
		if !more || next.RepetitionLevel() != n.repetition {
			return err
		}
	}
}

// passAll passes the one value that each leaf has under a null or an empty list.
func (r *Reader) passAll(n *node) error {
	for leaf := n.first; leaf < n.end; leaf++ {
		if _, err := r.cursors[leaf].due(); err != nil {
			return err
		}
		r.cursors[leaf].pass()
	}
	return nil
}
