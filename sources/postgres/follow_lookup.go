package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// referrer is a lookup of a source. What it gives can change with its target, while the source's row stays as it is.
type referrer struct {
	sqldb.Lookup
	source *source
	target *layout
	// key is the target's, and moved has its values for the rows that others may newly refer to.
	key   []string
	moved *valueList
}

func (t *transaction) free(ref *referrer) {
	if t.freed == nil {
		t.freed = map[*referrer]bool{}
	}
	t.freed[ref] = true
}

// targetChanged has the rows read again that refer to a changed row, if they may have had another key for it. That is
// so if its key is new, if it may have taken the value that they refer to from a row that the same transaction has
// changed, or if they may have referred to nothing.
func (w *window) targetChanged(ctx context.Context, ref *referrer, r *relation, c rowChange) error {
	mayTakeValue := c.inserted || !sqldb.Within(ref.TargetColumns, ref.key)
	wasFree := w.open.freed[ref] || ref.source.mayDangle()
	if !c.inserted {
		w.open.free(ref)
	}
	if c.after == nil || !r.endsKey(c, ref.key) && (!mayTakeValue || !wasFree) {
		return nil
	}
	if ref.moved == nil {
		ref.moved = &valueList{}
	}
	ref.moved.add(ref.Target, ref.key, func(column string) []byte {
		text, _ := r.valueAfter(c, column)
		return text
	})
	w.mustSeeOpen()
	if len(ref.moved.rows) < batchChanges {
		return nil
	}
	return w.flush(ctx, ref.source)
}

// readReferring gives the rows that refer to the moved ones, as they are now.
func (w *window) readReferring(ctx context.Context, ref *referrer) error {
	if ref.moved == nil {
		return nil
	}
	s := ref.source
	sql := fmt.Sprintf("SELECT %s FROM %s AS t%s WHERE EXISTS (SELECT FROM %s WHERE %s)",
		strings.Join(s.Columns, ", "), s.from(), s.Joins, ref.moved, matching(ref.Alias, ref.key, ref.key))
	result := w.sql.ExecParams(ctx, sql, ref.moved.args, nil, nil, nil)
	defer result.Close()
	for result.NextRow() {
		if err := w.give(ctx, s, change{kind: changefeed.Put, texts: result.Values()}); err != nil {
			return err
		}
	}
	return endOfQuery(s, result)
}
