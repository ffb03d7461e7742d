package mongodb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

const (
	// roundWait is how long the server holds back an empty answer, for all of a feed's streams together.
	roundWait      = 100 * time.Millisecond
	notAReplicaSet = 40573
)

// lostCodes are CappedPositionLost, InvalidResumeToken, ChangeStreamFatalError and ChangeStreamHistoryLost.
var lostCodes = []int{136, 260, 280, 286}

// feed follows some collections of one database.
type feed struct {
	connection *mongodoc.Collection
	// session makes each read see the changes that came before it.
	session  *mongo.Session
	config   changefeed.Config
	warnings store.Warnings
	tables   []*followed
	// byCollection has more than one table where several sources read a collection.
	byCollection map[string][]*followed
	// streams is one for all tables, unless the user may only watch single collections.
	streams []*stream
	// survey is nil unless the job was inferred, and reshaped says what the first copy had that the survey lacks.
	survey   *changefeed.Survey
	reshaped error
	// othersChecked is when the collections that are not followed were last looked at.
	othersChecked time.Time
	// asFollower keeps to graph.Follower: a limit may cut a transaction, and documents are read as they are now.
	asFollower bool
}

// followed is a table in a feed.
type followed struct {
	*table
	source  string
	stored  *mongodoc.Collection
	decoder mongodoc.Decoder
	// token is how far the table's changes have been given.
	token token
}

func newFeed(connection *mongodoc.Collection, session *mongo.Session, tables map[string]changefeed.Table, config changefeed.Config) *feed {
	f := &feed{connection: connection, session: session, config: config, byCollection: map[string][]*followed{}}
	f.warnings.Hear = config.Warn
	for _, source := range slices.Sorted(maps.Keys(tables)) {
		own := *tables[source].(*table)
		t := &followed{table: &own, source: source, stored: connection.Committed(own.collection)}
		t.decoder.Warnings.Hear, t.decoder.Warnings.Typed = config.Warn, t.options.Types
		t.options.Warn = t.decoder.Warnings.Say
		f.tables = append(f.tables, t)
		f.byCollection[t.collection] = append(f.byCollection[t.collection], t)
	}
	return f
}

func (f *feed) Restart(ctx context.Context) (changefeed.Positions, error) {
	f.reshaped = nil
	if err := f.start(ctx, nil); err != nil {
		return nil, f.fail(ctx, err)
	}
	return f.positions(), nil
}

func (f *feed) Resume(ctx context.Context, positions changefeed.Positions) error {
	if positions == nil {
		positions = changefeed.Positions{}
	}
	return f.fail(ctx, f.start(ctx, positions))
}

// start opens the streams at the positions, or now if those are nil.
func (f *feed) start(ctx context.Context, positions changefeed.Positions) error {
	f.closeStreams(ctx)
	f.othersChecked = time.Time{}
	for _, t := range f.tables {
		if err := t.seek(ctx, positions); err != nil {
			return err
		}
	}
	inSession := mongo.NewSessionContext(ctx, f.session)
	if err := f.openStreams(inSession); err != nil {
		return f.explainStream(err)
	}
	// The answer moves the session's time past all that lies before the streams.
	return f.connection.Explain(f.connection.Database().RunCommand(inSession, stage("ping", 1)).Err())
}

func (t *followed) seek(ctx context.Context, positions changefeed.Positions) error {
	if err := t.stored.MustExist(ctx); err != nil {
		return err
	}
	about, err := t.stored.DescribeSame(ctx)
	if err != nil {
		return err
	}
	if about.Type != "collection" {
		return graph.Usagef("%s is a %s, and only a plain collection can be followed: leave it out", t.stored, about.Type)
	}
	t.token = nil
	if positions == nil {
		return nil
	}
	t.token, err = parsePosition(positions[t.source], t.stored.Identity())
	if err != nil {
		return fmt.Errorf("%s: %w", t.stored, err)
	}
	return nil
}

func (f *feed) openStreams(ctx context.Context) error {
	if len(f.byCollection) > 1 || f.config.WholeSource {
		s, err := openStream(ctx, f.connection.Database(), f.filter(), f.tables, roundWait)
		if err == nil {
			f.streams = []*stream{s}
			return nil
		}
		if !mongodoc.HasCode(err, mongodoc.Unauthorized) {
			return err
		}
		f.warnings.Say(fmt.Sprintf("this user may not watch the database %s, so its collections are watched in turn: changes take longer, "+
			"and a transaction may arrive in parts; the role read on the database cures that", f.connection.Database().Name()))
	}
	await := max(roundWait/time.Duration(len(f.byCollection)), time.Millisecond)
	for _, tables := range f.byCollection {
		s, err := openStream(ctx, tables[0].stored, bson.M{}, tables, await)
		if err != nil {
			return err
		}
		f.streams = append(f.streams, s)
	}
	return nil
}

// filter chooses among the events of the database.
func (f *feed) filter() bson.M {
	if f.config.WholeSource {
		return bson.M{}
	}
	names := bson.M{"$in": slices.Sorted(maps.Keys(f.byCollection))}
	return bson.M{"$or": []bson.M{{"ns.coll": names}, {"to.coll": names}, {"operationType": "invalidate"}}}
}

// positions moves each table to where its stream is, unless it was resumed from further on.
func (f *feed) positions() changefeed.Positions {
	positions := changefeed.Positions{}
	for _, s := range f.streams {
		for _, t := range s.tables {
			if s.passed.isAfter(t.token) {
				t.token = s.passed
			}
			positions[t.source] = formatPosition(t.stored.Identity(), t.token)
		}
	}
	return positions
}

func (f *feed) Open(ctx context.Context, source string, options sources.Options) (graph.RowReader, error) {
	at := slices.IndexFunc(f.tables, func(t *followed) bool { return t.source == source })
	if at < 0 {
		return nil, fmt.Errorf("the source %s is not among those that are followed", source)
	}
	r, err := open(ctx, f.tables[at].location, options)
	if err != nil {
		return nil, f.fail(ctx, err)
	}
	if err := r.keyAfter(f.session); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	rows, err := shape.Apply(r, options)
	if err != nil {
		return nil, err
	}
	return checkedCopy{RowReader: rows, feed: f, table: f.tables[at]}, nil
}

// Confirm does nothing, since the server keeps its log by size and age alone.
func (*feed) Confirm(context.Context, changefeed.Positions) error { return nil }

func (f *feed) explainStream(err error) error {
	name := f.connection.Database().Name()
	if len(f.byCollection) == 1 {
		name = f.tables[0].stored.String()
	}
	switch {
	case mongodoc.HasCode(err, lostCodes...):
		return fmt.Errorf("%s: %w: %w", name, graph.ErrPositionLost, err)
	case mongodoc.HasCode(err, notAReplicaSet):
		return graph.Usagef("%s can't be followed: the server has no change stream unless it runs as a replica set, which may have one member", name)
	}
	return mongodoc.Explain(name, err)
}

// fail ends the streams if there is an error, and returns it as the caller is to see it.
func (f *feed) fail(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	f.closeStreams(ctx)
	if f.config.WholeSource && mongodoc.IsGone(err) {
		err = fmt.Errorf("%w: %s", changefeed.ErrReshaped, err.Error())
	}
	return cmp.Or(ctx.Err(), err)
}

func (f *feed) closeStreams(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), store.CloseTimeout)
	defer cancel()
	for _, s := range f.streams {
		s.close(ctx)
	}
	f.streams = nil
}

func (f *feed) Close() error {
	f.closeStreams(context.Background())
	f.session.EndSession(context.Background())
	return f.connection.Close()
}
