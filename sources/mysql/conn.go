package mysql

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

type conn struct {
	driver.Conn
	connector driver.Connector
	// id is the connection's number on the server, which tells itself from others behind the same address.
	id, server string
}

func dial(ctx context.Context, connector driver.Connector) (*conn, error) {
	opened, err := connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: opened, connector: connector}
	rows, err := opened.(driver.QueryerContext).QueryContext(ctx, "SELECT CONCAT(CONNECTION_ID()), CONCAT_WS(' ', @@hostname, @@port, @@server_id) LIMIT 1", nil)
	if err == nil {
		row := make([]driver.Value, 2)
		err = rows.Next(row)
		c.id, c.server = fmt.Sprintf("%s", row[0]), fmt.Sprintf("%s", row[1])
		err = errors.Join(err, rows.Close())
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *conn) Close() error {
	_ = c.Conn.Close() // The server may be gone already.
	return nil
}

// kill stops the connection's query. The protocol has no way to do so but from another connection.
func (c *conn) kill(ctx context.Context) error {
	other, err := dial(ctx, c.connector)
	if err != nil {
		return err
	}
	defer other.Close()
	if other.server != c.server {
		return errors.New("reached another server")
	}
	return sqldb.Exec(ctx, other.Conn, "KILL QUERY "+c.id)
}

// Prepare always makes a prepared statement, since only its results have every digit of a FLOAT.
func (c *conn) Prepare(ctx context.Context, query string, args []any) (sqldb.Cursor, error) {
	statement, err := c.Conn.(driver.ConnPrepareContext).PrepareContext(ctx, query)
	fault, ok := errors.AsType[*mysql.MySQLError](err)
	if ok {
		state := string(fault.SQLState[:])
		if strings.HasPrefix(state, "42") || state == "25006" || state == "3D000" {
			return nil, graph.Usagef("%w", explain(err))
		}
	}
	if err != nil {
		return nil, explain(err)
	}
	if statement.NumInput() != len(args) {
		return nil, errors.Join(sqldb.BindError(statement.NumInput(), len(args)), statement.Close())
	}
	return &cursor{DriverCursor: sqldb.DriverCursor{Statement: statement, Args: args, Describe: describe}, conn: c}, nil
}

func explain(err error) error {
	if errors.Is(err, mysql.ErrInvalidConn) || errors.Is(err, driver.ErrBadConn) {
		return fmt.Errorf("the connection to MySQL was lost, and the snapshot with it: %w", err)
	}
	if is(err, tableDenied) || is(err, columnDenied) {
		return fmt.Errorf("%w; if the login is to read this, %w", err, sqldb.ErrDenied)
	}
	return err
}

// cursor keeps its context from the driver, which would drop the connection and leave the query running.
type cursor struct {
	sqldb.DriverCursor
	conn *conn
	// unread is true while the server has rows to send.
	unread bool
	// settle returns once no attempt to stop the query is under way or to come.
	settle func()
}

func (c *cursor) Start(ctx context.Context) ([]sqldb.Column, error) {
	connected, drop := context.WithCancel(context.Background())
	var patience *time.Timer
	unwatch := sqldb.Watch(ctx, func() {
		patience = time.AfterFunc(sqldb.Patience, drop)
		if c.conn.kill(connected) != nil {
			drop()
		}
	})
	c.settle = func() {
		defer drop()
		unwatch()
		if patience != nil {
			defer patience.Stop()
			_ = sqldb.Exec(connected, c.conn.Conn, "DO 0") // Takes the blow, if the query had ended just before it.
		}
	}
	columns, err := c.DriverCursor.Start(connected)
	c.unread = err == nil
	return columns, explain(err)
}

func (c *cursor) Next() error {
	err := c.DriverCursor.Next()
	c.unread = err == nil
	if c.unread || errors.Is(err, io.EOF) {
		return err
	}
	return explain(err)
}

func (c *cursor) Close() error {
	for c.unread { // The driver's own Close can't be interrupted.
		_ = c.Next()
	}
	err := c.DriverCursor.Close()
	if c.settle != nil {
		c.settle()
	}
	return err
}
