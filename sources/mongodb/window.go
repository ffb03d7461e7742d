package mongodb

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
)

// mostIDBytes bounds the ids that wait to be looked up, and keeps that query well below the server's 16 MB.
const mostIDBytes = 1 << 20

// window turns events into the changes of one call of Next.
type window struct {
	*feed
	visit func(changefeed.Change) error
	// room is how many more events are wanted, and more says that some were left for lack of it.
	room int
	more bool
	// hasChanges says that an event was about a followed document, and sawOthers that one was about a collection that may be new.
	hasChanges, sawOthers bool
	// time is that of the last event.
	time    bson.Timestamp
	waiting map[*followed]*changedDocuments
	idBytes int
}

// changedDocuments holds each changed document of a table once, in the order of their first events.
type changedDocuments struct {
	inOrder []*changedDocument
	byKey   map[string]*changedDocument
}

type changedDocument struct {
	id  bson.RawValue
	key string
	// isNew says that the first event was an insert, and isDeleted that the last was a deletion.
	isNew, isDeleted bool
	isFound          bool
}

func (f *feed) Next(ctx context.Context, limit changefeed.Limit, visit func(changefeed.Change) error) (changefeed.Window, error) {
	w := &window{feed: f, visit: visit, room: max(limit.Changes, 1), waiting: map[*followed]*changedDocuments{}}
	if err := w.fill(ctx, time.Now().Add(limit.Wait)); err != nil {
		return changefeed.Window{}, f.fail(ctx, err)
	}
	return changefeed.Window{Positions: f.positions(), More: w.more}, nil
}

func (w *window) fill(ctx context.Context, deadline time.Time) error {
	if len(w.streams) == 0 {
		return errors.New("the change stream has not been resumed")
	}
	if w.reshaped != nil {
		return w.reshaped
	}
	for {
		for _, s := range w.streams {
			if err := w.read(ctx, s); err != nil {
				return err
			}
		}
		if w.sawOthers || time.Since(w.othersChecked) > othersInterval {
			w.sawOthers = false
			if err := w.checkOthers(ctx); err != nil {
				return err
			}
		}
		if w.hasChanges || time.Now().After(deadline) {
			break
		}
	}
	// The next window begins with another stream, so that a busy one can't keep the others waiting.
	w.streams = append(w.streams[1:], w.streams[0])
	return nil
}

// read asks a stream for events, and takes those at hand while there is room, and the rest of their last transaction.
func (w *window) read(ctx context.Context, s *stream) error {
	for ask := true; ; ask = s.wasPageFull() {
		e, err := s.peek(ctx, ask)
		if err != nil {
			return w.explainStream(err)
		}
		if e == nil {
			break
		}
		if w.room <= 0 && (w.asFollower || !e.time.Equal(w.time)) {
			w.more = true
			break
		}
		s.take()
		if err := w.add(ctx, e); err != nil {
			return err
		}
	}
	return w.flush(ctx)
}

func (w *window) add(ctx context.Context, e *event) error {
	w.time = e.time
	tables := w.byCollection[e.collection]
	if e.id.IsZero() {
		return w.checkRemoval(e)
	}
	if len(tables) == 0 {
		w.sawOthers = w.sawOthers || w.survey.Awaits(e.collection)
		return nil
	}
	for _, t := range tables {
		if e.token.isAfter(t.token) {
			w.note(t, e)
		}
	}
	if w.idBytes < mostIDBytes {
		return nil
	}
	return w.flush(ctx)
}

// checkRemoval fails if an event that is about no document has taken a followed collection away.
func (w *window) checkRemoval(e *event) error {
	w.sawOthers = true
	for _, t := range w.tables {
		isHit := e.kind == "invalidate" || t.collection == e.collection || t.collection == e.renamedTo
		if isHit && e.token.isAfter(t.token) {
			return mongodoc.Gone(fmt.Errorf("the collection %s has had a %s", t.stored, e.kind))
		}
	}
	return nil
}

