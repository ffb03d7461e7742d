// Package sqlserver reads the rows of a Microsoft SQL Server table or query.
//
// It is untested: the project's tests have no such server.
package sqlserver

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/microsoft/go-mssqldb/msdsn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// Open reads o.Table or o.Query from sqlserver://user:password@host:port/instance?database=name, a URL of
// microsoft/go-mssqldb. A query's placeholders are @p1, @p2 and so on.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	return sqldb.OpenOnce(ctx, location, o, Connect)
}

// Connect takes a snapshot of the database at a URL such as [Open] takes, so that several readers see one moment.
// If the database does not allow snapshot isolation they don't, and each warns of it.
func Connect(ctx context.Context, location string) (sources.Snapshot, error) {
	_, rest, _ := strings.Cut(location, "://")
	config, err := msdsn.Parse("sqlserver://" + rest)
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, graph.Usagef("a file that the database's URL names: %w", file)
	}
	if err != nil || sqldb.CheckURL(location) != nil {
		return nil, sqldb.ErrMalformedURL
	}
	return sqldb.Connect(ctx, location, dialect{config})
}

type dialect struct{ config msdsn.Config }

func (dialect) Quote(name string) string { return sqldb.Quote("[", name, "]") }

func (dialect) Limit(statement string, n int64) string {
	return fmt.Sprintf("SELECT TOP (%d)%s", n, strings.TrimPrefix(statement, "SELECT"))
}

func (dialect) Subquery(query string) string { return sqldb.SQLServer.Subquery(query) }

// Operand leaves all but whole numbers and row versions to the reader, since DATETIME and its kin round.
func (dialect) Operand(column sqldb.Column, n int, value any) (string, any) {
	kind := graph.KindOf(value)
	if kind == graph.KindInteger && strings.HasSuffix(column.Type, "INT") || kind == graph.KindBytes && column.Type == "BINARY" {
		return fmt.Sprintf("@p%d", n), value
	}
	return "", nil
}

func (dialect) Catalog(schema string) sqldb.Catalog {
	const with = `WITH t AS (
		SELECT object_id, SCHEMA_NAME(schema_id) AS owner, name, type FROM sys.objects
		WHERE type IN ('U', 'V') AND is_ms_shipped = 0 AND name <> 'sysdiagrams' AND @p1 IN ('', SCHEMA_NAME(schema_id))
	) `
	return sqldb.Catalog{
		Columns: with + `SELECT t.owner, t.name, IIF(t.type = 'V', 1, 0), IIF(t.owner = SCHEMA_NAME(), 1, 0), 0,
				c.name, TYPE_NAME(c.user_type_id), c.is_nullable,
				CASE WHEN TYPE_NAME(c.system_type_id) LIKE '%int' THEN 'integer' WHEN TYPE_NAME(c.system_type_id) = 'uniqueidentifier' THEN 'uuid' END, NULL
			FROM t JOIN sys.columns c ON c.object_id = t.object_id ORDER BY t.object_id, c.column_id`,
		Keys: with + `SELECT t.owner, t.name, i.index_id, i.is_primary_key, COL_NAME(c.object_id, c.column_id)
			FROM t JOIN sys.indexes i ON i.object_id = t.object_id AND i.is_unique = 1 AND i.has_filter = 0 AND i.is_disabled = 0
			JOIN sys.index_columns c ON c.object_id = i.object_id AND c.index_id = i.index_id AND c.key_ordinal > 0
			ORDER BY t.object_id, i.index_id, c.key_ordinal`,
		ForeignKeys: with + `SELECT t.owner, t.name, k.constraint_object_id, COL_NAME(k.parent_object_id, k.parent_column_id),
				OBJECT_SCHEMA_NAME(k.referenced_object_id), OBJECT_NAME(k.referenced_object_id), COL_NAME(k.referenced_object_id, k.referenced_column_id)
			FROM t JOIN sys.foreign_key_columns k ON k.parent_object_id = t.object_id
			ORDER BY k.constraint_object_id, k.constraint_column_id`,
		Args: []any{schema},
	}
}

type conn struct {
	driver.Conn
	snapshot bool
}

func (c *conn) Caveat() string {
	if c.snapshot {
		return ""
	}
	return "the database does not allow snapshot isolation, so its tables are read at different moments; set ALLOW_SNAPSHOT_ISOLATION ON"
}

func (c *conn) Prepare(ctx context.Context, query string, args []any) (sqldb.Cursor, error) {
	statement, err := c.Conn.(driver.ConnPrepareContext).PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	return &sqldb.DriverCursor{Statement: statement, Args: args, Describe: describe}, nil
}
