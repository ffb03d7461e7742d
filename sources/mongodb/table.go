package mongodb

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/sources"
)

// followable are the stages that make at most one row of a document, out of that document alone.
var followable = []string{"$match", "$project", "$addFields", "$set", "$unset", "$replaceRoot", "$replaceWith", "$redact", "$sort"}

// table is a collection with the options of one source.
type table struct {
	location, collection string
	options              sources.Options
	query                keyedQuery
}

var _ changefeed.Followable = (*reader)(nil)

// Followed implements changefeed.Followable.
func (r *reader) Followed(context.Context) (changefeed.Table, error) {
	if r.options.Skip != 0 || r.options.Limit != 0 {
		return nil, graph.Usagef("%s can't be followed with skip or limit", r.source)
	}
	for _, stage := range r.whole.Pipeline {
		if !slices.Contains(followable, stage[0].Key) {
			return nil, graph.Usagef("%s can't be followed through a %s stage, only through %s", r.source, stage[0].Key, strings.Join(followable, ", "))
		}
	}
	name := r.collection.Name()
	return &table{location: r.location, collection: name, options: r.options, query: keyQuery(r.whole, name)}, nil
}

// KeyOf goes by the origin that the feed gives a row, since the source's query may hide or change the _id.
func (*table) KeyOf(row graph.Row) []any { return []any{row.Origin.Key} }

func (t *table) FeedID() string {
	return "mongodb " + mongodoc.WithoutCollection(t.location) + " " + t.options.CACert
}

func (t *table) Connect(ctx context.Context, tables map[string]changefeed.Table, config changefeed.Config) (changefeed.Feed, error) {
	connection, err := mongodoc.Connect(ctx, t.location, t.collection, t.options.CACert)
	if err != nil {
		return nil, err
	}
	session, err := connection.Database().Client().StartSession()
	if err != nil {
		return nil, errors.Join(connection.Explain(err), connection.Close())
	}
	f := newFeed(connection, session, tables, config)
	if config.WholeSource {
		f.survey = changefeed.SurveyIn(ctx)
	}
	if _, err := f.Restart(ctx); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}
