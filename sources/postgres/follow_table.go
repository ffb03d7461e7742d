package postgres

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// table is a source as it was when its reader was opened. A feed follows it only for as long as it stays so.
type table struct {
	*sqldb.Reading
	dialect dialect
	feedID  string
	layout  *layout
	// targets are the tables of the lookups.
	targets  []*layout
	columns  []sqldb.Column
	decoders []decoder
	key      []string
	// typedKey says that the options convert the key, which may make two keys one.
	typedKey bool
}

// databaseQuery tells a database from all others, by whatever address it is reached.
const databaseQuery = `SELECT current_setting('server_version_num'), current_database(), pg_catalog.pg_postmaster_start_time()`

// Follow implements [sqldb.Following].
func (d dialect) Follow(ctx context.Context, c sqldb.Conn, prepared sqldb.Cursor, reading *sqldb.Reading) (changefeed.Table, error) {
	pg, described := c.(*conn).pg, prepared.(*cursor)
	rows, err := query(ctx, pg, databaseQuery)
	if err != nil {
		return nil, err
	}
	version, _ := strconv.Atoi(rows[0][0])
	if version < oldestFollowed {
		return nil, graph.Usagef("following needs PostgreSQL 12 or later; repeat the run with --every")
	}
	// In a large catalog, compiling the query for a layout would take far longer than running it.
	if err := execute(ctx, pg, "SET LOCAL jit = off"); err != nil {
		return nil, err
	}
	t := &table{
		Reading: reading, dialect: d, feedID: "postgres " + strings.Join(rows[0], " "),
		columns: described.columns, decoders: described.decoders, key: reading.Table.Key(),
	}
	t.typedKey = incremental.ChangesAny(reading.Options, t.key...)
	t.layout, err = layoutOf(ctx, pg, reading.Table)
	if err != nil {
		return nil, err
	}
	whole := t.layout.whole()
	if whole.Kind != plainTable && whole.Kind != partitionedTable {
		return nil, graph.Usagef("%s is a view or a foreign table, whose changes are not in the log; follow the tables behind it, or repeat the run with --every", whole.Name)
	}
	for _, lookup := range reading.Lookups {
		target, err := layoutOf(ctx, pg, lookup.Target)
		if err != nil {
			return nil, err
		}
		t.targets = append(t.targets, target)
	}
	return t, nil
}

func (t *table) FeedID() string { return t.feedID }

func (t *table) KeyOf(row graph.Row) []any {
	if t.typedKey { // The origin has the key as the database does.
		return []any{row.Origin.Key}
	}
	key, _ := store.KeyOf(row, t.key)
	return key
}

// fieldAt returns a column's place among those that are read, or -1.
func (t *table) fieldAt(name string) int {
	return slices.IndexFunc(t.Table.Fields, func(field sqldb.Field) bool { return field.Name == name })
}

// from names the table in a statement.
func (t *table) from() string {
	if t.layout.whole().Kind == partitionedTable {
		return t.layout.whole().Name
	}
	return sqldb.Only + t.layout.whole().Name
}
