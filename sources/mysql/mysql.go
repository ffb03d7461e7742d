// Package mysql reads the rows of a MySQL or MariaDB table or query.
package mysql

import (
	"context"
	"database/sql/driver"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// Open reads o.Table or o.Query from mysql://user:password@host:port/database. The URL takes the parameters of
// go-sql-driver/mysql, such as tls=true, and also socket=PATH, sslrootcert=FILE, and ssl-mode as MySQL has it.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	return sqldb.OpenOnce(ctx, location, o, Connect)
}

// Connect takes a snapshot of the database at a URL such as [Open] takes, so that several readers see one moment.
func Connect(ctx context.Context, location string) (sources.Snapshot, error) {
	config, err := configure(location)
	if err != nil {
		return nil, err
	}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, graph.Usagef("the database's URL: %w", err)
	}
	return sqldb.Connect(ctx, location, &dialect{connector, config})
}

type dialect struct {
	connector driver.Connector
	config    *mysql.Config
}

func (*dialect) Quote(name string) string { return sqldb.Quote("`", name, "`") }

func (*dialect) Limit(statement string, n int64) string { return fmt.Sprint(statement, " LIMIT ", n) }

// Subquery adds a limit that nothing reaches, without which the server ignores a subquery's ORDER BY.
func (*dialect) Subquery(query string) string {
	ordered, limited, depth := false, false, 0
	for _, token := range sqldb.MySQL.Tokens(strings.ToUpper(query)) {
		switch token {
		case "(":
			depth++
		case ")":
			depth--
		case "ORDER":
			ordered = true
		case "LIMIT":
			limited = limited || depth == 0
		}
	}
	enclosed := sqldb.MySQL.Subquery(query)
	if ordered && !limited {
		return strings.TrimSuffix(enclosed, ")") + "LIMIT 18446744073709551615)"
	}
	return enclosed
}

var plainDecimal = regexp.MustCompile(`^-?\d{1,35}(\.\d{1,30})?$`)

// Operand keeps the server from comparing as doubles, which it does with a number and a text.
func (*dialect) Operand(column sqldb.Column, _ int, value any) (string, any) {
	kind := graph.KindOf(value)
	name := column.Type
	switch {
	case name == "DECIMAL" || strings.HasSuffix(name, "INT"):
		if kind == graph.KindInteger {
			return "?", value
		}
		text := graph.Text(value)
		if plainDecimal.MatchString(text) {
			return "CAST(? AS DECIMAL(65, 30))", text
		}
	case name == "FLOAT" && kind == graph.KindFloat:
		return "?", float64(float32(value.(float64)))
	case name == "DOUBLE" && kind == graph.KindFloat, isText(name) && kind == graph.KindString, isBinary(name) && kind == graph.KindBytes:
		return "?", value
	case name == "DATE" || name == "DATETIME" || name == "TIMESTAMP":
		t, ok := value.(interface{ UTC() time.Time })
		if ok && t.UTC().Year() >= 1 && t.UTC().Year() <= 9999 {
			return "CAST(? AS DATETIME(6))", t.UTC().Format("2006-01-02 15:04:05.000000")
		}
	}
	return "", nil
}

// Clock implements sqldb.Clocked.
func (*dialect) Clock() string { return "SELECT CAST(UNIX_TIMESTAMP() AS SIGNED)" }
