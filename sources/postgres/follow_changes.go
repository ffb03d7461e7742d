package postgres

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pglogrepl"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// source is a table under its name in the job.
type source struct {
	*table
	name      string
	rows      *sqldb.RowMaker
	referrers []*referrer
	// waiting are its changes from the first on that needs a query, and waitingBytes is the size of their values.
	waiting      []change
	waitingBytes int
}

func newSource(name string, t *table) (*source, error) {
	rows, err := t.RowMaker(t.columns)
	if err != nil {
		return nil, err
	}
	s := &source{table: t, name: name, rows: rows}
	for i, lookup := range t.Lookups {
		s.referrers = append(s.referrers, &referrer{Lookup: lookup, source: s, target: t.targets[i], key: lookup.Target.Key()})
	}
	return s, nil
}

// forget drops what has not been passed on.
func (s *source) forget() {
	s.waiting, s.waitingBytes = nil, 0
	for _, ref := range s.referrers {
		ref.moved = nil
	}
}

// relation is a table or partition that the log names.
type relation struct {
	part
	// sources read it, and referrers look its rows up.
	sources   []*source
	referrers []*referrer
	// places says where a tuple has each column that is sent.
	places map[string]int
}

// keys returns the columns by which the feed knows the relation's rows.
func (r *relation) keys() (names []string) {
	for _, s := range r.sources {
		names = append(names, s.key...)
	}
	for _, ref := range r.referrers {
		names = append(names, ref.key...)
	}
	return names
}

// needed returns the columns that the log must have.
func (r *relation) needed() []string {
	names := r.keys()
	for _, s := range r.sources {
		for _, field := range s.Table.Fields {
			if !r.column(field.Name).Generated {
				names = append(names, field.Name)
			}
		}
	}
	return names
}

// describe takes the message that comes before a relation's first change, and after each change to its definition.
func (f *feed) describe(message *pglogrepl.RelationMessage) error {
	const inIdentity = 1
	r := f.relations[message.RelationID]
	if r == nil {
		return nil // A user's publication may have more.
	}
	r.places = map[string]int{}
	var sent, identity []string
	for i, column := range message.Columns {
		known := r.column(column.Name)
		if known == nil || known.Type != column.DataType || known.Modifier != column.TypeModifier {
			return altered(r.Name)
		}
		r.places[column.Name] = i
		sent = append(sent, column.Name)
		if column.Flags&inIdentity != 0 {
			identity = append(identity, column.Name)
		}
	}
	if !sqldb.Within(r.needed(), sent) || !sqldb.Within(r.keys(), identity) {
		return altered(r.Name)
	}
	return nil
}

// rowChange is a row as the log has it. Before is there for a deletion or a new key, and has at least the key.
type rowChange struct {
	before, after *pglogrepl.TupleData
	inserted      bool
}

// fits reports whether a row, if there is one, has the columns that the log has described.
func (r *relation) fits(row *pglogrepl.TupleData) bool {
	return row == nil || r.places != nil && len(row.Columns) == len(r.places)
}

// valueAfter returns a column's text, or nil for null. A large value that has not changed is not sent again, but it is
// in the earlier row if it belongs to the replica identity.
func (r *relation) valueAfter(c rowChange, column string) (text []byte, sent bool) {
	at, sent := r.places[column]
	if !sent {
		return nil, false
	}
	value := c.after.Columns[at]
	if value.DataType != pglogrepl.TupleDataTypeToast {
		return value.Data, true
	}
	if c.before == nil {
		return nil, false
	}
	text = c.before.Columns[at].Data
	return text, text != nil
}

// endsKey reports whether a change has deleted the row, or given it another key.
func (r *relation) endsKey(c rowChange, key []string) bool {
	if c.before == nil || c.after == nil {
		return c.after == nil
	}
	return slices.ContainsFunc(key, func(column string) bool {
		after, _ := r.valueAfter(c, column)
		return !bytes.Equal(after, c.before.Columns[r.places[column]].Data)
	})
}

// change is a change of one source, with its values still as text.
type change struct {
	kind changefeed.Kind
	// texts has a place for each column of the reader's statement, and unsent the places that a query must fill.
	texts  [][]byte
	unsent []int
}

