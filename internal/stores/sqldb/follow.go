package sqldb

import (
	"cmp"
	"context"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
)

// Following is a [Dialect] whose server tells which rows change.
type Following interface {
	// Follow describes a table as the connection's snapshot has it. The cursor is the reader's, and is not started.
	Follow(ctx context.Context, conn Conn, cursor Cursor, reading *Reading) (changefeed.Table, error)
	// Unfollow removes what feeds have made in the database.
	Unfollow(ctx context.Context, removal Removal) error
}

// Removal says whose leavings to remove from a database that was followed.
type Removal struct {
	// Owner is as in changefeed.Config, and Slot and Publication as in sources.SQL.
	Owner, Slot, Publication string
	// All is for those of every owner.
	All bool
	// Removed hears of each thing that is gone, and Left of each that stays, with the reason.
	Removed, Left func(what string)
}

// Reading is how a reader makes rows of a table, so that a feed can make the same ones. It outlives the reader.
type Reading struct {
	// Location may hold a password.
	Location string
	Options  sources.Options
	// Table lacks the columns that are omitted.
	Table *Table
	// Only says that the rows of the table's heirs are left out.
	Only bool
	// Columns are what the reader selects: the table's fields, and then the columns of each lookup. They come from
	// the table as t, and from the Joins that follow it.
	Columns []string
	Joins   string
	Lookups []Lookup
	// Database has all tables that the snapshot sees.
	Database []*Table
	// Wants reports whether the job, if it was inferred, would have a table. Only the schema and name count.
	Wants func(*Table) bool

	plan *plan
}

// Lookup is a foreign key through which a reader adds the key of another table.
type Lookup struct {
	// Alias is the target's name in the joins.
	Alias  string
	Target *Table
	// Columns refer to TargetColumns.
	Columns, TargetColumns []string
}

// Followed implements changefeed.Followable.
func (r *reader) Followed(ctx context.Context) (changefeed.Table, error) {
	s, p, o := r.snapshot, r.rows.plan, r.rows.o
	following, canFollow := s.dialect.(Following)
	switch {
	case !canFollow:
		return nil, graph.Usagef("of the SQL databases only PostgreSQL can be followed; repeat the run with --every, or follow this one's Debezium topics")
	case p.table == nil:
		return nil, graph.Usagef("a query can't be followed; name its table with table, and narrow the rows with a mapping's where, or repeat the run with --every")
	case o.Skip > 0 || o.Limit > 0:
		return nil, graph.Usagef("%s can't be followed with skip or limit, since a change does not tell a row's place", p.source)
	}
	database, err := s.tables(ctx, "")
	if err != nil {
		return nil, err
	}
	reading := &Reading{
		Location: s.Location, Options: o, Table: p.table, Only: strings.HasPrefix(p.from, Only),
		Columns: s.columns("t", p.table.Fields), Joins: p.joins, Database: database, plan: p,
		Wants: func(*Table) bool { return true },
	}
	wanted := cmp.Or(s.standsFor, s).wanted.Load()
	if wanted != nil {
		reading.Wants = *wanted
	}
	for _, l := range p.lookups {
		reading.Columns = append(reading.Columns, s.lookupColumns(l)...)
		reading.Lookups = append(reading.Lookups, Lookup{Alias: l.alias, Target: l.target, Columns: l.key.Columns, TargetColumns: l.targetColumns})
	}
	return following.Follow(ctx, s.conn, r.cursor, reading)
}

// Want says which tables an inference from the snapshot chooses, so that a feed can overlook other new ones.
func (s *Snapshot) Want(wants func(*Table) bool) { s.wanted.Store(&wants) }

// Release implements changefeed.Holder.
func (r *reader) Release() error { return cmp.Or(r.snapshot.standsFor, r.snapshot).Release() }

// Unfollow is as in [Following]. A database that can't be followed has nothing to remove.
func (s *Snapshot) Unfollow(ctx context.Context, removal Removal) error {
	following, canFollow := s.dialect.(Following)
	if !canFollow {
		return nil
	}
	return following.Unfollow(ctx, removal)
}

func (s *Snapshot) checkFollowOptions(o sources.Options) error {
	_, canFollow := s.dialect.(Following)
	if !canFollow && (o.Slot != "" || o.Publication != "") {
		return graph.Usagef("--slot and --publication apply only to PostgreSQL")
	}
	return nil
}

// RowMaker makes rows of values that come from elsewhere than a reader's cursor. It does not apply Types and Null.
type RowMaker struct{ rows rowMaker }

// RowMaker returns a maker for values that have the columns of the reader's cursor.
func (r *Reading) RowMaker(columns []Column) (*RowMaker, error) {
	m := &RowMaker{rowMaker{plan: r.plan, o: r.Options}}
	return m, m.rows.describe(columns)
}

// Make returns a row, and a *graph.RowError for each of its lookups that finds nothing. A bad row is such an error too.
func (m *RowMaker) Make(values Values) (row graph.Row, dangling []error, err error) {
	m.rows.count = -1 // The row is at no place in a result.
	return m.rows.make(values)
}
