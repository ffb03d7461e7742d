package mongodoc

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// ParseDocument reads an option's Extended JSON. Empty text is the empty document.
func ParseDocument(flag, text string) (bson.D, error) {
	document := bson.D{}
	if strings.TrimSpace(text) == "" {
		return document, nil
	}
	return document, parse(flag, text, '{', &document)
}

// ParsePipeline reads an option's Extended JSON as a list of stages.
func ParsePipeline(flag, text string) ([]bson.D, error) {
	stages := []bson.D{}
	if err := parse(flag, text, '[', &stages); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(stages, func(stage bson.D) bool { return len(stage) != 1 }) {
		return nil, graph.Usagef(`%s: each stage of a pipeline has one field, as in [{"$match": {"open": true}}]`, flag)
	}
	return stages, nil
}

// IsPipeline tells a list of stages from a document.
func IsPipeline(text string) bool { return strings.HasPrefix(strings.TrimSpace(text), "[") }

func parse(flag, text string, opening byte, target any) error {
	// The driver's parser would overlook what follows the first value.
	var whole json.RawMessage
	err := json.Unmarshal([]byte(text), &whole)
	if err == nil && whole[0] != opening {
		return graph.Usagef("%s must begin with %c", flag, opening)
	}
	if err == nil {
		err = bson.UnmarshalExtJSON(whole, false, target)
	}
	if err != nil {
		return graph.Usagef(`%s is not Extended JSON, such as {"_id": {"$oid": "…"}, "age": {"$gt": 30}}: %w`, flag, err)
	}
	return nil
}

// Query is a filter with a projection and a sort order, or else a pipeline. It only reads.
type Query struct {
	Filter, Projection, Sort bson.D
	// Pipeline is nil unless the query is one.
	Pipeline []bson.D
	// Skip, Limit and PageSize count documents. Zero means none, or the server's choice.
	Skip, Limit int64
	PageSize    int32
}

// ParseQuery reads the options of those names. A filter's documents come in the order of _id, after any other that is
// asked for, so that every read gives the same.
func ParseQuery(query, projection, sort string) (q Query, err error) {
	if IsPipeline(query) {
		if projection != "" || sort != "" {
			return q, graph.Usagef("--projection and --sort don't apply to a pipeline: add a $project or $sort stage")
		}
		q.Pipeline, err = ParsePipeline("--query", query)
		for _, stage := range q.Pipeline {
			name := stage[0].Key
			if name == "$out" || name == "$merge" || name == "$changeStream" {
				return q, graph.Usagef("--query: a pipeline may only read the documents, so it can't have a %s stage", name)
			}
		}
		return q, err
	}
	q.Filter, err = ParseDocument("--query", query)
	if err != nil {
		return q, err
	}
	q.Projection, err = ParseDocument("--projection", projection)
	if err != nil {
		return q, err
	}
	q.Sort, err = ParseDocument("--sort", sort)
	if !slices.ContainsFunc(q.Sort, func(by bson.E) bool { return by.Key == "_id" || by.Key == "$natural" }) {
		q.Sort = append(q.Sort, bson.E{Key: "_id", Value: 1})
	}
	return q, err
}

// Where narrows a filter, or the documents that come out of a pipeline.
func (q Query) Where(condition bson.D) Query {
	switch {
	case q.Pipeline != nil:
		q.Pipeline = append(slices.Clip(q.Pipeline), bson.D{{Key: "$match", Value: condition}})
	case len(q.Filter) == 0:
		q.Filter = condition
	default:
		q.Filter = bson.D{{Key: "$and", Value: bson.A{q.Filter, condition}}}
	}
	return q
}

// Run starts a query.
func (c *Collection) Run(ctx context.Context, q Query) (*mongo.Cursor, error) {
	if q.Pipeline != nil {
		return c.aggregate(ctx, q)
	}
	how := options.Find().SetSort(q.Sort).SetSkip(q.Skip).SetLimit(q.Limit).SetAllowDiskUse(true)
	if len(q.Projection) > 0 {
		how.SetProjection(q.Projection)
	}
	if q.PageSize > 0 {
		how.SetBatchSize(q.PageSize)
	}
	cursor, err := c.Find(ctx, q.Filter, how)
	return cursor, c.ExplainQuery(err)
}

func (c *Collection) aggregate(ctx context.Context, q Query) (*mongo.Cursor, error) {
	stages, how := slices.Clone(q.Pipeline), options.Aggregate().SetAllowDiskUse(true)
	if q.Skip > 0 {
		stages = append(stages, bson.D{{Key: "$skip", Value: q.Skip}})
	}
	if q.Limit > 0 {
		stages = append(stages, bson.D{{Key: "$limit", Value: q.Limit}})
	}
	if q.PageSize > 0 {
		how.SetBatchSize(q.PageSize)
	}
	cursor, err := c.Aggregate(ctx, stages, how)
	return cursor, c.ExplainQuery(err)
}

// CloseCursor frees a cursor on the server, also after the query's context has ended.
func CloseCursor(cursor *mongo.Cursor) error {
	ctx, cancel := context.WithTimeout(context.Background(), store.CloseTimeout)
	defer cancel()
	return cursor.Close(ctx)
}
