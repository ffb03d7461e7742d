// Package sqlite reads the rows of a table or query from a SQLite file.
package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
)

// Open reads o.Table or o.Query from the file at path, which it opens for reading only.
func Open(ctx context.Context, path string, o sources.Options) (graph.RowReader, error) {
	return sqldb.OpenOnce(ctx, path, o, Connect)
}

// Connect takes a snapshot of the file at path, so that several readers see one moment.
// Until it is closed nobody can write to the file, unless that is in WAL mode.
func Connect(ctx context.Context, path string) (sources.Snapshot, error) {
	return sqldb.Connect(ctx, path, dialect{path})
}

type dialect struct{ path string }

func (d dialect) Connect(ctx context.Context) (sqldb.Conn, error) {
	absolute, err := filepath.Abs(d.path)
	if err != nil {
		return nil, err
	}
	address := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"),
		RawQuery: "mode=ro&_pragma=busy_timeout(30000)&_pragma=query_only(1)&_dqs=0",
	}
	opened, err := new(sqlite.Driver).Open(address.String())
	if err == nil {
		err = sqldb.Exec(ctx, opened, "BEGIN; SELECT count(*) FROM sqlite_schema")
		if err == nil {
			return conn{opened}, nil
		}
		_ = opened.Close()
	}
	return nil, cmp.Or(ctx.Err(), d.failure(err))
}

// failure asks the system why the file can't be read, which SQLite does not say. That is not done beforehand, since
// closing the file would end the locks of this process's other connections to it.
func (d dialect) failure(err error) error {
	switch code(err) {
	case codes.SQLITE_NOTADB:
		return fmt.Errorf("%s is not a SQLite database, or is an encrypted one; --format names another format", d.path)
	case codes.SQLITE_CANTOPEN, codes.SQLITE_IOERR:
		file, refusal := os.Open(d.path)
		if refusal == nil {
			_, refusal = file.Read(make([]byte, 1))
			_ = file.Close()
		}
		if errors.As(refusal, new(*fs.PathError)) {
			return fmt.Errorf("can't read the SQLite database: %w", refusal)
		}
	}
	return fmt.Errorf("can't read the SQLite database %s: %w", d.path, err)
}

// code returns an error's primary result code, or 0.
func code(err error) int {
	fault, ok := errors.AsType[*sqlite.Error](err)
	if ok {
		return fault.Code() & 0xff
	}
	return 0
}

func (dialect) Quote(name string) string { return sqldb.Quote(`"`, name, `"`) }

func (dialect) Limit(statement string, n int64) string { return fmt.Sprint(statement, " LIMIT ", n) }

func (dialect) Subquery(query string) string { return sqldb.SQLite.Subquery(query) }

// Operand leaves dates to the reader: they are text, in spellings whose order is not that of time.
func (dialect) Operand(column sqldb.Column, n int, value any) (string, any) {
	placeholder := "?" + strconv.Itoa(n)
	kind := graph.KindOf(value)
	switch {
	case kind == graph.KindInteger && strings.Contains(column.Type, "INT"):
		return placeholder, value
	case kind == graph.KindString && isText(column.Type):
		return placeholder + " COLLATE BINARY", value
	}
	return "", nil
}

// Catalog leaves out the tables in which virtual ones keep their data. It asks for columns a table at a time, since
// that fails for a stale view or an extension's table. A foreign key compares with its target's affinity, which the
// + in Coerce lets win.
func (dialect) Catalog(schema string) sqldb.Catalog {
	const with = `WITH listed AS (
		SELECT name, type FROM pragma_table_list
		WHERE schema = 'main' AND ?1 IN ('', 'main') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' AND type <> 'shadow'
	), t AS MATERIALIZED (SELECT name FROM listed WHERE type = 'table') `
	return sqldb.Catalog{
		Tables: with + `SELECT 'main', name, type = 'view', 1, 0 FROM listed`,
		Columns: `SELECT name, type, NOT "notnull", CASE WHEN type LIKE '%INT%' THEN 'integer' END, '+{}'
			FROM pragma_table_xinfo(?1) WHERE hidden <> 1 ORDER BY cid`,
		Keys: with + `SELECT 'main', t.name, '', 1, c.name, c.pk FROM t, pragma_table_xinfo(t.name) c WHERE c.pk > 0
			UNION ALL SELECT 'main', t.name, i.name, 0, c.name, c.seqno FROM t, pragma_index_list(t.name) i, pragma_index_info(i.name) c
				WHERE i."unique" AND NOT i.partial AND i.origin <> 'pk'
			ORDER BY 2, 3, 6`,
		ForeignKeys: with + `SELECT 'main', t.name, k.id, k."from", 'main',
				coalesce((SELECT name FROM t target WHERE target.name = k."table" COLLATE NOCASE), k."table"), k."to"
			FROM t, pragma_foreign_key_list(t.name) k ORDER BY t.name, k.id, k.seq`,
		Derived: with + `SELECT 'main', name, 'a full-text index' FROM listed JOIN sqlite_schema s USING (name)
			WHERE listed.type = 'virtual' AND s.sql LIKE '%USING%fts5%'`,
		Args: []any{schema},
	}
}
