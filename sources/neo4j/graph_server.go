package neo4j

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// graphServer runs a graph reader's statements. It is safe for concurrent use.
type graphServer struct {
	db      *bolt.DB
	source  origin
	onRetry func()

	mu sync.Mutex
	// A bookmark names the database's last transaction, so a different one shows a write, and needs no privilege.
	firstBookmarks neo4j.Bookmarks
	written        bool
}

// stream runs a statement that may not write, and passes on each record as it arrives.
func (s *graphServer) stream(ctx context.Context, statement string, params map[string]any, each func(values []any) error) error {
	_, err := s.streamWithSummary(ctx, statement, params, each)
	return err
}

func (s *graphServer) streamWithSummary(ctx context.Context, statement string, params map[string]any, each func([]any) error) (neo4j.ResultSummary, error) {
	ctx, abandon := context.WithCancel(ctx)
	session := s.db.Session(ctx, neo4j.AccessModeRead)
	defer session.Close(ctx)
	defer abandon() // Otherwise closing would first read all that is left of the result.
	result, err := session.Run(ctx, statement, params)
	if err != nil {
		return nil, err
	}
	for result.Next(ctx) {
		if err := each(result.Record().Values); err != nil {
			return nil, err
		}
	}
	if err := result.Err(); err != nil {
		return nil, err
	}
	summary, err := result.Consume(ctx)
	if err == nil {
		s.saw(session.LastBookmarks())
	}
	return summary, err
}

func (s *graphServer) saw(bookmarks neo4j.Bookmarks) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.firstBookmarks) == 0 {
		s.firstBookmarks = bookmarks
	}
	s.written = s.written || !slices.Equal(bookmarks, s.firstBookmarks)
}

// changed reports whether the database was written to between the first statement and the last.
func (s *graphServer) changed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.written
}

// changedByNow is changed, after one more statement.
func (s *graphServer) changedByNow(ctx context.Context) (bool, error) {
	if s.changed() {
		return true, nil
	}
	err := s.retrying(ctx, func() error {
		return s.stream(ctx, "RETURN 1", nil, func([]any) error { return nil })
	})
	return s.changed(), err
}

// mayFollow reports whether the address has no routing, and may be that of a member that follows another's writes.
func (s *graphServer) mayFollow(ctx context.Context) bool {
	if s.db.Routed() {
		return false
	}
	var copies int
	err := s.retrying(ctx, func() (err error) {
		copies, err = s.countCopies(ctx)
		return err
	})
	return err != nil || copies > 1
}

// countCopies returns how many servers have the database. It does not commit, since the bookmark of the system
// database would pass for a change.
func (s *graphServer) countCopies(ctx context.Context) (int, error) {
	session := s.db.Session(ctx, neo4j.AccessModeRead)
	defer session.Close(ctx)
	tx, err := session.BeginTransaction(ctx)
	if err != nil {
		return 0, err
	}
	address := s.db.String()
	name := address[strings.LastIndex(address, "/")+1:]
	result, err := tx.Run(ctx, "SHOW DATABASES YIELD name WHERE name = $name", map[string]any{"name": name})
	if err != nil {
		return 0, err
	}
	copies, err := result.Collect(ctx)
	return len(copies), err
}

// retrying calls attempt again after each failure that may pass.
func (s *graphServer) retrying(ctx context.Context, attempt func() error) error {
	return retry.Do(ctx, retry.Default, func() error {
		err := attempt()
		if ctx.Err() != nil || !mayPass(err) {
			return err
		}
		if s.onRetry != nil {
			s.onRetry()
		}
		return retry.Again(err, 0)
	})
}

func mayPass(err error) bool { return errors.Is(err, errVanished) || boltfault.MayPass(err) }
