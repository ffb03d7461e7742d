package mongodb

import (
	"context"
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/sources"
)

// Bounds implements incremental.Bounded. A query is no snapshot: it can miss a change behind it and show one ahead.
func (r *reader) Bounds(ctx context.Context, field string) (incremental.Bounds, error) {
	var hello struct {
		LocalTime time.Time `bson:"localTime"`
	}
	err := r.collection.Database().RunCommand(ctx, bson.D{{Key: "hello", Value: 1}}).Decode(&hello)
	if err != nil || hello.LocalTime.IsZero() {
		hello.LocalTime = time.Now()
	}
	bounds := incremental.Bounds{Settled: hello.LocalTime.Add(-incremental.Allowance), NoSnapshot: true}
	newest := r.query
	newest.Limit, newest.Sort = 1, bson.D{{Key: field, Value: -1}}
	if newest.Pipeline != nil {
		newest.Pipeline = append(slices.Clip(newest.Pipeline), bson.D{{Key: "$sort", Value: newest.Sort}})
	}
	err = r.each(ctx, newest, func(row graph.Row) error {
		bounds.Newest = incremental.Typed(ctx, row, field, r.options)
		return nil
	})
	return bounds, err
}

// each visits the documents of a query of its own, as far as they can be read, and warns of nothing.
func (r *reader) each(ctx context.Context, query mongodoc.Query, visit func(graph.Row) error) error {
	documents, err := r.collection.Run(mongo.NewSessionContext(ctx, r.session), query)
	if err != nil {
		return err
	}
	defer documents.Close(ctx)
	var decoder mongodoc.Decoder
	for documents.Next(ctx) {
		row, _ := decoder.Row(documents.Current) // Next reports a bad document.
		if err := visit(row); err != nil {
			return err
		}
	}
	if err := r.collection.Explain(documents.Err()); err != nil {
		return err
	}
	return r.collection.MustRemain(ctx)
}

// listing lists the ids of a reader's documents.
type listing struct {
	*reader
	field string
}

// Listing implements incremental.Listed. What a pipeline or a projection gives need not follow from one document.
func (r *reader) Listing(_ context.Context, field string) (incremental.Listing, error) {
	if r.whole.Pipeline != nil || len(r.whole.Projection) > 0 || r.options.Skip > 0 || incremental.ChangesAny(r.options, "_id", field) {
		return nil, nil
	}
	return listing{reader: r, field: field}, nil
}

func (listing) Key() []string    { return []string{"_id"} }
func (listing) Columns() string  { return "" }
func (listing) InKeyOrder() bool { return false }

func (listing) Checksums(context.Context) (map[int64]int64, error) { return nil, nil }

func (l listing) List(ctx context.Context, _ []int64, visit func(key []any, cursor any) error) error {
	keys := mongodoc.Query{Filter: l.whole.Filter, Projection: bson.D{{Key: l.field, Value: 1}}, Sort: bson.D{{Key: "_id", Value: 1}}, PageSize: defaultPageSize}
	return l.each(ctx, keys, func(row graph.Row) error {
		return visit([]any{row.Values["_id"]}, incremental.ValueIn(row, l.field))
	})
}

func (l listing) Narrow(_ context.Context, since sources.Since) error {
	newer, err := notBefore(since, false)
	if err != nil {
		return err
	}
	l.query, l.total = l.query.Where(newer), 0
	return nil
}
