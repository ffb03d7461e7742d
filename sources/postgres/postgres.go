// Package postgres reads the rows of a PostgreSQL table or query.
package postgres

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// Open reads o.Table or o.Query from postgres://user:password@host:port/database. The URL takes libpq's parameters,
// and what it leaves out comes from the PG variables and the password file. With sslrootcert, sslmode is verify-full
// by default.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	return sqldb.OpenOnce(ctx, location, o, Connect)
}

// Connect takes a snapshot of the database at a URL such as [Open] takes, so that several readers see one moment.
func Connect(ctx context.Context, location string) (sources.Snapshot, error) {
	config, err := configure(location)
	if err != nil {
		return nil, err
	}
	return sqldb.Connect(ctx, location, dialect{config})
}

type dialect struct{ config *pgconn.Config }

func (dialect) Quote(name string) string { return sqldb.Quote(`"`, name, `"`) }

func (dialect) Limit(statement string, n int64) string { return fmt.Sprint(statement, " LIMIT ", n) }

func (dialect) Subquery(query string) string { return sqldb.PostgreSQL.Subquery(query) }

// Operand sends text, which the server reads as the column's own type.
func (dialect) Operand(column sqldb.Column, n int, value any) (string, any) {
	placeholder := "$" + strconv.Itoa(n)
	switch v := value.(type) {
	case int64, float64:
		if column.Type != graph.KindInteger.String() && column.Type != graph.KindFloat.String() && !column.WideDecimal {
			return "", nil
		}
		_, whole := v.(int64)
		if whole {
			return placeholder + "::bigint", graph.Text(v)
		}
		if column.Type == graph.KindInteger.String() {
			return placeholder + "::numeric", graph.Text(v)
		}
		return placeholder, graph.Text(v)
	case []byte:
		return placeholder, fmt.Sprintf(`\x%x`, v)
	case string, bool, graph.LocalTime, graph.Time, graph.Duration:
		return placeholder, graph.Text(v)
	case interface{ UTC() time.Time }:
		t := v.UTC()
		if t.Year() >= 1 {
			return placeholder, t.Truncate(time.Microsecond).Format("2006-01-02 15:04:05.999999+00")
		}
	}
	return "", nil
}