func (w *window) note(t *followed, e *event) {
	changed := w.waiting[t]
	if changed == nil {
		changed = &changedDocuments{byKey: map[string]*changedDocument{}}
		w.waiting[t] = changed
	}
	key := keyText(e.id)
	document := changed.byKey[key]
	if document == nil {
		document = &changedDocument{id: e.id, key: key, isNew: e.kind == "insert"}
		changed.byKey[key] = document
		changed.inOrder = append(changed.inOrder, document)
		w.idBytes += len(e.id.Value) + len(key)
	}
	document.isDeleted = e.kind == "delete"
	w.hasChanges = true
	w.room--
}

// flush gives the changes of the documents that wait.
func (w *window) flush(ctx context.Context) error {
	for _, t := range w.tables {
		changed := w.waiting[t]
		if changed == nil {
			continue
		}
		if err := w.givePuts(ctx, t, changed); err != nil {
			return err
		}
		if err := w.giveDeletes(ctx, t, changed); err != nil {
			return err
		}
	}
	clear(w.waiting)
	w.idBytes = 0
	return nil
}

// givePuts gives the changed documents that pass the source's query.
func (w *window) givePuts(ctx context.Context, t *followed, changed *changedDocuments) error {
	var ids []bson.RawValue
	for _, document := range changed.inOrder {
		if !document.isDeleted {
			ids = append(ids, document.id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	snapshot, err := w.connection.Database().Client().StartSession(options.Session().SetSnapshot(true).SetSnapshotTime(w.time))
	if err != nil {
		return t.stored.Explain(err)
	}
	defer snapshot.EndSession(ctx)
	results, err := w.lookUp(ctx, t, ids, snapshot)
	if err != nil {
		return err
	}
	defer results.Close(ctx)
	for results.Next(ctx) {
		change, err := w.put(ctx, t, results.Current)
		if err != nil {
			return err
		}
		document := changed.byKey[change.Row.Origin.Key]
		if document != nil {
			document.isFound = true
		}
		if err := w.visit(change); err != nil {
			return err
		}
	}
	return t.stored.Explain(results.Err())
}

func (w *window) put(ctx context.Context, t *followed, result bson.Raw) (changefeed.Change, error) {
	change := changefeed.Change{Kind: changefeed.Put, Source: t.source}
	change.Row, change.Err = t.query.row(&t.decoder, t.stored.String(), result)
	change.Key = t.KeyOf(change.Row)
	if err := change.Shape(ctx, t.options); err != nil || change.Err != nil {
		return change, err
	}
	return change, w.checkFields(t, change.Row)
}

// lookUp reads documents as they were at the last event, so that no part of a later transaction shows. A server can do
// that since MongoDB 5.0, and for five minutes. Otherwise they are read as they are now.
func (w *window) lookUp(ctx context.Context, t *followed, ids []bson.RawValue, snapshot *mongo.Session) (*mongo.Cursor, error) {
	query := t.query.only(ids)
	query.PageSize = defaultPageSize
	if !w.asFollower {
		results, err := t.stored.Run(mongo.NewSessionContext(ctx, snapshot), query)
		if err == nil || changefeed.IsPassing(err) && !mongodoc.HasCode(err, mongodoc.SnapshotTooOld) {
			return results, err
		}
	}
	return t.stored.Run(mongo.NewSessionContext(ctx, w.session), query)
}

// giveDeletes gives the changed documents that were not found.
func (w *window) giveDeletes(ctx context.Context, t *followed, changed *changedDocuments) error {
	isChecked := false
	for _, document := range changed.inOrder {
		if document.isFound || document.isNew && !document.isDeleted {
			continue
		}
		// A collection that has been dropped since the event answers as if the document had left the query.
		if !document.isDeleted && !isChecked {
			if err := t.stored.MustRemain(ctx); err != nil {
				return err
			}
			isChecked = true
		}
		if err := w.visit(changefeed.Change{Kind: changefeed.Delete, Source: t.source, Key: []any{document.key}}); err != nil {
			return err
		}
	}
	return nil
}
