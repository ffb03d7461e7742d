// Package sqldb is what the SQL sources share, and links no driver: the snapshot, the catalog, the statements that
// options stand for, and the reader. Each kind of database supplies a [Dialect].
package sqldb

import (
	"context"
	"time"
)

// Patience is how long a server gets to stop a query before its connection is cut.
const Patience = 3 * time.Second

// Dialect is one database, and the way that its kind spells things.
type Dialect interface {
	// Connect opens a connection in a read-only transaction that sees one snapshot and never times out.
	Connect(ctx context.Context) (Conn, error)
	// Quote returns a name as an identifier.
	Quote(name string) string
	// Limit narrows a SELECT to its first n rows.
	Limit(statement string, n int64) string
	// Subquery returns a query in parentheses, in a form that keeps its order.
	Subquery(query string) string
	// Catalog returns the queries that describe a schema, or with no name all that are not the system's.
	Catalog(schema string) Catalog
	// Operand returns the SQL and the nth argument with which a column is compared to a value. It returns no SQL
	// if the server would not compare them exactly.
	Operand(column Column, n int, value any) (sql string, arg any)
}

// Conn is a connection. It has at most one cursor at a time.
type Conn interface {
	// Prepare checks a query and does not run it. A fault of the query is a usage error.
	Prepare(ctx context.Context, query string, args []any) (Cursor, error)
	Close() error
}

// Cursor is one run of a query.
type Cursor interface {
	// Start runs the query. When ctx ends, now or later, the query is stopped on the server and Start, Next and Close
	// return soon. The transaction outlives that, unless the server does not answer within [Patience].
	Start(ctx context.Context) ([]Column, error)
	// Next moves to the next row, or returns io.EOF.
	Next() error
	Values
	// Close readies the connection for the next query. It may first have to pass over the remaining rows.
	Close() error
}

// Values is one row of a result.
type Values interface {
	// Value returns a graph value of the row. If it does not fit its column's kind, it is its exact text.
	Value(column int) (value any, fits bool)
}

// Column is a column of a result.
type Column struct {
	Name string
	// Type is the dialect's name for the column's type.
	Type string
	// WideDecimal says that its values are decimals kept as text.
	WideDecimal bool
	// Vector says that its values are lists of numbers, given as text.
	Vector bool
	// Caveat, if not empty, is a warning about its values that goes on from its name.
	Caveat string
}

// Caveat is a [Conn] that can't promise a snapshot.
type Caveat interface {
	// Caveat returns the warning, or nothing.
	Caveat() string
}

// Hinting is a [Dialect] whose snapshots can't read the tables that have a Hint.
type Hinting interface {
	// WithoutSnapshot returns the dialect for the connections that can.
	WithoutSnapshot() Dialect
}
