package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
)

const (
	// heartbeat is how often the server hears that the stream's reader is alive.
	heartbeat = time.Second
	// longestRead is how soon a read that waits notices the end of its context.
	longestRead = 100 * time.Millisecond
)

// stream is a replication connection on which the server sends its log. It is read only when changes are asked for,
// so during a pause they wait in the server.
type stream struct {
	pg            *pgconn.PgConn
	stopHeartbeat func()
	// unread is a message to give again.
	unread any

	// sending guards confirmed and the connection's sending half.
	sending   sync.Mutex
	confirmed pglogrepl.LSN
}

// progress is a message that says that all transactions which commit before a place have been sent.
type progress pglogrepl.LSN

var errMalformedLog = errors.New("the server's log has a message that PostgreSQL's pgoutput would not send; connect to PostgreSQL directly, with no proxy")

// startStream asks for the changes after the feed's position.
func (f *feed) startStream(ctx context.Context) error {
	if _, err := slotAt(ctx, f.sql, f.at); err != nil {
		return err
	}
	options := pglogrepl.StartReplicationOptions{
		Mode:       pglogrepl.LogicalReplication,
		PluginArgs: []string{"proto_version '1'", "publication_names " + sqldb.Quote("'", quote(f.publication), "'")},
	}
	err := onceFree(ctx, func() error {
		// The server starts at the slot's confirmed place, if that is later.
		err := pglogrepl.StartReplication(ctx, f.replication, quote(f.slot), f.at.copied, options)
		if hasState(err, objectInUse) {
			return errors.Join(err, awaitReady(ctx, f.replication))
		}
		return err
	})
	if err != nil {
		return streamFailure(err)
	}
	// Nobody else can move the slot now.
	confirmed, err := slotAt(ctx, f.sql, f.at)
	if err != nil {
		return err
	}
	s := &stream{pg: f.replication, confirmed: confirmed}
	s.stopHeartbeat = store.KeepAlive(heartbeat, func(context.Context) {
		_ = s.confirm(0) // A broken connection fails its next read.
	})
	f.stream = s
	return f.passOverKnown(ctx, max(confirmed, f.at.copied))
}

// awaitReady reads what is left of a command that has failed.
func awaitReady(ctx context.Context, pg *pgconn.PgConn) error {
	for {
		message, err := pg.ReceiveMessage(ctx)
		_, ready := message.(*pgproto3.ReadyForQuery)
		if ready || err != nil {
			return err
		}
	}
}

func streamFailure(err error) error {
	if hasState(err, undefinedObject, notInState) {
		return lost("%v", err)
	}
	return fmt.Errorf("reading PostgreSQL's log: %w", explain(err))
}

// stop takes a nil stream too.
func (s *stream) stop() {
	if s != nil {
		s.stopHeartbeat()
	}
}

// confirm tells the server the latest place that has been confirmed.
func (s *stream) confirm(place pglogrepl.LSN) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.confirmed = max(s.confirmed, place)
	err := s.pg.Conn().SetWriteDeadline(time.Now().Add(watchTimeout))
	if err == nil {
		err = pglogrepl.SendStandbyStatusUpdate(context.Background(), s.pg, pglogrepl.StandbyStatusUpdate{WALWritePosition: s.confirmed})
	}
	if err != nil {
		return changefeed.Passing(fmt.Errorf("confirming changes to PostgreSQL: %w", store.NotEOF(err)))
	}
	return nil
}

// isBuffered reports whether a message has begun to arrive.
func (s *stream) isBuffered() bool { return s.unread != nil || s.pg.Frontend().ReadBufferLen() > 0 }

// receive returns a pglogrepl.Message or a progress, or nil if none has come within a wait or [longestRead].
func (s *stream) receive(wait time.Duration) (any, error) {
	unread := s.unread
	if unread != nil {
		s.unread = nil
		return unread, nil
	}
	err := s.pg.Conn().SetReadDeadline(time.Now().Add(min(wait, longestRead)))
	var message pgproto3.BackendMessage
	if err == nil {
		message, err = s.pg.Frontend().Receive()
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, nil
	}
	if err != nil {
		return nil, changefeed.Passing(fmt.Errorf("the connection to PostgreSQL's log was lost: %w", store.NotEOF(err)))
	}
	switch message := message.(type) {
	case *pgproto3.CopyData:
		return parseCopyData(message.Data)
	case *pgproto3.ErrorResponse:
		return nil, streamFailure(pgconn.ErrorResponseToPgError(message))
	case *pgproto3.CopyDone, *pgproto3.CommandComplete:
		return nil, changefeed.Passing(errors.New("PostgreSQL has stopped sending its log, as it does when it shuts down"))
	}
	return nil, nil
}

func parseCopyData(data []byte) (message any, err error) {
	defer func() {
		if recover() != nil { // The library trusts the lengths in a message.
			message, err = nil, errMalformedLog
		}
	}()
	if data[0] == pglogrepl.PrimaryKeepaliveMessageByteID {
		keepalive, err := pglogrepl.ParsePrimaryKeepaliveMessage(data[1:])
		return progress(keepalive.ServerWALEnd), err
	}
	logged, err := pglogrepl.ParseXLogData(data[1:])
	if err != nil {
		return nil, err
	}
	return pglogrepl.Parse(logged.WALData)
}

// receive is that of the stream, which also ends with the context and with what the watcher finds.
func (f *feed) receive(ctx context.Context, wait time.Duration) (any, error) {
	message, err := f.stream.receive(wait)
	return message, cmp.Or(f.watcher.err(), err, ctx.Err())
}

// passOverKnown reads from where the slot starts up to the position. The last transaction there must be the one that
// the position names, or else the database has been restored from a copy of its files, and has gone another way since.
func (f *feed) passOverKnown(ctx context.Context, from pglogrepl.LSN) error {
	var want, last commit
	if f.at.last.end > from {
		want = f.at.last
	}
	hasChanges := false
	for from < f.at.read {
		message, err := f.receive(ctx, longestRead)
		if err != nil {
			return err
		}
		switch message := message.(type) {
		case progress:
			from = max(from, pglogrepl.LSN(message))
		case *pglogrepl.BeginMessage:
			hasChanges = false
			if message.FinalLSN >= f.at.read {
				f.stream.unread, from = message, message.FinalLSN
			}
		case *pglogrepl.RelationMessage:
			err = f.describe(message)
		case *pglogrepl.InsertMessage, *pglogrepl.UpdateMessage, *pglogrepl.DeleteMessage, *pglogrepl.TruncateMessage:
			hasChanges = true
		case *pglogrepl.CommitMessage:
			from = message.TransactionEndLSN
			if hasChanges {
				last = commitOf(message)
			}
		}
		if err != nil {
			return err
		}
	}
	if last != want {
		return lost("the log no longer has the changes that were read from it, so the database has been restored")
	}
	return nil
}

func commitOf(message *pglogrepl.CommitMessage) commit {
	return commit{end: message.TransactionEndLSN, micros: message.CommitTime.UnixMicro()}
}
