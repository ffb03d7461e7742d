package sqldb

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
)

// Snapshot is the [sources.Snapshot] of every dialect. It has one connection.
type Snapshot struct {
	// Location is what the snapshot was taken of. It may hold a password.
	Location string

	dialect Dialect
	// conn is nil from a release until the next use.
	conn Conn
	// standsFor is the snapshot in whose place this one was taken for one reader, or nil.
	standsFor *Snapshot
	// wanted is what [Snapshot.Want] was given, or nil.
	wanted atomic.Pointer[func(*Table) bool]
	// released says that the snapshot is to end as soon as nobody has its turn.
	released atomic.Bool
	// takenAt is a moment just before the snapshot, by our own clock.
	takenAt time.Time
	// turn is held by whoever uses conn and schemas.
	turn    sync.Mutex
	schemas map[string][]*Table
	// retakes counts the snapshots before this one that were too old for its reader.
	retakes int
	// plain is set for the connection that reads what a snapshot can't.
	plain bool
}

// Connect takes a snapshot of the database at a location, for which the dialect was made.
func Connect(ctx context.Context, location string, dialect Dialect) (sources.Snapshot, error) {
	s, err := connect(ctx, location, dialect)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func connect(ctx context.Context, location string, dialect Dialect) (*Snapshot, error) {
	s := &Snapshot{Location: location, dialect: dialect}
	if err := s.take(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// take connects, unless the snapshot has its connection.
func (s *Snapshot) take(ctx context.Context) error {
	if s.conn != nil {
		return nil
	}
	takenAt := time.Now()
	conn, err := s.dialect.Connect(ctx)
	if err != nil {
		return err
	}
	s.conn, s.takenAt, s.schemas = conn, takenAt, map[string][]*Table{}
	return nil
}

// another takes a snapshot for a reader that this one can't serve.
func (s *Snapshot) another(ctx context.Context, dialect Dialect) (*Snapshot, error) {
	other, err := connect(ctx, s.Location, dialect)
	if err != nil {
		return nil, err
	}
	other.standsFor = cmp.Or(s.standsFor, s)
	return other, nil
}

// Close implements [sources.Snapshot].
func (s *Snapshot) Close() error {
	conn := s.conn
	if conn == nil {
		return nil
	}
	s.conn = nil
	return conn.Close()
}

// Release ends the transaction and the connection, once a reader that is open has ended. The next use takes a new snapshot.
func (s *Snapshot) Release() error {
	s.released.Store(true)
	if !s.turn.TryLock() {
		return nil
	}
	return s.endTurn()
}

func (s *Snapshot) endTurn() error {
	defer s.turn.Unlock()
	if s.released.Swap(false) {
		return s.Close()
	}
	return nil
}

// Connector is the Connect function of a dialect's package.
type Connector func(ctx context.Context, location string) (sources.Snapshot, error)

// OpenOnce returns a reader with a snapshot of its own, which it takes with connect.
func OpenOnce(ctx context.Context, location string, o sources.Options, connect Connector) (graph.RowReader, error) {
	if err := checkOptions(o); err != nil {
		return nil, err
	}
	s, err := connect(ctx, location)
	if err != nil {
		return nil, err
	}
	return s.(*Snapshot).read(ctx, o, s.Close)
}

// Open implements [sources.Snapshot].
func (s *Snapshot) Open(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
	if location != s.Location {
		return nil, graph.Usagef("a snapshot of %s can't open %s", redact.Location(s.Location), redact.Location(location))
	}
	if err := checkOptions(o); err != nil {
		return nil, err
	}
	free, release, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	caveat, ok := free.conn.(Caveat)
	if ok && caveat.Caveat() != "" {
		o.Warnf("%s", caveat.Caveat())
	}
	if free != s {
		o.Warnf("two readers of one database are open at once, so each sees it at a moment of its own")
	}
	reader, err := free.read(ctx, o, release)
	if changefeed.IsPassing(err) {
		_ = free.Release() // The connection may be lost, and another try needs a new one.
	}
	return reader, err
}

// acquire returns s, or while that is in use another snapshot.
func (s *Snapshot) acquire(ctx context.Context) (free *Snapshot, release func() error, err error) {
	if s.turn.TryLock() {
		if err := s.take(ctx); err != nil {
			return nil, nil, errors.Join(err, s.endTurn())
		}
		return s, s.endTurn, nil
	}
	free, err = s.another(ctx, s.dialect)
	if err != nil {
		return nil, nil, err
	}
	return free, free.Close, nil
}

// Each runs a small query and calls visit, if there is one, with the values of each row.
func Each(ctx context.Context, conn Conn, query string, args []any, visit func(values []any)) (columns []Column, err error) {
	cursor, err := conn.Prepare(ctx, query, args)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, cursor.Close()) }()
	columns, err = cursor.Start(ctx)
	if err != nil {
		return nil, cause(ctx, err)
	}
	values := make([]any, len(columns))
	for {
		err := cursor.Next()
		if errors.Is(err, io.EOF) {
			return columns, ctx.Err()
		} else if err != nil {
			return nil, cause(ctx, err)
		}
		for i := range values {
			values[i], _ = cursor.Value(i)
		}
		if visit != nil {
			visit(values)
		}
	}
}

// cause prefers the end of the context to the driver's account of it.
func cause(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
