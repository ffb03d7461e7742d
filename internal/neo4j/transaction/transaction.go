// Package transaction runs statements in Neo4j, adds up what they change, and classifies their errors.
package transaction

import (
	"context"
	"fmt"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// Settings are the server-side settings of a transaction.
type Settings struct {
	// Timeout is left to the server if it is 0.
	Timeout  time.Duration
	Metadata map[string]any
}

func (s Settings) apply(config *neo4j.TransactionConfig) {
	config.Metadata = s.Metadata
	if s.Timeout > 0 {
		config.Timeout = s.Timeout
	}
}

// Run runs work in one transaction, once. Its error is a *pipeline.Fault if the run may get past it. With
// boltfault.ErrUnknownOutcome, the counts are those that hold if the commit went through.
func Run(ctx context.Context, db *bolt.DB, settings Settings, work func(*Tx) error) (pipeline.Counts, error) {
	counts, err := run(ctx, db, settings, work)
	return counts, withRoomCheck(db, err)
}

func run(ctx context.Context, db *bolt.DB, settings Settings, work func(*Tx) error) (pipeline.Counts, error) {
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	start := time.Now()
	open, err := session.BeginTransaction(ctx, settings.apply)
	if err != nil {
		return pipeline.Counts{}, boltfault.Classify(ctx, err)
	}
	defer open.Close(ctx)
	tx := Wrap(open)
	err = work(tx)
	timedOut := settings.Timeout > 0 && time.Since(start) >= settings.Timeout
	if timedOut && boltfault.Code(err) == boltfault.LockWaitEnded {
		return pipeline.Counts{}, fmt.Errorf("a transaction was still waiting for a lock after %s; %s", settings.Timeout, boltfault.TimeoutCure)
	}
	if err != nil {
		return pipeline.Counts{}, boltfault.Classify(ctx, err)
	}
	if err := open.Commit(ctx); err != nil {
		return tx.counts, boltfault.ClassifyCommit(ctx, err)
	}
	return tx.counts, nil
}

// Query runs a statement that is safe to repeat in a transaction of its own, with retries. Its values are graph values.
func Query(ctx context.Context, db *bolt.DB, statement string, params map[string]any) ([]map[string]any, error) {
	var rows []map[string]any
	err := fault.Retry(ctx, 0, func() error {
		var err error
		rows, err = db.Query(ctx, statement, params)
		return withRoomCheck(db, boltfault.Classify(ctx, err))
	})
	return rows, err
}

// Read is [Query] for a command that only reads, and so must work where no member of a cluster takes writes.
func Read(ctx context.Context, db *bolt.DB, statement string, params map[string]any) ([]map[string]any, error) {
	var rows []map[string]any
	err := fault.Retry(ctx, 0, func() error {
		var err error
		rows, err = db.Read(ctx, statement, params)
		return boltfault.Classify(ctx, err)
	})
	return rows, err
}

// RunAlone runs a statement that can't be part of a transaction, once. It returns its counts, and whether it changed
// any data.
func RunAlone(ctx context.Context, db *bolt.DB, settings Settings, statement string) (counts pipeline.Counts, changed bool, err error) {
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	result, err := session.Run(ctx, statement, nil, settings.apply)
	if err != nil {
		return counts, false, boltfault.Classify(ctx, err)
	}
	summary, err := result.Consume(ctx)
	if err != nil {
		return counts, false, boltfault.Classify(ctx, err)
	}
	return CountsOf(summary.Counters()), summary.Counters().ContainsUpdates(), nil
}
