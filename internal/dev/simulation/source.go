package simulation

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/sources"
)

// Source holds the tables of a history, whose rows have the key id.
type Source interface {
	// Spec returns the keys of a job's source for a table.
	Spec(table string) map[string]any
	// Store replaces a table's rows, which are in the order of their ids. They all have the column extra, or none has.
	Store(ctx context.Context, table string, rows []targettest.Row, hasExtra bool) error
	// HasColumns reports whether the source can change all its rows at once, by a change to its columns. One that
	// can't holds documents, which repeat their id as _id.
	HasColumns() bool
	// Open is a sources.Opener. A reader that it has opened may show what is stored later, or not.
	Open(ctx context.Context, location string, options sources.Options) (graph.RowReader, error)
}

// memorySource is a database in memory, which can do more or less for a sync.
type memorySource struct {
	// It can list its keys, compute checksums and read in key order. If it takes no snapshot, it reads a row at a time.
	lists, sums, inKeyOrder, snapshots bool
	// Its log may leave out a field that has not changed, and tell some changes as a truncation and all rows.
	abridges, truncates bool
	log                 Log

	tables   map[string][]row
	hasExtra map[string]bool
}

// InMemory returns a source whose abilities depend on a seed.
func InMemory(seed uint64) Source {
	d := newDice(seed, 5)
	s := &memorySource{lists: !d.oneIn(8), inKeyOrder: !d.oneIn(4), snapshots: !d.oneIn(4), tables: map[string][]row{}, hasExtra: map[string]bool{}}
	s.sums = s.snapshots && s.inKeyOrder && !d.oneIn(4)
	s.abridges, s.truncates = d.oneIn(3), d.oneIn(3)
	s.log.source = s
	return s
}

// Listing returns a source in memory that can do all that a sync may ask for.
func Listing() Source {
	s := &memorySource{lists: true, sums: true, inKeyOrder: true, snapshots: true, tables: map[string][]row{}, hasExtra: map[string]bool{}}
	s.log.source = s
	return s
}

func (*memorySource) Spec(table string) map[string]any { return row{"location": table} }

func (*memorySource) HasColumns() bool { return true }

func (s *memorySource) Store(_ context.Context, table string, rows []row, hasExtra bool) error {
	if hasExtra == s.hasExtra[table] {
		s.log.record(table, s.tables[table], rows)
	} else {
		s.log.transactions = append(s.log.transactions, nil)
	}
	s.tables[table], s.hasExtra[table] = rows, hasExtra
	return nil
}

func (s *memorySource) Open(_ context.Context, location string, _ sources.Options) (graph.RowReader, error) {
	name := path.Base(location)
	return &memoryReader{memorySource: s, name: name, atOpening: s.tables[name], lastID: -1}, nil
}

type memoryReader struct {
	*memorySource
	name      string
	atOpening []row
	field     string
	since     *sources.Since
	lastID    int64
}

func (r *memoryReader) rows() []row {
	if r.snapshots {
		return r.atOpening
	}
	return r.tables[r.name]
}

func (r *memoryReader) Next(ctx context.Context) (graph.Row, error) {
	rest := &targettest.Reader{}
	for _, values := range r.rows() {
		if values["id"].(int64) > r.lastID {
			rest.Rows = append(rest.Rows, rowOf(r.name, values))
		}
	}
	if r.since != nil {
		rest.Narrow(*r.since)
	}
	if len(rest.Rows) > 0 {
		r.lastID = rest.Rows[0].Values["id"].(int64)
	}
	return rest.Next(ctx)
}

func (*memoryReader) Close() error { return nil }

func (r *memoryReader) Listing(_ context.Context, field string) (incremental.Listing, error) {
	r.field = field
	if !r.lists {
		return nil, nil
	}
	return r, nil
}

func (*memoryReader) Key() []string { return []string{"id"} }

func (r *memoryReader) Columns() string { return fmt.Sprint(r.hasExtra[r.name]) }

func (r *memoryReader) InKeyOrder() bool { return r.inKeyOrder }

func (r *memoryReader) Checksums(context.Context) (map[int64]int64, error) {
	if !r.sums {
		return nil, nil
	}
	sums := map[int64]int64{}
	for _, values := range r.rows() {
		sums[incremental.BucketOf(values["id"].(int64))] += int64(xxh3.HashString(fmt.Sprint(values["id"], values[r.field])))
	}
	return sums, nil
}

func (r *memoryReader) List(_ context.Context, buckets []int64, visit func(key []any, cursor any) error) error {
	for _, values := range r.rows() {
		if buckets != nil && !slices.Contains(buckets, incremental.BucketOf(values["id"].(int64))) {
			continue
		}
		if err := visit([]any{values["id"]}, values[r.field]); err != nil {
			return err
		}
	}
	return nil
}

func (r *memoryReader) Narrow(_ context.Context, since sources.Since) error {
	r.since = &since
	return nil
}

// tableOf returns the table that a row's origin names, whatever the source puts in front of that.
func tableOf(origin graph.Origin) string {
	return origin.Source[strings.LastIndexAny(origin.Source, "./")+1:]
}