func (w *window) rowChanged(ctx context.Context, oid uint32, c rowChange) error {
	w.open.hasChanges = true
	r := w.relations[oid]
	if r == nil {
		return nil
	}
	if !r.fits(c.before) || !r.fits(c.after) {
		return errMalformedLog
	}
	w.changes++
	for _, s := range r.sources {
		if r.endsKey(c, s.key) {
			if err := w.pass(ctx, s, r.deletion(s, c)); err != nil {
				return err
			}
		}
		if c.after == nil {
			continue
		}
		if err := w.pass(ctx, s, r.put(s, c)); err != nil {
			return err
		}
	}
	for _, ref := range r.referrers {
		if err := w.targetChanged(ctx, ref, r, c); err != nil {
			return err
		}
	}
	return nil
}

func (r *relation) deletion(s *source, c rowChange) change {
	gone := change{kind: changefeed.Delete, texts: make([][]byte, len(s.columns))}
	for _, column := range s.key {
		gone.texts[s.fieldAt(column)] = c.before.Columns[r.places[column]].Data
	}
	return gone
}

func (r *relation) put(s *source, c rowChange) change {
	put := change{kind: changefeed.Put, texts: make([][]byte, len(s.columns))}
	for i, field := range s.Table.Fields {
		text, sent := r.valueAfter(c, field.Name)
		put.texts[i] = text
		if !sent {
			put.unsent = append(put.unsent, i)
		}
	}
	return put
}

// truncated has the engine copy again if only some of a table's partitions are emptied: the log does not say which rows they had.
func (w *window) truncated(ctx context.Context, oids []uint32) error {
	w.open.hasChanges = true
	for _, s := range w.sources {
		for _, ref := range s.referrers {
			w.open.free(ref)
		}
		leaves := s.layout.leaves()
		emptied := slices.DeleteFunc(slices.Clone(leaves), func(leaf part) bool { return !slices.Contains(oids, leaf.OID) })
		if len(emptied) == 0 {
			continue
		}
		if len(emptied) < len(leaves) {
			return fmt.Errorf("%w: the partition %s has been truncated", changefeed.ErrReshaped, emptied[0].Name)
		}
		w.changes++
		if err := w.pass(ctx, s, change{kind: changefeed.Truncate}); err != nil {
			return err
		}
	}
	return nil
}

// texts is a row of values as the server writes them.
type texts struct {
	values   [][]byte
	decoders []decoder
}

func (t texts) Value(column int) (any, bool) { return t.decoders[column].value(t.values[column]) }

// give hands a change that is complete to the engine.
func (w *window) give(ctx context.Context, s *source, c change) error {
	given := changefeed.Change{Kind: c.kind, Source: s.name}
	if c.kind == changefeed.Truncate {
		return w.visit(given)
	}
	row, dangling, err := s.rows.Make(texts{c.texts, s.decoders})
	bad, isBad := errors.AsType[*graph.RowError](err)
	if isBad {
		row = bad.Row
	} else if err != nil {
		return err
	}
	given.Key = s.KeyOf(row)
	if c.kind == changefeed.Delete {
		return w.visit(given)
	}
	given.Row = row
	if isBad {
		given.Err = bad.Err
	}
	if err := given.Shape(ctx, s.Options); err != nil {
		return err
	}
	if err := w.visit(given); err != nil {
		return err
	}
	return w.rejectDangling(s, dangling)
}

// rejectDangling tells of lookups that find nothing, as a reader does. Where the foreign keys have been checked, that
// only means that the target has gone since, and a later change has the row's new state.
func (w *window) rejectDangling(s *source, dangling []error) error {
	if len(dangling) == 0 || !s.mayDangle() {
		return nil
	}
	for _, err := range dangling {
		bad, _ := errors.AsType[*graph.RowError](err)
		if err := w.visit(changefeed.Change{Source: s.name, Row: bad.Row, Err: bad.Err}); err != nil {
			return err
		}
	}
	return nil
}

func (s *source) mayDangle() bool {
	return slices.ContainsFunc(s.layout.parts, func(p part) bool { return p.HasUnchecked })
}
