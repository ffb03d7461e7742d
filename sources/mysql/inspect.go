package mysql

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-sql-driver/mysql"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// The server's errors that tell of what a read would lack.
const (
	tableDenied       = 1142
	columnDenied      = 1143
	definitionChanged = 1412
)

func is(err error, number uint16) bool { return errors.Is(err, &mysql.MySQLError{Number: number}) }

// Hold implements [sqldb.Holder]. A transaction keeps the metadata lock of each table that it has opened.
func (c *conn) Hold(ctx context.Context, query string) error {
	_, err := sqldb.Each(ctx, c, query, nil, nil)
	return err
}

// Inspect implements [sqldb.Inspector]. The catalog lists only the columns that the login may read, while * asks for all.
func (c *conn) Inspect(ctx context.Context, statement sqldb.Statement) (found sqldb.Findings, err error) {
	if statement.Table == "" {
		return found, nil
	}
	_, err = sqldb.Each(ctx, c, "SELECT * FROM "+statement.Table+" LIMIT 0", nil, nil)
	if is(err, tableDenied) || is(err, columnDenied) {
		found.Hidden = "this login may read only some of its columns; grant it SELECT on the whole table, or name the columns in a query"
	}
	if statement.View { // Its first row may take as long as all of them.
		return found, ctx.Err()
	}
	_, err = sqldb.Each(ctx, c, "SELECT 1 FROM "+statement.Table+" LIMIT 1", nil, nil)
	if is(err, definitionChanged) {
		found.Rewritten = statement.Name
	}
	return found, ctx.Err() // Any other fault comes again when the statement is run.
}

// cuts are the warnings that a result is not whole: a GROUP_CONCAT that was cut, a value past max_allowed_packet that
// became null, and MariaDB's limits on examined rows and on recursion.
var cuts = []string{"1260", "1301", "1931", "4256"}

// Remarks implements [sqldb.Remarker]. It gives one of each kind.
func (c *cursor) Remarks(ctx context.Context) (remarks []sqldb.Remark, err error) {
	if err := c.CloseRows(); err != nil {
		return nil, explain(err)
	}
	rows, err := c.conn.Conn.(driver.QueryerContext).QueryContext(ctx, "SHOW WARNINGS", nil) // MySQL can't prepare it.
	if err != nil {
		return nil, explain(err)
	}
	defer rows.Close()
	seen := map[string]bool{}
	for row := make([]driver.Value, 3); ; {
		err := rows.Next(row)
		if errors.Is(err, io.EOF) {
			return remarks, nil
		}
		if err != nil {
			return nil, explain(err)
		}
		level, code, message := text(row[0]), text(row[1]), text(row[2])
		if level != "Note" && !seen[code] {
			seen[code] = true
			remarks = append(remarks, sqldb.Remark{Text: message, Cut: slices.Contains(cuts, code)})
		}
	}
}

func text(value driver.Value) string {
	data, ok := value.([]byte)
	if ok {
		return string(data)
	}
	return fmt.Sprint(value)
}
