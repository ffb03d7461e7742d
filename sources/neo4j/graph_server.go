package neo4j

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// graphServer runs a graph reader's statements. It is safe for concurrent use.
type graphServer struct {
	db      *bolt.DB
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

func mayPass(err error) bool {
	if refusal, ok := errors.AsType[*neo4j.Neo4jError](err); ok {
		return neo4j.IsRetryable(refusal) || refusal.Code == boltfault.EntityNotFound // It is not found the next time.
	}
	return boltfault.ConnectionLost(err)
}
