package mongodb

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/internal/typing/shape"
)

const (
	positionVersion = "1"
	changesWait     = time.Second
	// mostIDBytes keeps the query for the changed documents well below the server's 16 MB.
	mostIDBytes = 4 << 20

	notAReplicaSet = 40573
)

// lostCodes are CappedPositionLost, InvalidResumeToken, ChangeStreamFatalError and ChangeStreamHistoryLost.
var lostCodes = []int{136, 260, 280, 286}

// followable are the stages that make at most one row of a document, out of that document alone.
var followable = []string{"$match", "$project", "$addFields", "$set", "$unset", "$replaceRoot", "$replaceWith", "$redact", "$sort"}

// stream is a change stream that is kept open between calls.
type stream struct{ *mongo.ChangeStream }

// position is the version, the collection's identity and the server's resume token, with dots between them.
func (r *reader) position() string {
	return positionVersion + "." + r.collection.Identity() + "." + base64.RawURLEncoding.EncodeToString(r.stream.ResumeToken())
}

func (s *stream) close(ctx context.Context) {
	if s.ChangeStream != nil {
		_ = s.Close(ctx) // A server that can't be told frees the stream with its session.
	}
	*s = stream{}
}

var _ graph.Follower = (*reader)(nil)

func (r *reader) Position(ctx context.Context) (string, error) {
	if err := r.watch(ctx, ""); err != nil {
		return "", cmp.Or(ctx.Err(), err)
	}
	// The token is known at once if the first page is empty. Otherwise it is that of the first change, which the
	// read that follows will see.
	for r.stream.ResumeToken() == nil {
		r.stream.TryNext(ctx)
		if r.stream.Err() != nil {
			return "", cmp.Or(ctx.Err(), r.explainStream(r.stream.Err()))
		}
	}
	return r.position(), nil
}

// watch opens the stream at a position, or now if that is empty.
func (r *reader) watch(ctx context.Context, position string) error {
	r.stream.close(ctx)
	if r.options.Skip != 0 || r.options.Limit != 0 {
		return graph.Usagef("%s can't be followed with skip or limit", r.source)
	}
	for _, stage := range r.whole.Pipeline {
		if !slices.Contains(followable, stage[0].Key) {
			return graph.Usagef("%s can't be followed through a %s stage, only through %s", r.source, stage[0].Key, strings.Join(followable, ", "))
		}
	}
	about, err := r.collection.DescribeSame(ctx)
	if err != nil {
		return err
	}
	if about.Type != "collection" {
		return graph.Usagef("%s is a %s, and only a plain collection can be followed", r.source, about.Type)
	}
	how := options.ChangeStream().SetMaxAwaitTime(changesWait).SetBatchSize(defaultPageSize)
	if position != "" {
		token, err := resumeToken(position, r.collection.Identity())
		if err != nil {
			return fmt.Errorf("%s: %w", r.source, err)
		}
		how.SetResumeAfter(token)
	}
	// An event that held its document could pass the server's limit of size, so the documents are looked up.
	keysOnly := bson.A{bson.M{"$project": bson.M{"operationType": 1, "documentKey": 1}}}
	opened, err := r.collection.Watch(mongo.NewSessionContext(ctx, r.session), keysOnly, how)
	if err != nil {
		return r.explainStream(err)
	}
	r.stream = stream{opened}
	return nil
}

func resumeToken(position, identity string) (bson.Raw, error) {
	version, rest, _ := strings.Cut(position, ".")
	collection, encoded, complete := strings.Cut(rest, ".")
	token, err := base64.RawURLEncoding.DecodeString(encoded)
	switch {
	case complete && version != positionVersion:
		return nil, fmt.Errorf("the stored position has version %.10s, and this graphferry reads version %s: upgrade it", version, positionVersion)
	case err != nil || bson.Raw(token).Validate() != nil:
		return nil, fmt.Errorf("%w: it is damaged", graph.ErrPositionLost)
	case collection != identity:
		return nil, fmt.Errorf("%w: the collection has been replaced", graph.ErrPositionLost)
	}
	return token, nil
}

func (r *reader) explainStream(err error) error {
	switch {
	case mongodoc.HasCode(err, lostCodes...):
		return fmt.Errorf("%s: %w: %w", r.source, graph.ErrPositionLost, err)
	case mongodoc.HasCode(err, notAReplicaSet):
		return graph.Usagef("%s can't be followed: the server has no change stream unless it runs as a replica set, which may have one member", r.source)
	}
	return r.collection.Explain(err)
}

