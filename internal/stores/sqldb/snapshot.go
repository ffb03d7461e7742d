package sqldb

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/sources"
)

// Snapshot is the [sources.Snapshot] of every dialect. It has one connection.
type Snapshot struct {
	// Location is what the snapshot was taken of. It may hold a password.
	Location string

	dialect Dialect
	conn    Conn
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
	takenAt := time.Now()
	conn, err := dialect.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return &Snapshot{Location: location, dialect: dialect, conn: conn, takenAt: takenAt, schemas: map[string][]*Table{}}, nil
}

// Close implements [sources.Snapshot].
func (s *Snapshot) Close() error { return s.conn.Close() }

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
	caveat, ok := s.conn.(Caveat)
	if ok && caveat.Caveat() != "" {
		o.Warnf("%s", caveat.Caveat())
	}
	free, release, err := s.acquire(ctx)
	if err != nil {
		return nil, err
	}
	if free != s {
		o.Warnf("two readers of one database are open at once, so each sees it at a moment of its own")
	}
	return free.read(ctx, o, release)
}

// acquire returns s, or while that is in use another snapshot.
func (s *Snapshot) acquire(ctx context.Context) (free *Snapshot, release func() error, err error) {
	if s.turn.TryLock() {
		return s, func() error { s.turn.Unlock(); return nil }, nil
	}
	free, err = connect(ctx, s.Location, s.dialect)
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
