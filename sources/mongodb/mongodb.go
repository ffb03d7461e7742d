// Package mongodb reads the documents of a MongoDB collection as rows, and follows their changes.
package mongodb

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"sync/atomic"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// defaultPageSize is for small documents. The server itself ends a page at 16 MB.
const defaultPageSize = 10000

// refreshInterval is well within the 30 minutes after which the server ends an idle session, and its cursor with it.
var refreshInterval = 5 * time.Minute

// Open reads the collection o.Table of the database in a mongodb:// or mongodb+srv:// URL. o.Query is a filter or a
// pipeline in Extended JSON. The query starts with the first call of Next.
//
// [graph.As] finds a [graph.Follower] and a [graph.Meter] on the reader.
func Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	r, err := open(ctx, location, o)
	if err != nil {
		return nil, err
	}
	return shape.Apply(r, o)
}

func open(ctx context.Context, location string, o sources.Options) (*reader, error) {
	if err := store.Only(o, "MongoDB", "query", "projection", "sort", "page_size"); err != nil {
		return nil, err
	}
	query, err := mongodoc.ParseQuery(o.Query, o.Projection, o.Sort)
	if err != nil {
		return nil, err
	}
	r := &reader{location: location, options: o, whole: query, query: query}
	r.decoder.Warnings.Hear, r.decoder.Warnings.Typed = o.Warn, o.Types
	r.query.PageSize = int32(min(cmp.Or(o.PageSize, defaultPageSize), math.MaxInt32))
	if o.Limit > 0 {
		r.query.Limit = max(o.Skip+o.Limit, 0)
	}
	if o.Since != nil {
		newer, err := notBefore(*o.Since, o.Types[o.Since.Field] != "")
		if err != nil {
			return nil, err
		}
		r.query = r.query.Where(newer)
	}
	r.collection, err = mongodoc.Connect(ctx, location, o.Table, o.CACert)
	if err != nil {
		return nil, err
	}
	if err := r.begin(ctx); err != nil {
		return nil, errors.Join(err, r.collection.Close())
	}
	return r, nil
}

type reader struct {
	location   string
	options    sources.Options
	collection *mongodoc.Collection
	source     string
	// whole is the user's query, and query the part of it that Next reads.
	whole, query mongodoc.Query
	// keyed, if not nil, is what query came from, for a feed's first copy.
	keyed   *keyedQuery
	decoder mongodoc.Decoder

	// session spares the cursor the server's idle limit, and makes each read see the changes that came before it.
	session        *mongo.Session
	stopRefreshing func()
	cursor         *mongo.Cursor
	feed           *feed

	read  atomic.Int64
	total int64
}

func (r *reader) begin(ctx context.Context) (err error) {
	if err := r.collection.MustExist(ctx); err != nil {
		return err
	}
	r.source = r.collection.String()
	if r.query.Pipeline == nil && len(r.query.Filter) == 0 && r.query.Limit == 0 {
		r.total, _ = r.collection.EstimatedDocumentCount(ctx) // Only for the progress display.
	}
	client := r.collection.Database().Client()
	r.session, err = client.StartSession()
	if err != nil {
		return r.collection.Explain(err)
	}
	refresh := bson.D{{Key: "refreshSessions", Value: bson.A{r.session.ID()}}}
	r.stopRefreshing = store.KeepAlive(refreshInterval, func(ctx context.Context) {
		client.Database("admin").RunCommand(ctx, refresh) // If the session is lost all the same, Next says so.
	})
	return nil
}

// keyAfter has the rows keyed as a feed's changes are, and show all that a session has seen and nothing that may be
// rolled back.
func (r *reader) keyAfter(earlier *mongo.Session) error {
	keyed := keyQuery(r.query, r.collection.Name())
	r.keyed, r.query = &keyed, keyed.Query
	r.collection.Collection = r.collection.Committed(r.collection.Name()).Collection
	if err := r.session.AdvanceClusterTime(earlier.ClusterTime()); err != nil {
		return err
	}
	return r.session.AdvanceOperationTime(earlier.OperationTime())
}

func (r *reader) Next(ctx context.Context) (row graph.Row, err error) {
	if err := ctx.Err(); err != nil {
		return row, err
	}
	if r.cursor == nil {
		r.cursor, err = r.collection.Run(mongo.NewSessionContext(ctx, r.session), r.query)
		if err != nil {
			return row, cmp.Or(ctx.Err(), err)
		}
	}
	if !r.cursor.Next(ctx) {
		err = r.collection.Explain(r.cursor.Err())
		if err == nil {
			err = r.collection.MustRemain(ctx)
		}
		return row, cmp.Or(ctx.Err(), err, io.EOF)
	}
	return r.row(r.cursor.Current, r.read.Add(1))
}

func (r *reader) row(document bson.Raw, number int64) (row graph.Row, err error) {
	if r.keyed != nil {
		row, err = r.keyed.row(&r.decoder, r.source, document)
	} else {
		row, err = r.decoder.Row(document)
		row.Origin = graph.Origin{Source: r.source, Key: shownKey(row)}
	}
	row.Origin.Record = number
	if err != nil {
		return graph.Row{}, &graph.RowError{Row: row, Err: err}
	}
	return row, nil
}

// shownKey is the key in a row's origin, or nothing if the row has no _id.
func shownKey(row graph.Row) string {
	id := row.Values["_id"]
	if id == nil {
		return ""
	}
	return "_id=" + graph.Text(id)
}

func (r *reader) Progress() (done, total int64) {
	done = r.read.Load()
	if r.total == 0 {
		return done, 0
	}
	return done, max(done, r.total)
}

func (r *reader) Close() error {
	r.stopRefreshing()
	ctx, cancel := context.WithTimeout(context.Background(), store.CloseTimeout)
	defer cancel()
	if r.feed != nil {
		r.feed.closeStreams(ctx)
	}
	if r.cursor != nil {
		_ = r.cursor.Close(ctx) // A server that can't be told frees the cursor with its session.
	}
	r.session.EndSession(ctx)
	return r.collection.Close()
}
