package postgres

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// One query fills in for so many changes, or for fewer if their values are large.
const (
	batchChanges = 500
	batchBytes   = 1 << 20
)

// needsQuery reports whether the log lacks a part of the row: a large value that has not changed, a generated column,
// or a lookup.
func (s *source) needsQuery(c change) bool {
	return c.kind == changefeed.Put && (len(c.unsent) > 0 || len(s.Lookups) > 0)
}

// pass gives a change, or keeps it in its source's order until a query has filled in for it or those before it.
func (w *window) pass(ctx context.Context, s *source, c change) error {
	if s.needsQuery(c) {
		w.mustSeeOpen()
	} else if len(s.waiting) == 0 {
		return w.give(ctx, s, c)
	}
	s.waiting = append(s.waiting, c)
	for _, text := range c.texts {
		s.waitingBytes += len(text)
	}
	if len(s.waiting) < batchChanges && s.waitingBytes < batchBytes {
		return nil
	}
	return w.flush(ctx, s)
}

func (w *window) mustSeeOpen() {
	if len(w.unseen) == 0 || w.unseen[len(w.unseen)-1] != w.open.id {
		w.unseen = append(w.unseen, w.open.id)
	}
}

// flush gives all that a source has waiting.
func (w *window) flush(ctx context.Context, s *source) error {
	defer s.forget()
	if err := w.awaitVisible(ctx); err != nil {
		return err
	}
	if err := w.fill(ctx, s); err != nil {
		return err
	}
	for _, ref := range s.referrers {
		if err := w.readReferring(ctx, ref); err != nil {
			return err
		}
	}
	return nil
}

// awaitVisible waits until queries see the unseen transactions. A commit is in the log a moment before that, and for
// as long as it waits for a synchronous standby.
func (w *window) awaitVisible(ctx context.Context) error {
	if len(w.unseen) == 0 {
		return nil
	}
	defer sayIfSlow(w.config.Warn, "a transaction is in PostgreSQL's log and can't be seen yet, as when it waits for a synchronous standby; its changes wait too")()
	for pause := time.Millisecond; ; pause = min(2*pause, longestRead) {
		// The log has only the lower 32 bits of an id.
		var snapshot struct {
			Next    uint32
			Running []uint32
		}
		_, err := queryJSON(ctx, w.sql, &snapshot, `SELECT json_build_object('Next', txid_snapshot_xmax(s) & 4294967295,
			'Running', ARRAY(SELECT txid_snapshot_xip(s) & 4294967295)) FROM txid_current_snapshot() s`)
		if err != nil {
			return err
		}
		w.unseen = slices.DeleteFunc(w.unseen, func(id uint32) bool {
			return int32(id-snapshot.Next) < 0 && !slices.Contains(snapshot.Running, id)
		})
		if len(w.unseen) == 0 {
			return nil
		}
		if err := retry.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// fill completes and gives the waiting changes, as the query's rows arrive. A value may be newer than its change, and a
// row may be gone or have another key. A later change then tells of that, so such a row is passed over.
func (w *window) fill(ctx context.Context, s *source) error {
	if len(s.waiting) == 0 {
		return nil
	}
	q := newFillQuery(s)
	result := w.sql.ExecParams(ctx, q.sql, q.values.args, nil, nil, nil)
	defer result.Close()
	for _, c := range s.waiting {
		if s.needsQuery(c) {
			if !result.NextRow() {
				break // Close says why.
			}
			if !q.complete(&c, result.Values()) {
				continue
			}
		}
		if err := w.give(ctx, s, c); err != nil {
			return err
		}
	}
	return endOfQuery(s, result)
}

func endOfQuery(s *source, result *pgconn.ResultReader) error {
	if _, err := result.Close(); err != nil {
		return fmt.Errorf("reading changed rows of %s: %w", s.Table, asReshaped(explain(err)))
	}
	return nil
}

// fillQuery has a row for each change that needs one: whether the table has the row, its unsent fields, and the
// columns of the lookups. Those go by the foreign keys as the change has them.
type fillQuery struct {
	sql    string
	values valueList
	// unsent are the places of the fields that any change lacks, and own is how many fields the table has.
	unsent []int
	own    int
}

func newFillQuery(s *source) *fillQuery {
	q := &fillQuery{own: len(s.Table.Fields)}
	given := slices.Clone(s.key)
	for _, lookup := range s.Lookups {
		given = append(given, lookup.Columns...)
	}
	given = slices.Compact(slices.Sorted(slices.Values(given)))
	for _, c := range s.waiting {
		if !s.needsQuery(c) {
			continue
		}
		q.unsent = append(q.unsent, c.unsent...)
		q.values.add(s.Table, given, func(column string) []byte { return c.texts[s.fieldAt(column)] })
	}
	q.unsent = slices.Compact(slices.Sorted(slices.Values(q.unsent)))

	var fields []string
	for i, column := range given {
		value := valueColumn(i)
		if slices.Contains(q.unsent, s.fieldAt(column)) {
			value = "COALESCE(" + value + ", stored." + quote(column) + ")"
		}
		fields = append(fields, value+" AS "+quote(column))
	}
	selected := []string{"stored." + quote(s.key[0]) + " IS NOT NULL"}
	for _, at := range q.unsent {
		selected = append(selected, "stored."+quote(s.Table.Fields[at].Name))
	}
	selected = append(selected, s.Columns[q.own:]...)
	q.sql = fmt.Sprintf("SELECT %s FROM %s LEFT JOIN %s AS stored ON %s CROSS JOIN LATERAL (SELECT %s) AS t%s ORDER BY v.column1",
		strings.Join(selected, ", "), &q.values, s.from(), matching("stored", s.key, given), strings.Join(fields, ", "), s.Joins)
	return q
}

// complete reports whether a row of the result had all that the change lacks.
func (q *fillQuery) complete(c *change, row [][]byte) bool {
	if len(c.unsent) > 0 && string(row[0]) != "t" {
		return false
	}
	c.texts = slices.Clone(c.texts) // The row's values last only until the next.
	for _, at := range c.unsent {
		c.texts[at] = row[1+slices.Index(q.unsent, at)]
	}
	copy(c.texts[q.own:], row[1+len(q.unsent):])
	return true
}

// valueList is a table of parameters, called v, whose first column numbers its rows.
type valueList struct {
	rows []string
	args [][]byte
}

// add appends a row that has the types of some columns of a table.
func (v *valueList) add(t *sqldb.Table, columns []string, text func(column string) []byte) {
	row := []string{strconv.Itoa(len(v.rows))}
	for _, column := range columns {
		value := text(column)
		if value == nil { // A domain may refuse a null that is cast to it.
			row = append(row, "(NULL::"+quote(t.Schema)+"."+quote(t.Name)+")."+quote(column))
			continue
		}
		v.args = append(v.args, value)
		row = append(row, fmt.Sprintf("CAST($%d AS %s)", len(v.args), t.Field(column).Type))
	}
	v.rows = append(v.rows, "("+strings.Join(row, ", ")+")")
}

func (v *valueList) String() string { return "(VALUES " + strings.Join(v.rows, ", ") + ") AS v" }

// valueColumn names one of the columns that were given to [valueList.add].
func valueColumn(i int) string { return "v.column" + strconv.Itoa(i+2) }

// matching returns the condition that a table's key equals a row of a [valueList] with the given columns.
func matching(alias string, key, given []string) string {
	var conditions []string
	for _, column := range key {
		conditions = append(conditions, alias+"."+quote(column)+" = "+valueColumn(slices.Index(given, column)))
	}
	return strings.Join(conditions, " AND ")
}
