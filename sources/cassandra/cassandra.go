// Package cassandra reads a Cassandra table or a CQL query as rows.
package cassandra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gocql/gocql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

const (
	// The first page shows how large the rows are. Later ones hold about pageBytes, up to largestPage rows.
	firstPage   = 100
	largestPage = 5000
	pageBytes   = 2 << 20
	pageRetries = 10
)

var leadingComments = regexp.MustCompile(`^(?:\s+|(?:--|//).*|/\*(?s:.*?)\*/)*`)

// Open reads the table o.Table, or the SELECT in o.Query with the values in o.Bind, from a
// cassandra://host/keyspace URL. Rows come in token order. The server holds nothing between pages, so a slow consumer
// can't time out.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	if err := store.Only(o, "Cassandra", "query", "bind", "page_size"); err != nil {
		return nil, err
	}
	r := &reader{statement: leadingComments.ReplaceAllString(o.Query, ""), bind: o.Bind, fixedSize: o.PageSize, source: "the CQL query"}
	switch {
	case (o.Table == "") == (o.Query == ""):
		return nil, graph.Usagef("give Cassandra either --table or --query")
	case o.Query != "" && !strings.HasPrefix(strings.ToUpper(r.statement), "SELECT"):
		return nil, graph.Usagef("--query must be a SELECT, since reading never changes the source")
	case o.Query == "" && len(o.Bind) > 0:
		return nil, graph.Usagef("--bind needs a --query")
	case o.Since != nil:
		return nil, graph.Usagef("a Cassandra source can't have a cursor: the server can't find newer rows without reading all")
	}
	r.decoder.warnings.Hear, r.decoder.warnings.Typed = o.Warn, o.Types
	cluster, err := configure(location, o.CACert)
	if err != nil {
		return nil, err
	}
	r.session, err = connect(ctx, cluster)
	if err != nil {
		return nil, err
	}
	if err := r.begin(ctx, cluster.Keyspace, o.Table); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return shape.Apply(r, o)
}

type reader struct {
	session   *gocql.Session
	statement string
	bind      []string
	source    string
	// key names the table's primary key, if the rows hold all of it.
	key     []string
	decoder decoder

	page      *gocql.Iter
	fixedSize int
	// left counts the page's rows that are still to come.
	left    int
	columns []string
	cells   []cell
	targets []any
	read    int64
	bytes   int64
}

// cell is a value in the protocol's form. The driver's own conversions can't tell null from zero.
type cell struct{ data []byte }

func (c cell) MarshalCQL(gocql.TypeInfo) ([]byte, error) { return c.data, nil }

func (c *cell) UnmarshalCQL(_ gocql.TypeInfo, data []byte) error {
	c.data = data
	return nil
}

func (r *reader) begin(ctx context.Context, keyspace, table string) error {
	if table != "" {
		if err := r.findTable(ctx, keyspace, table); err != nil {
			return err
		}
	}
	if err := r.fetch(ctx, nil, 0); err != nil {
		refusal, ok := errors.AsType[gocql.RequestError](err)
		if ok && (refusal.Code() == gocql.ErrCodeSyntax || refusal.Code() == gocql.ErrCodeInvalid) {
			return &graph.UsageError{Err: err}
		}
		return err
	}
	for i, name := range r.columns {
		if slices.Contains(r.columns[:i], name) {
			return graph.Usagef("--query has two columns named %s: rename one with AS", name)
		}
	}
	columns := r.page.Columns()
	if len(columns) > 0 {
		r.source = columns[0].Keyspace + "." + columns[0].Table
		r.findKey(ctx, columns[0].Keyspace, columns[0].Table)
	}
	return nil
}

