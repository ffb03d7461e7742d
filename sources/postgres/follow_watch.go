package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

const (
	// watchInterval is how often the catalog is asked for what the log does not tell.
	watchInterval = 2 * time.Second
	// watchTimeout is when a server that does not answer counts as gone.
	watchTimeout = time.Minute
)

// watcher looks at the tables, the publication and the slot on a connection of its own, also while the engine is busy.
type watcher struct {
	pg      *pgconn.PgConn
	cancel  context.CancelFunc
	stopped chan struct{}
	// fault is why it has stopped by itself. It may be read once stopped is closed.
	fault error
	// logEnd is where the server's log ended at the last look.
	logEnd atomic.Uint64
}

// watch takes a first look, and starts the watcher.
func (f *feed) watch(ctx context.Context) error {
	pg, err := f.dialect.session(ctx)
	if err != nil {
		return err
	}
	w := &watcher{pg: pg, stopped: make(chan struct{})}
	at, replication := f.at, f.replication.Conn()
	if err := f.look(ctx, w, at); err != nil {
		hangUp(pg)
		return err
	}
	ctx, w.cancel = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		for w.fault == nil && retry.Sleep(ctx, watchInterval) == nil {
			w.fault = f.look(ctx, w, at)
		}
		close(w.stopped)
		if ctx.Err() == nil {
			// A server that shuts down has ended this connection, and would wait until the stream is read and confirmed.
			_ = replication.Close()
		}
	}()
	f.watcher = w
	return nil
}

// stop takes a nil watcher too.
func (w *watcher) stop() {
	if w != nil {
		w.cancel()
		<-w.stopped
		hangUp(w.pg)
	}
}

// err returns what the watcher has found wrong, or nil.
func (w *watcher) err() error {
	select {
	case <-w.stopped:
		return w.fault
	default:
		return nil
	}
}

func (f *feed) look(ctx context.Context, w *watcher, at position) error {
	ctx, cancel := context.WithTimeout(ctx, watchTimeout)
	defer cancel()
	err := f.checkTables(ctx, w.pg)
	if err == nil {
		err = f.checkPublication(ctx, w.pg, at)
	}
	if err == nil {
		err = f.measureLog(ctx, w)
	}
	if err != nil && ctx.Err() != nil {
		return changefeed.Passing(fmt.Errorf("PostgreSQL has not answered for %s", watchTimeout))
	}
	return err
}

func (f *feed) checkPublication(ctx context.Context, pg *pgconn.PgConn, at position) error {
	digest, err := f.publicationDigest(ctx, pg)
	if err == nil && digest != at.publication {
		return lost("the publication %s has been changed or dropped", f.publication)
	}
	return err
}

func (f *feed) measureLog(ctx context.Context, w *watcher) error {
	s, err := findSlot(ctx, w.pg, f.slot)
	if err != nil {
		return err
	}
	if s != nil {
		f.config.Retained(s.Retained)
	}
	rows, err := query(ctx, w.pg, "SELECT pg_catalog.pg_current_wal_flush_lsn()")
	if err != nil {
		return err
	}
	end, err := pglogrepl.ParseLSN(rows[0][0])
	w.logEnd.Store(uint64(end))
	return err
}

// checkTables fails with changefeed.ErrReshaped unless the tables are as they were when the sources were opened.
func (f *feed) checkTables(ctx context.Context, pg *pgconn.PgConn) error {
	err := f.checkLayouts(ctx, pg)
	if errors.Is(err, changefeed.ErrReshaped) {
		f.withdrawUnfit(ctx, pg)
	}
	if err != nil || !f.config.WholeSource {
		return err
	}
	rows, err := query(ctx, pg, tables+`SELECT t.nspname, t.relname FROM tables t
		WHERE NOT t.derived AND EXISTS (SELECT FROM pg_catalog.pg_attribute a WHERE a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped)`, "")
	for _, row := range rows {
		if !f.known[[2]string(row)] && f.sources[0].Wants(&sqldb.Table{Schema: row[0], Name: row[1]}) {
			return fmt.Errorf("%w: %s.%s is new", changefeed.ErrReshaped, row[0], row[1])
		}
	}
	return err
}

func (f *feed) checkLayouts(ctx context.Context, pg *pgconn.PgConn) error {
	var oids []uint32
	for _, l := range f.layouts {
		oids = append(oids, l.whole().OID)
	}
	now, err := readLayouts(ctx, pg, oids)
	if err != nil {
		return err
	}
	for _, l := range f.layouts {
		current := now[l.whole().OID]
		if current == nil {
			return fmt.Errorf("%w: %s is gone", changefeed.ErrReshaped, l.whole().Name)
		}
		if current.digest != l.digest {
			return altered(l.whole().Name)
		}
	}
	return nil
}

func altered(table string) error {
	return fmt.Errorf("%w: %s has been altered", changefeed.ErrReshaped, table)
}

func (f *feed) tablesDigest() string {
	var digests []byte
	for _, l := range f.layouts {
		digests = append(digests, l.digest[:]...)
	}
	return shortDigest(string(digests))
}

// asReshaped takes a statement's failure to find a table, a column or a type for what it is.
func asReshaped(err error) error {
	if hasState(err, undefinedColumn, undefinedTable, undefinedObject) {
		return fmt.Errorf("%w: %w", changefeed.ErrReshaped, err)
	}
	return err
}