func (r *reader) Changes(ctx context.Context, position string, limit int) (graph.Changes, error) {
	changes, err := r.changes(ctx, position, limit)
	if err != nil {
		r.stream.close(ctx)
		return graph.Changes{}, cmp.Or(ctx.Err(), err)
	}
	return changes, nil
}

func (r *reader) changes(ctx context.Context, position string, limit int) (changes graph.Changes, err error) {
	if position == "" {
		return changes, fmt.Errorf("%s: %w: it is empty", r.source, graph.ErrPositionLost)
	}
	if r.stream.ChangeStream == nil || r.position() != position {
		if err := r.watch(ctx, position); err != nil {
			return changes, err
		}
	}
	inserted, older, err := r.changedIDs(ctx, max(limit, 1))
	if err != nil {
		return changes, err
	}
	if _, err := r.lookUp(ctx, inserted, &changes); err != nil {
		return changes, err
	}
	found, err := r.lookUp(ctx, older, &changes)
	changes.Deleted, changes.Position = max(len(older)-found, 0), r.position()
	return changes, err
}

// changedIDs takes events off the stream, and returns each changed _id once: those of documents that are new, and
// those of documents that the caller may have seen.
func (r *reader) changedIDs(ctx context.Context, limit int) (inserted, older bson.A, err error) {
	var ids []bson.RawValue
	isOlder := map[string]bool{}
	key := func(id bson.RawValue) string { return string(byte(id.Type)) + string(id.Value) }
	// A stream that has just been opened answers at once, without having waited.
	waitUntil := time.Now().Add(changesWait / 2)
	for events, size := 0, 0; events < limit && size < mostIDBytes; {
		if r.stream.RemainingBatchLength() == 0 && (events > 0 || time.Now().After(waitUntil)) {
			break
		}
		if !r.stream.TryNext(ctx) {
			if err := r.stream.Err(); err != nil {
				return nil, nil, r.explainStream(err)
			}
			continue
		}
		kind, _ := r.stream.Current.Lookup("operationType").StringValueOK()
		id, err := r.stream.Current.LookupErr("documentKey", "_id")
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w: the collection has had a %s", r.source, graph.ErrPositionLost, kind)
		}
		was, known := isOlder[key(id)]
		isOlder[key(id)] = was || kind != "insert"
		if !known {
			ids = append(ids, id)
		}
		events, size = events+1, size+len(id.Value)+10
	}
	for _, id := range ids {
		if isOlder[key(id)] {
			older = append(older, id)
		} else {
			inserted = append(inserted, id)
		}
	}
	return inserted, older, nil
}

// lookUp adds the documents with these ids that match the user's query, and counts them.
func (r *reader) lookUp(ctx context.Context, ids bson.A, changes *graph.Changes) (found int, err error) {
	if len(ids) == 0 {
		return 0, nil
	}
	query, these := r.whole, bson.D{{Key: "_id", Value: bson.M{"$in": ids}}}
	if query.Pipeline == nil {
		query = query.Where(these)
	} else {
		query.Pipeline = slices.Concat([]bson.D{{{Key: "$match", Value: these}}}, query.Pipeline)
	}
	cursor, err := r.collection.Run(mongo.NewSessionContext(ctx, r.session), query)
	if err != nil {
		return 0, err
	}
	looked := &changed{of: r}
	if err := cursor.All(ctx, &looked.documents); err != nil || len(looked.documents) == 0 {
		return 0, r.collection.Explain(err)
	}
	// With a limit, these few rows are not taken for a whole source, which would warn of each typed field they lack.
	options := r.options
	options.Limit, options.Warn, options.Note = int64(len(looked.documents)), r.decoder.Warnings.Say, nil
	rows, err := shape.Apply(looked, options)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	for ; ; found++ {
		row, err := rows.Next(ctx)
		bad, isBad := errors.AsType[*graph.RowError](err)
		switch {
		case isBad:
			changes.Bad = append(changes.Bad, bad)
		case errors.Is(err, io.EOF):
			return found, nil
		case err != nil:
			return found, err
		default:
			changes.Rows = append(changes.Rows, row)
		}
	}
}

// changed reads the documents that were looked up.
type changed struct {
	of        *reader
	documents []bson.Raw
}

func (c *changed) Next(context.Context) (graph.Row, error) {
	if len(c.documents) == 0 {
		return graph.Row{}, io.EOF
	}
	document := c.documents[0]
	c.documents = c.documents[1:]
	return c.of.row(document, 0)
}

func (*changed) Close() error { return nil }
