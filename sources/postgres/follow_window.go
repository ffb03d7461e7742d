package postgres

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pglogrepl"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// linger is how long a window that has changes waits, in all, for further transactions.
const linger = 5 * time.Millisecond

// window is one call of Next.
type window struct {
	*feed
	visit func(changefeed.Change) error
	// changes counts those of the feed's tables.
	changes int
	// open is the transaction that is being read, or nil.
	open *transaction
	// unseen are the transactions that a query must see before it fills in for their changes.
	unseen []uint32
}

type transaction struct {
	id         uint32
	hasChanges bool
	// freed has the lookups in whose target it has updated or deleted a row.
	freed map[*referrer]bool
}

func (f *feed) Next(ctx context.Context, limit changefeed.Limit, visit func(changefeed.Change) error) (changefeed.Window, error) {
	w := &window{feed: f, visit: visit}
	if err := w.read(ctx, limit); err != nil {
		return changefeed.Window{}, f.orDisconnect(ctx, f.causeOf(ctx, err))
	}
	more := w.changes >= limit.Changes && f.stream.isBuffered() || uint64(f.at.read) < f.watcher.logEnd.Load()
	return changefeed.Window{Positions: f.positions(), More: more}, nil
}

// causeOf looks at the tables before a failure leads to a new copy, which must know if they have changed. Dropping one
// also changes the publication, for example.
func (f *feed) causeOf(ctx context.Context, failure error) error {
	if !errors.Is(failure, graph.ErrPositionLost) && !errors.Is(failure, changefeed.ErrReshaped) {
		return failure
	}
	err := f.checkTables(ctx, f.sql)
	if errors.Is(err, changefeed.ErrReshaped) {
		return err
	}
	return failure
}

func (w *window) read(ctx context.Context, limit changefeed.Limit) error {
	if err := w.ensureStream(ctx); err != nil {
		return err
	}
	firstWait, laterWait := max(limit.Wait, linger), linger
	for w.open != nil || w.changes < max(limit.Changes, 1) {
		left := &laterWait
		if w.changes == 0 {
			left = &firstWait
		}
		if w.open == nil && *left <= 0 {
			break
		}
		message, err := w.await(ctx, left)
		if err == nil {
			err = w.take(ctx, message)
		}
		if err != nil {
			return err
		}
	}
	for _, s := range w.sources {
		if err := w.flush(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// ensureStream ends the copy. The stream starts only now, so that a server never waits for the first load.
func (f *feed) ensureStream(ctx context.Context) error {
	if f.watcher == nil {
		return errors.New("the feed must be restarted or resumed first")
	}
	if err := f.watcher.err(); err != nil {
		return err
	}
	if f.stream != nil {
		return nil
	}
	f.endCopy()
	return f.startStream(ctx)
}

// await returns the next message, or nil. A wait between transactions is taken off the time that is left.
func (w *window) await(ctx context.Context, left *time.Duration) (any, error) {
	if w.open != nil || w.stream.isBuffered() && w.changes > 0 {
		return w.receive(ctx, longestRead)
	}
	start := time.Now()
	message, err := w.receive(ctx, *left)
	*left -= time.Since(start)
	return message, err
}

func (w *window) take(ctx context.Context, message any) error {
	if w.open == nil && needsTransaction(message) {
		return errMalformedLog
	}
	switch message := message.(type) {
	case progress:
		if w.open == nil {
			w.at.read = max(w.at.read, pglogrepl.LSN(message))
		}
	case *pglogrepl.BeginMessage:
		w.open = &transaction{id: message.Xid}
	case *pglogrepl.CommitMessage:
		w.at.read = message.TransactionEndLSN
		if w.open.hasChanges {
			w.at.last = commitOf(message)
		}
		w.open = nil
	case *pglogrepl.RelationMessage:
		return w.describe(message)
	case *pglogrepl.InsertMessage:
		return w.rowChanged(ctx, message.RelationID, rowChange{after: message.Tuple, inserted: true})
	case *pglogrepl.UpdateMessage:
		return w.rowChanged(ctx, message.RelationID, rowChange{before: message.OldTuple, after: message.NewTuple})
	case *pglogrepl.DeleteMessage:
		return w.rowChanged(ctx, message.RelationID, rowChange{before: message.OldTuple})
	case *pglogrepl.TruncateMessage:
		return w.truncated(ctx, message.RelationIDs)
	}
	return nil
}

func needsTransaction(message any) bool {
	switch message.(type) {
	case *pglogrepl.CommitMessage, *pglogrepl.InsertMessage, *pglogrepl.UpdateMessage, *pglogrepl.DeleteMessage, *pglogrepl.TruncateMessage:
		return true
	}
	return false
}
