package sqldb

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

// grace is how long Close passes over remaining rows before it has the query stopped, which costs a connection.
const grace = 50 * time.Millisecond

// read returns a reader, for which the caller has taken the snapshot's turn. release is called in any case, once the
// connection is no longer needed.
func (s *Snapshot) read(ctx context.Context, o sources.Options, release func() error) (graph.RowReader, error) {
	if err := s.checkFollowOptions(o); err != nil {
		return nil, errors.Join(err, release())
	}
	p, err := s.plan(ctx, o)
	if err != nil {
		return nil, errors.Join(err, release())
	}
	if p.hasHints() && !s.plain {
		if err := release(); err != nil {
			return nil, err
		}
		return s.readWithoutSnapshot(ctx, o, p.source)
	}
	cursor, err := s.conn.Prepare(ctx, p.statement, p.args)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", p.source, cause(ctx, err)), release())
	}
	found, err := s.inspect(ctx, p)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", p.source, cause(ctx, err)), cursor.Close(), release())
	}
	if found.Rewritten != "" {
		if err := errors.Join(cursor.Close(), release()); err != nil {
			return nil, err
		}
		return s.readAfresh(ctx, o, found.Rewritten)
	}
	r := &reader{snapshot: s, cursor: cursor, release: release, rows: rowMaker{plan: p, o: o}}
	if found.Hidden != "" {
		r.warnPartial(found.Hidden)
	}
	r.running, r.stop = context.WithCancel(context.Background())
	if p.since != nil {
		return newerRows(r, o)
	}
	return shape.Apply(r, o)
}

// reader starts its query at the first Next, so that Open never waits for rows.
type reader struct {
	snapshot *Snapshot
	cursor   Cursor
	release  func() error
	rows     rowMaker
	started  bool
	// skipsOlder says that a listing has asked for the newer rows, which the server can't select exactly.
	skipsOlder bool
	// dangling holds the faults of the last row's lookups.
	dangling []error
	// partial says why the rows may not be all.
	partial string
	// err ends the stream.
	err error

	// running is the life of the query, which stop ends.
	running context.Context
	stop    context.CancelFunc
	// The context of Next calls stop if it ends while Next waits. It is watched once, not for each row.
	watched <-chan struct{}
	unwatch func()
	waiting atomic.Bool
}

func (r *reader) Next(ctx context.Context) (graph.Row, error) {
	r.watch(ctx)
	r.waiting.Store(true)
	defer r.waiting.Store(false)
	if err := ctx.Err(); err != nil {
		return graph.Row{}, err
	}
	if len(r.dangling) > 0 {
		fault := r.dangling[0]
		r.dangling = r.dangling[1:]
		return graph.Row{}, fault
	}
	if r.err != nil {
		return graph.Row{}, r.err
	}
	row, err := r.nextRow()
	for r.skipsOlder && err == nil && r.rows.isOlder(row.Values) {
		row, err = r.nextRow()
	}
	_, oneRow := errors.AsType[*graph.RowError](err)
	if err != nil && !oneRow {
		r.end(ctx, err)
		return graph.Row{}, r.err
	}
	return row, err
}

func (r *reader) nextRow() (row graph.Row, err error) {
	err = r.advance()
	if err != nil {
		return row, err
	}
	row, r.dangling, err = r.rows.make(r.cursor)
	return row, err
}

// Columns implements shape.Table.
func (r *reader) Columns() []string { return r.rows.names }

func (r *reader) advance() error {
	if !r.started {
		r.started = true
		columns, err := r.cursor.Start(r.running)
		if err == nil {
			err = r.rows.describe(columns)
		}
		if errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		}
		if err != nil {
			return err
		}
	}
	return r.cursor.Next()
}

// end frees the connection as soon as the stream is over, and keeps the reason for later calls.
func (r *reader) end(ctx context.Context, err error) {
	switch {
	case r.running.Err() != nil: // A server may end a stopped query as if it were complete.
		r.err = cause(ctx, context.Canceled)
	case err == io.EOF: //nolint:errorlint // A wrapped EOF is a lost connection.
		r.err = io.EOF
		if err := r.passOnRemarks(ctx); err != nil {
			r.err = fmt.Errorf("reading %s: asking whether the result was whole: %w", r.rows.source, store.NotEOF(cause(ctx, err)))
		}
	case errors.Is(err, io.EOF):
		r.err = fmt.Errorf("reading %s: the connection was lost after %d rows", r.rows.source, r.rows.count)
	case r.rows.count == 0:
		r.err = fmt.Errorf("reading %s: %w", r.rows.source, err)
	default:
		r.err = fmt.Errorf("reading %s, after %d rows: %w", r.rows.source, r.rows.count, err)
	}
	_ = r.free() // The stream's own outcome is what counts.
}

func (r *reader) watch(ctx context.Context) {
	if ctx.Done() == r.watched {
		return
	}
	if r.unwatch != nil {
		r.unwatch()
	}
	r.watched, r.unwatch = ctx.Done(), Watch(ctx, func() {
		if r.waiting.Load() {
			r.stop()
		}
	})
}

// Watch calls f in a goroutine of its own if ctx ends. Once unwatch has returned, f neither runs nor will.
func Watch(ctx context.Context, f func()) (unwatch func()) {
	done := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(done)
		f()
	})
	return func() {
		if !stop() {
			<-done
		}
	}
}

func (r *reader) Close() error {
	r.watch(context.Background())
	if r.err == nil {
		r.err = errors.New("the reader is closed")
	}
	return r.free()
}

func (r *reader) free() error {
	if r.cursor == nil {
		return nil
	}
	timer := time.AfterFunc(grace, r.stop)
	_ = r.cursor.Close() // Nothing was written, and a connection that is lost fails its next user.
	timer.Stop()
	r.stop()
	r.cursor = nil
	return errors.Join(r.rows.close(), r.release())
}
