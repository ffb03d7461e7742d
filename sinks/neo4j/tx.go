package neo4j

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/pipeline"
)

// txSettings are the server-side settings of a transaction.
type txSettings struct {
	timeout  time.Duration // 0 leaves it to the server
	metadata map[string]any
}

func (s txSettings) apply(config *neo4j.TransactionConfig) {
	config.Metadata = s.metadata
	if s.timeout > 0 {
		config.Timeout = s.timeout
	}
}

// txn is an open transaction that adds up the server's counts. Parameters and results are the driver's values.
type txn struct {
	neo4j.ExplicitTransaction
	counts pipeline.Counts
	// changed says that a counted statement changed data, labels included.
	changed bool
}

// query runs a statement, counts its changes and returns its records.
func (t *txn) query(ctx context.Context, statement string, params map[string]any) ([]*neo4j.Record, error) {
	result, err := t.Run(ctx, statement, params)
	if err != nil {
		return nil, err
	}
	records, err := result.Collect(ctx)
	if err != nil {
		return nil, err
	}
	return records, t.count(ctx, result)
}

// exec runs a statement, counts its changes and discards its records.
func (t *txn) exec(ctx context.Context, statement string, params map[string]any) error {
	result, err := t.Run(ctx, statement, params)
	if err != nil {
		return err
	}
	return t.count(ctx, result)
}

// value runs a statement that always returns one record of one column, and counts its changes.
func (t *txn) value(ctx context.Context, statement string, params map[string]any) (any, error) {
	records, err := t.query(ctx, statement, params)
	if err != nil {
		return nil, err
	}
	return records[0].Values[0], nil
}

// quietly is query for bookkeeping, whose changes are not the user's.
func (t *txn) quietly(ctx context.Context, statement string, params map[string]any) ([]*neo4j.Record, error) {
	return (&txn{ExplicitTransaction: t.ExplicitTransaction}).query(ctx, statement, params)
}

func (t *txn) count(ctx context.Context, result neo4j.ResultWithContext) error {
	summary, err := result.Consume(ctx)
	if err != nil {
		return err
	}
	t.counts.Add(countsOf(summary.Counters()))
	t.changed = t.changed || summary.Counters().ContainsUpdates()
	return nil
}

// transact runs work in one transaction, once. Its error is a *pipeline.Fault if the run may get past it. With
// ErrUnknownOutcome, the counts are those that hold if the commit went through.
func transact(ctx context.Context, db *bolt.DB, settings txSettings, work func(*txn) error) (pipeline.Counts, error) {
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	start := time.Now()
	tx, err := session.BeginTransaction(ctx, settings.apply)
	if err != nil {
		return pipeline.Counts{}, classify(ctx, err)
	}
	defer tx.Close(ctx)
	t := &txn{ExplicitTransaction: tx}
	if err := work(t); boltfault.Code(err) == lockWaitEnded && settings.timeout > 0 && time.Since(start) >= settings.timeout {
		return pipeline.Counts{}, fmt.Errorf("a transaction was still waiting for a lock after %s; %s", settings.timeout, timeoutCure)
	} else if err != nil {
		return pipeline.Counts{}, classify(ctx, err)
	}
	if err := tx.Commit(ctx); err != nil {
		return t.counts, classifyCommit(ctx, err)
	}
	return t.counts, nil
}

// persist retries what is not a batch, after the faults that pass by themselves. The retries are as in
// pipeline.Options. Those faults come back bare once the retries are used up.
func persist(ctx context.Context, retries int, attempt func() error) error {
	if retries == 0 {
		retries = retry.Default
	}
	return retry.Do(ctx, retries, func() error {
		err := attempt()
		if fault, ok := errors.AsType[*pipeline.Fault](err); ok && (fault.Cause == pipeline.Transient || fault.Cause == pipeline.Collision) {
			return retry.Again(fault.Err, fault.After)
		}
		return err
	})
}

// ask runs a statement that is safe to repeat in a transaction of its own, with retries. Its values are graph values.
func ask(ctx context.Context, db *bolt.DB, statement string, params map[string]any) (rows []map[string]any, err error) {
	err = persist(ctx, 0, func() error {
		rows, err = db.Query(ctx, statement, params)
		return classify(ctx, err)
	})
	return rows, err
}

// execAlone runs a statement that can't be part of a transaction, once, and returns its counts.
func execAlone(ctx context.Context, db *bolt.DB, settings txSettings, statement string) (*txn, error) {
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	done := &txn{}
	result, err := session.Run(ctx, statement, nil, settings.apply)
	if err == nil {
		err = done.count(ctx, result)
	}
	return done, classify(ctx, err)
}

// countsOf returns the server's counts of one statement.
func countsOf(counters neo4j.Counters) pipeline.Counts {
	return pipeline.Counts{
		NodesCreated:         int64(counters.NodesCreated()),
		NodesDeleted:         int64(counters.NodesDeleted()),
		RelationshipsCreated: int64(counters.RelationshipsCreated()),
		RelationshipsDeleted: int64(counters.RelationshipsDeleted()),
		PropertiesSet:        int64(counters.PropertiesSet()),
	}
}
