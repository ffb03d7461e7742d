package postgres

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

type conn struct {
	pg      *pgconn.PgConn
	types   map[uint32]pgType
	settled time.Time
}

func (c *conn) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), sqldb.Patience)
	defer cancel()
	_ = c.pg.Close(ctx) // The server may be gone already.
	return nil
}

// endFailure makes the transaction usable again if a statement has failed in it.
func (c *conn) endFailure(ctx context.Context) error {
	const failedTransaction = 'E'
	if c.pg.TxStatus() != failedTransaction {
		return nil
	}
	return c.pg.Exec(ctx, "ROLLBACK TO graphferry").Close()
}

func (c *conn) Prepare(ctx context.Context, query string, args []any) (sqldb.Cursor, error) {
	if err := c.endFailure(ctx); err != nil {
		return nil, err
	}
	if c.pg.IsClosed() {
		return nil, changefeed.Passing(errors.New("the connection to PostgreSQL was lost, and the snapshot with it"))
	}
	query = numberPlaceholders(query, len(args))
	description, err := c.pg.Prepare(ctx, "", query, nil)
	fault, ok := errors.AsType[*pgconn.PgError](err)
	if ok && strings.HasPrefix(fault.Code, "42") {
		if len(args) == 0 && slices.Contains(sqldb.PostgreSQL.Tokens(query), "?") {
			return nil, graph.Usagef("%w; if ? is a placeholder, give its value with --bind", err)
		}
		return nil, graph.Usagef("%w", explain(err))
	}
	switch {
	case err != nil:
		return nil, explain(err)
	case len(description.Fields) == 0:
		return nil, sqldb.ErrNoRows
	case len(description.ParamOIDs) != len(args):
		return nil, sqldb.BindError(len(description.ParamOIDs), len(args))
	}
	cur := &cursor{pg: c.pg, query: query, args: asText(args)}
	for _, field := range description.Fields {
		form, err := c.formOf(ctx, field.DataTypeOID, field.TypeModifier)
		if err != nil {
			return nil, err
		}
		cur.columns = append(cur.columns, sqldb.Column{Name: field.Name, Type: form.kind.String(), WideDecimal: form.wideDecimal, Vector: form.vector})
		cur.decoders = append(cur.decoders, form.decode)
	}
	return cur, nil
}

func asText(args []any) (texts [][]byte) {
	for _, arg := range args {
		texts = append(texts, []byte(graph.Text(arg)))
	}
	return texts
}

// numberPlaceholders turns JDBC's ? into $1, $2 and so on, if there are values to bind and the query has no $1.
// Otherwise ? is one of PostgreSQL's operators.
func numberPlaceholders(query string, values int) string {
	tokens := sqldb.PostgreSQL.Tokens(query)
	if values == 0 || !slices.Contains(tokens, "?") {
		return query
	}
	n := 0
	for i, token := range tokens {
		switch {
		case token == "1" && i > 0 && tokens[i-1] == "$":
			return query
		case token == "?":
			n++
			tokens[i] = " $" + strconv.Itoa(n) + " " // Or it would run into a word beside it.
		}
	}
	return strings.Join(tokens, "")
}

// explain adds the server's hint, which the driver's message leaves out, or the cure for a missing right.
// It marks an error that may pass by itself.
func explain(err error) error {
	if mayPass(err) {
		err = changefeed.Passing(err)
	}
	fault, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case ok && fault.Hint != "":
		return fmt.Errorf("%w. %s", err, fault.Hint)
	case ok && fault.Code == insufficientPrivilege && fault.Routine == "aclcheck_error":
		return fmt.Errorf("%w; if the login is to read this, %w", err, sqldb.ErrDenied)
	}
	return err
}

// passingStates begin the SQLSTATEs of a broken connection, a conflict with another transaction, too many connections,
// a slot that is in use, and a server that starts or stops.
var passingStates = []string{"08", "40", "53300", "55006", "57P"}

func mayPass(err error) bool {
	fault, ok := errors.AsType[*pgconn.PgError](err)
	if ok {
		return slices.ContainsFunc(passingStates, func(state string) bool { return strings.HasPrefix(fault.Code, state) })
	}
	return errors.As(err, new(net.Error)) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed)
}

// cursor takes rows off the connection as they are asked for, and the server waits meanwhile. They come as text,
// which every type has.
type cursor struct {
	pg       *pgconn.PgConn
	query    string
	args     [][]byte
	columns  []sqldb.Column
	decoders []decoder
	result   *pgconn.ResultReader
}

func (c *cursor) Start(ctx context.Context) ([]sqldb.Column, error) {
	c.result = c.pg.ExecParams(ctx, c.query, c.args, nil, nil, nil)
	return c.columns, nil
}

func (c *cursor) Next() error {
	if c.result.NextRow() {
		return nil
	}
	if err := c.Close(); err != nil {
		return explain(err)
	}
	return io.EOF
}

func (c *cursor) Value(column int) (any, bool) {
	return c.decoders[column].value(c.result.Values()[column])
}

// value reads a column's text, which is nil for null, as [sqldb.Values] gives it.
func (decode decoder) value(text []byte) (any, bool) {
	if text == nil {
		return nil, true
	}
	value, fits := decode(text)
	_, rounded := value.(sqldb.Rounded)
	if fits || rounded {
		return value, fits
	}
	return string(text), false
}

func (c *cursor) Close() (err error) {
	if c.result != nil {
		_, err = c.result.Close()
	}
	return err
}
