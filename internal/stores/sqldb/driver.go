package sqldb

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"

	"github.com/graphferry/graphferry/graph"
)

// ErrNoRows is the error for a statement that is no query.
var ErrNoRows = graph.Usagef("the statement returns no rows; a source only reads, so give it a query")

// Decoder turns what a driver returns, never nil, into a graph value, as [Cursor.Value] does.
type Decoder func(raw driver.Value) (value any, fits bool)

// DriverCursor is a [Cursor] for a database/sql driver.
type DriverCursor struct {
	Statement driver.Stmt
	Args      []any
	// Describe says what a column of the result is.
	Describe func(rows driver.Rows, column int) (Column, Decoder)

	rows     driver.Rows
	raw      []driver.Value
	decoders []Decoder
}

// Start implements [Cursor].
func (c *DriverCursor) Start(ctx context.Context) ([]Column, error) {
	args := make([]driver.NamedValue, len(c.Args))
	for i, arg := range c.Args {
		args[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	rows, err := c.Statement.(driver.StmtQueryContext).QueryContext(ctx, args)
	if err != nil {
		return nil, err
	}
	columns := make([]Column, len(rows.Columns()))
	c.rows, c.raw, c.decoders = rows, make([]driver.Value, len(columns)), make([]Decoder, len(columns))
	if len(columns) == 0 {
		return nil, ErrNoRows
	}
	for i := range columns {
		columns[i], c.decoders[i] = c.Describe(rows, i)
	}
	return columns, nil
}

// Next implements [Cursor]. A second result, which a procedure may give, is an error and is not passed over.
func (c *DriverCursor) Next() error {
	err := c.rows.Next(c.raw)
	if !errors.Is(err, io.EOF) {
		return err
	}
	results, ok := c.rows.(driver.RowsNextResultSet)
	if ok && results.HasNextResultSet() {
		err = results.NextResultSet()
		if err == nil {
			return errors.New("the statement returns more than one result; a source is one query")
		}
	}
	return err
}

// Value implements [Cursor].
func (c *DriverCursor) Value(column int) (value any, fits bool) {
	if c.raw[column] == nil {
		return nil, true
	}
	return c.decoders[column](c.raw[column])
}

// CloseRows frees the connection for another statement.
func (c *DriverCursor) CloseRows() error {
	rows := c.rows
	if rows == nil {
		return nil
	}
	c.rows = nil
	return rows.Close()
}

// Close implements [Cursor].
func (c *DriverCursor) Close() error { return errors.Join(c.CloseRows(), c.Statement.Close()) }

// TypeOf returns a column's name and type as the driver gives them.
func TypeOf(rows driver.Rows, column int) Column {
	return Column{Name: rows.Columns()[column], Type: rows.(driver.RowsColumnTypeDatabaseTypeName).ColumnTypeDatabaseTypeName(column)}
}

// Exec runs a statement that has no arguments.
func Exec(ctx context.Context, conn driver.Conn, statement string) error {
	execer, ok := conn.(driver.ExecerContext)
	if ok {
		_, err := execer.ExecContext(ctx, statement, nil)
		return err
	}
	prepared, err := conn.Prepare(statement)
	if err != nil {
		return err
	}
	_, err = prepared.(driver.StmtExecContext).ExecContext(ctx, nil)
	return errors.Join(err, prepared.Close())
}
