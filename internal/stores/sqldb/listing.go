package sqldb

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/sources"
)

// Summing is a [Dialect] whose server can compute checksums.
type Summing interface {
	// Checksum returns an aggregate over an integer key and another column that gives a 64-bit integer.
	Checksum(key, column string) string
}

// listing lists the keys of a reader's table, in the reader's own snapshot.
type listing struct {
	*reader
	table *Table
	field string
}

// Listing implements incremental.Listed. A lookup's fields can change with another table, so it allows none.
func (r *reader) Listing(_ context.Context, field string) (incremental.Listing, error) {
	t, o := r.rows.table, r.rows.o
	switch {
	case t == nil || t.Key() == nil || field != "" && t.Field(field) == nil:
		return nil, nil
	case len(o.Lookup) > 0 || o.RowKey != "" || o.Skip > 0 || incremental.ChangesAny(o, append(slices.Clone(t.Key()), field)...):
		return nil, nil
	}
	return &listing{reader: r, table: t, field: field}, nil
}

func (l *listing) Key() []string { return l.table.Key() }

func (l *listing) Columns() string {
	var columns []string
	for _, field := range l.table.Fields {
		columns = append(columns, strconv.Quote(field.Name)+" "+field.Type)
	}
	return strings.Join(columns, ", ")
}

var integerType = regexp.MustCompile(`(?i)^((tiny|small|medium)?int(eger)?(\(\d+\))?( unsigned)?|bigint(\(\d+\))?|int[248])$`)

func (l *listing) InKeyOrder() bool {
	key := l.table.keyFields()
	return len(key) == 1 && integerType.MatchString(key[0].Type)
}

func (l *listing) column(name string) string { return "t." + l.snapshot.dialect.Quote(name) }

func (l *listing) bucket() string {
	return fmt.Sprintf("%s %% %d", l.column(l.Key()[0]), incremental.Buckets)
}

func (l *listing) Checksums(ctx context.Context) (map[int64]int64, error) {
	summing, canSum := l.snapshot.dialect.(Summing)
	if !canSum || !l.InKeyOrder() {
		return nil, nil
	}
	sums := map[int64]int64{}
	query := fmt.Sprintf("SELECT %s, %s FROM %s GROUP BY 1", l.bucket(), summing.Checksum(l.column(l.Key()[0]), l.column(l.field)), l.rows.from)
	_, err := Each(ctx, l.snapshot.conn, query, nil, func(values []any) {
		bucket, _ := values[0].(int64)
		sums[bucket], _ = values[1].(int64)
	})
	if err != nil {
		return nil, ctx.Err() // An old server, or a type with no hash, can still list its keys.
	}
	return sums, nil
}

// mostNamedBuckets is how many buckets are worth naming in a statement.
const mostNamedBuckets = 4000

func (l *listing) List(ctx context.Context, buckets []int64, visit func(key []any, cursor any) error) error {
	columns := append(l.snapshot.columns("t", l.table.keyFields()), l.column(l.field))
	query := "SELECT " + strings.Join(columns, ", ") + " FROM " + l.rows.from
	wanted := map[int64]bool{}
	var numbers []string
	for _, bucket := range buckets {
		wanted[bucket] = true
		numbers = append(numbers, strconv.FormatInt(bucket, 10))
	}
	if buckets != nil && len(buckets) <= mostNamedBuckets {
		query += " WHERE " + l.bucket() + " IN (" + strings.Join(numbers, ", ") + ")"
	}
	var failure error
	_, err := Each(ctx, l.snapshot.conn, query, nil, func(values []any) {
		number, _ := values[0].(int64)
		if failure != nil || buckets != nil && !wanted[incremental.BucketOf(number)] {
			return
		}
		for i, value := range values {
			if graph.KindOf(value) == graph.KindInvalid {
				values[i] = fmt.Sprint(value) // It then matches no row, and the table is read in full.
			}
		}
		failure = visit(values[:len(values)-1], values[len(values)-1])
	})
	if err != nil {
		return fmt.Errorf("listing the keys of %s: %w", l.table, err)
	}
	return failure
}

func (l *listing) Narrow(ctx context.Context, since sources.Since) error {
	o := l.rows.o
	o.Since = &since
	p, err := l.snapshot.plan(ctx, o)
	if err != nil {
		return err
	}
	if err := l.cursor.Close(); err != nil {
		return err
	}
	narrowed, err := l.snapshot.conn.Prepare(ctx, p.statement, p.args)
	if err != nil {
		return fmt.Errorf("%s: %w", p.source, cause(ctx, err))
	}
	l.cursor, l.rows.plan = narrowed, p
	l.skipsOlder = p.since != nil
	return nil
}
