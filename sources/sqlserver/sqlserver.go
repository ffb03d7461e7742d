// Package sqlserver reads the rows of a Microsoft SQL Server table or query.
//
// It is untested: the project's tests have no such server, only a stand-in that speaks its protocol and runs no SQL.
package sqlserver

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strings"

	"github.com/microsoft/go-mssqldb/msdsn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// Open reads o.Table or o.Query from sqlserver://user:password@host:port/database, or from
// sqlserver://host/instance?database=name. The URL takes the parameters of microsoft/go-mssqldb.
// A query's placeholders are @p1, @p2 and so on.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	return sqldb.OpenOnce(ctx, location, o, Connect)
}

// Connect takes a snapshot of the database at a URL such as [Open] takes, so that several readers see one moment.
// If the database does not allow snapshot isolation they don't, and each warns of it.
func Connect(ctx context.Context, location string) (sources.Snapshot, error) {
	config, err := configure(location)
	if err != nil {
		return nil, err
	}
	return sqldb.Connect(ctx, location, dialect{config: config})
}

type dialect struct {
	config     msdsn.Config
	noSnapshot bool
}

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
