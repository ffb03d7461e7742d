package mongodb

import (
	"context"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
)

// fullPageBytes is well below the 16 MB at which the server ends a page.
const fullPageBytes = 8 << 20

// event is one entry of a change stream. It holds no document, with which it could pass the server's limit of size.
type event struct {
	kind, collection string
	// renamedTo is the name that a renaming has given the collection.
	renamedTo string
	// id is that of the document, if the event is about one.
	id bson.RawValue
	// time is the same for all events of a transaction.
	time bson.Timestamp
	// token is the event's own, and passed is where the stream is once the event has been taken.
	token, passed token
}

// watchable is a database or a collection.
type watchable interface {
	Watch(ctx context.Context, pipeline any, how ...options.Lister[options.ChangeStreamOptions]) (*mongo.ChangeStream, error)
}

// stream is a change stream whose next event can be seen before it is taken.
type stream struct {
	changes *mongo.ChangeStream
	tables  []*followed
	// passed is how far the events have been taken.
	passed token
	next   *event
	// pageEvents and pageBytes measure the server's last answer.
	pageEvents, pageBytes int
}

// openStream starts after the earliest of the tables' tokens, or now if they have none. A request to the server waits
// for an event as long as await.
func openStream(ctx context.Context, source watchable, filter bson.M, tables []*followed, await time.Duration) (*stream, error) {
	s := &stream{tables: tables, passed: tables[0].token}
	for _, t := range tables {
		if s.passed.isAfter(t.token) {
			s.passed = t.token
		}
	}
	how := options.ChangeStream().SetMaxAwaitTime(await).SetBatchSize(defaultPageSize)
	if s.passed != nil {
		how.SetResumeAfter(bson.Raw(s.passed))
	}
	fields := bson.M{"operationType": 1, "documentKey._id": 1, "ns.coll": 1, "to.coll": 1, "clusterTime": 1}
	var err error
	s.changes, err = source.Watch(ctx, []bson.D{stage("$match", filter), stage("$project", fields)}, how)
	if err != nil {
		return nil, err
	}
	// The token for now is known if the first page is empty. Otherwise it is that of the first event, which the copy
	// that follows will see.
	for s.passed == nil {
		if _, err := s.peek(ctx, true); err != nil {
			s.close(ctx)
			return nil, err
		}
		s.take()
	}
	return s, nil
}

// peek returns the next event, or nil. If none is at hand, it asks the server only if told to.
func (s *stream) peek(ctx context.Context, ask bool) (*event, error) {
	isPageDone := s.changes.RemainingBatchLength() == 0
	if s.next != nil || isPageDone && !ask {
		return s.next, nil
	}
	if isPageDone {
		s.pageEvents, s.pageBytes = 0, 0
	}
	if !s.changes.TryNext(ctx) {
		s.passed = token(s.changes.ResumeToken())
		return nil, s.changes.Err()
	}
	raw := s.changes.Current
	s.pageEvents++
	s.pageBytes += len(raw)
	e := &event{id: raw.Lookup("documentKey", "_id"), token: raw.Lookup("_id").Value, passed: token(s.changes.ResumeToken())}
	e.kind, _ = raw.Lookup("operationType").StringValueOK()
	e.collection, _ = raw.Lookup("ns", "coll").StringValueOK()
	e.renamedTo, _ = raw.Lookup("to", "coll").StringValueOK()
	e.time.T, e.time.I, _ = raw.Lookup("clusterTime").TimestampOK()
	s.next = e
	return e, nil
}

// take moves past the event that peek has returned, if any.
func (s *stream) take() {
	if s.next != nil {
		s.passed, s.next = s.next.passed, nil
	}
}

// wasPageFull reports whether the server may have had more events than its last answer held.
func (s *stream) wasPageFull() bool {
	return s.pageEvents >= defaultPageSize || s.pageBytes >= fullPageBytes
}

func (s *stream) close(ctx context.Context) {
	_ = s.changes.Close(ctx) // A server that can't be told frees the stream with its session.
}