// findTable takes a name as it is, or else in lower case, as CQL would.
func (r *reader) findTable(ctx context.Context, keyspace, table string) error {
	before, after, qualified := strings.Cut(table, ".")
	if qualified {
		keyspace, table = before, after
	}
	if keyspace == "" {
		return graph.Usagef("name the keyspace: write cassandra://host/keyspace")
	}
	var name string
	const exists = "SELECT table_name FROM system_schema.columns WHERE keyspace_name = ? AND table_name = ? LIMIT 1"
	if r.session.Query(exists, keyspace, table).WithContext(ctx).Consistency(gocql.One).Scan(&name) != nil {
		name = strings.ToLower(table) // If this is missing too, the SELECT says so.
	}
	quoted := func(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
	r.statement, r.source = "SELECT * FROM "+quoted(keyspace)+"."+quoted(name), keyspace+"."+name
	return nil
}

// findKey leaves the key empty if it can't be had. Origins then give a row's number.
func (r *reader) findKey(ctx context.Context, keyspace, table string) {
	const columns = "SELECT column_name, kind FROM system_schema.columns WHERE keyspace_name = ? AND table_name = ?"
	found := r.session.Query(columns, keyspace, table).WithContext(ctx).Consistency(gocql.One).Iter()
	var key []string
	for name, kind := "", ""; found.Scan(&name, &kind); {
		if kind == "partition_key" || kind == "clustering" {
			key = append(key, name)
		}
	}
	present := slices.DeleteFunc(slices.Clone(r.columns), func(name string) bool { return !slices.Contains(key, name) })
	if found.Close() == nil && len(present) == len(key) {
		r.key = present
	}
}

func (r *reader) pageSize() int {
	if r.fixedSize > 0 || r.read == 0 {
		return cmp.Or(r.fixedSize, firstPage)
	}
	return int(min(max(pageBytes*r.read/max(r.bytes, 1), 1), largestPage))
}

// fetch gets the page at a paging state. Asking for one twice does no harm.
func (r *reader) fetch(ctx context.Context, state []byte, retries int) error {
	var page *gocql.Iter
	err := retry.Do(ctx, retries, func() error {
		page = r.session.Bind(r.statement, r.boundValues).WithContext(ctx).PageSize(r.pageSize()).PageState(state).Iter()
		if page.NumRows() > 0 {
			return nil
		}
		err := page.Close()
		if passing(err) {
			return retry.Again(err, 0)
		}
		return err
	})
	if err != nil {
		return cmp.Or(ctx.Err(), fmt.Errorf("%s: %w", r.source, store.NotEOF(err)))
	}
	r.page, r.left = page, page.NumRows()
	var names []string
	width := 0
	for _, column := range page.Columns() {
		names = append(names, column.Name)
		width += cellsOf(column.TypeInfo)
	}
	if !slices.Equal(names, r.columns) { // Rows share one slice, unless the table is altered meanwhile.
		r.columns = names
	}
	r.cells, r.targets = make([]cell, width), make([]any, width)
	for i := range r.cells {
		r.targets[i] = &r.cells[i]
	}
	return nil
}

func passing(err error) bool {
	refusal, ok := errors.AsType[gocql.RequestError](err)
	if !ok {
		return err != nil && !errors.As(err, new(*graph.UsageError))
	}
	return slices.Contains([]int{gocql.ErrCodeReadTimeout, gocql.ErrCodeUnavailable, gocql.ErrCodeOverloaded, gocql.ErrCodeBootstrapping}, refusal.Code())
}

// cellsOf counts a column's targets. The driver spreads a tuple over several.
func cellsOf(info gocql.TypeInfo) int {
	tuple, ok := info.(gocql.TupleTypeInfo)
	if ok {
		return len(tuple.Elems)
	}
	return 1
}

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	for r.left == 0 { // A page may be empty and yet not the last.
		state := r.page.PageState()
		if len(state) == 0 {
			return graph.Row{}, io.EOF
		}
		if err := r.fetch(ctx, state, pageRetries); err != nil {
			return graph.Row{}, err
		}
	}
	if !r.page.Scan(r.targets...) {
		return graph.Row{}, fmt.Errorf("%s: a page is cut off: %w", r.source, store.NotEOF(r.page.Close()))
	}
	r.left, r.read = r.left-1, r.read+1
	for _, c := range r.cells {
		r.bytes += int64(len(c.data))
	}
	values, err := r.decoder.row(r.page.Columns(), r.cells)
	row := graph.Row{Values: values, Columns: r.columns, Origin: graph.Origin{Source: r.source, Record: r.read, Key: r.keyOf(values)}}
	if err != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: err}
	}
	return row, nil
}

// Columns implements shape.Table.
func (r *reader) Columns() []string { return r.columns }

func (r *reader) keyOf(values map[string]any) string {
	key, separator := "", ""
	for _, name := range r.key {
		key, separator = key+separator+name+"="+graph.Text(values[name]), ", "
	}
	return key
}

func (r *reader) Close() error {
	r.session.Close()
	return nil
}
