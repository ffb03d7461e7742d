package sqlite

import (
	"context"
	"database/sql/driver"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"modernc.org/libc"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

type conn struct{ driver.Conn }

func (c conn) Prepare(ctx context.Context, query string, args []any) (sqldb.Cursor, error) {
	columns, err := c.columns(query)
	if err != nil {
		return nil, err
	}
	tokens := slices.DeleteFunc(sqldb.SQLite.Tokens(query), sqldb.SQLite.IsBlank)
	placeholders := countPlaceholders(tokens)
	if placeholders != len(args) {
		return nil, sqldb.BindError(placeholders, len(args))
	}
	if !strings.EqualFold(tokens[0], "PRAGMA") && !strings.EqualFold(tokens[0], "EXPLAIN") {
		query = untyped(query, len(columns))
		if _, err := c.columns(query); err != nil {
			return nil, graph.Usagef("a source only reads, so give it one SELECT: %w", err)
		}
	}
	statement, err := c.Conn.(driver.ConnPrepareContext).PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	declared := func(_ driver.Rows, i int) (sqldb.Column, sqldb.Decoder) {
		return describe(columns[min(i, len(columns)-1)])
	}
	return &cursor{DriverCursor: sqldb.DriverCursor{Statement: statement, Args: numbers(args), Describe: declared}, conn: c}, nil
}

func (c conn) columns(query string) ([]sqlite.ColumnInfo, error) {
	columns, err := c.Conn.(interface {
		ColumnInfo(query string) ([]sqlite.ColumnInfo, error)
	}).ColumnInfo(query)
	switch {
	case code(err) == codes.SQLITE_ERROR:
		return nil, graph.Usagef("%w", err)
	case err == nil && len(columns) == 0:
		return nil, sqldb.ErrNoRows
	}
	return columns, err
}

// untyped hides a query's declared types from the driver, which would read dates itself and lose whether they had a
// zone. It also makes an error of anything but one SELECT.
func untyped(query string, columns int) string {
	names := make([]string, columns)
	for i := range names {
		names[i] = "c" + strconv.Itoa(i)
	}
	return "WITH graphferry_rows (" + strings.Join(names, ", ") + ") AS " + sqldb.SQLite.Subquery(query) +
		" SELECT +" + strings.Join(names, ", +") + " FROM graphferry_rows"
}

// countPlaceholders counts ?, ?1 and $1 as SQLite does. The driver would ignore values that are left over.
func countPlaceholders(tokens []string) (count int) {
	for i, token := range tokens {
		if token != "?" && token != "$" {
			continue
		}
		number, err := strconv.Atoi(tokens[min(i+1, len(tokens)-1)])
		if err == nil {
			count = max(count, number)
		} else if token == "?" {
			count++
		}
	}
	return count
}

// numbers makes numbers of the texts that are written just as SQLite would write one. A text column turns them back,
// while an expression such as count(*) would find every number less than any text.
func numbers(args []any) []any {
	args = slices.Clone(args)
	for i, arg := range args {
		for _, kind := range []graph.Kind{graph.KindInteger, graph.KindFloat} {
			text, _ := arg.(string)
			number, err := graph.Parse(kind, text)
			if err == nil && graph.Text(number) == text && !strings.ContainsAny(text, "eNI") && (kind == graph.KindInteger || len(text) <= 15) {
				args[i] = number
			}
		}
	}
	return args
}

// interrupt stops the connection's query, from any goroutine. The driver does so only until the first row, and does
// not offer its handle.
func (c conn) interrupt() {
	handle := reflect.ValueOf(c.Conn).Elem().FieldByName("db")
	if handle.Kind() == reflect.Uintptr {
		thread := libc.NewTLS()
		defer thread.Close()
		codes.Xsqlite3_interrupt(thread, uintptr(handle.Uint()))
	}
}

type cursor struct {
	sqldb.DriverCursor
	conn    conn
	unwatch func()
}

func (c *cursor) Start(ctx context.Context) ([]sqldb.Column, error) {
	c.unwatch = sqldb.Watch(ctx, c.conn.interrupt)
	return c.DriverCursor.Start(ctx)
}

func (c *cursor) Close() error {
	if c.unwatch != nil {
		c.unwatch()
	}
	return c.DriverCursor.Close()
}
