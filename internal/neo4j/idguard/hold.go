// Package idguard protects ids that outlive the transaction in which they were read.
//
// Neo4j gives the id of a deleted element, and so its element id, to a new one. A [Hold] keeps it from doing so. Where
// the hold is lost or can't be had, a [Fingerprinter] tells whether an id still has the element that it had.
package idguard

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/retry"
)

const (
	// Purpose is in the metadata of a hold's transaction, for whoever finds it in SHOW TRANSACTIONS.
	Purpose = "graphferry keeps ids from being reused"

	// lifetime replaces the server's own limit for transactions. The driver can't ask for none.
	lifetime = 30 * 24 * time.Hour
	// heartbeat keeps a load balancer from closing the connection as idle.
	heartbeat    = 10 * time.Second
	checkTimeout = 30 * time.Second
)

var (
	// ErrLost says that a hold was lost by the end of a transaction that relied on it.
	ErrLost = errors.New("lost the transaction that keeps Neo4j from reusing ids")
	// ErrOther says that an id may have another element than it had.
	ErrOther = errors.New("may be another one under the same id, since the transaction that kept ids from being reused was lost")
)

// Hold is an open transaction that locks nothing. A server reuses an id only once all the transactions that were open
// at its element's deletion have ended. In a cluster the member that takes writes gives out the ids, so the hold is
// there. A second hold can't take over from a first. It is safe for concurrent use.
type Hold struct {
	db      *bolt.DB
	writer  string // its address, with routing
	stop    context.CancelFunc
	beating sync.WaitGroup

	mu      sync.Mutex
	session neo4j.SessionWithContext // nil once the hold is lost
	tx      neo4j.ExplicitTransaction
	stoodAt time.Time
}

// Begin protects the ids that are read from now on. A hold that can't be had is lost from the start.
// The caller must close it.
func Begin(ctx context.Context, db *bolt.DB) *Hold {
	h := &Hold{db: db}
	_ = retry.Do(ctx, retry.Default, func() error {
		err := h.open(ctx)
		if err != nil {
			h.drop()
		}
		if boltfault.MayPass(err) {
			return retry.Again(err, 0)
		}
		return err
	})
	ctx, h.stop = context.WithCancel(context.WithoutCancel(ctx))
	h.beating.Go(func() { h.beat(ctx) })
	return h
}

func (h *Hold) open(ctx context.Context) (err error) {
	mode := neo4j.AccessModeRead
	if h.db.Routed() {
		mode = neo4j.AccessModeWrite
		if h.db.CatchUp(ctx) == "" {
			return nil
		}
	}
	h.session = h.db.Session(ctx, mode)
	h.tx, err = h.session.BeginTransaction(ctx, neo4j.WithTxTimeout(lifetime), neo4j.WithTxMetadata(map[string]any{"purpose": Purpose}))
	if err != nil {
		return err
	}
	// Only the first statement opens the transaction in the database.
	h.writer, err = h.ping(ctx)
	if err == nil && !h.isOnWriter(ctx) {
		h.drop()
	}
	return err
}

func (h *Hold) ping(ctx context.Context) (server string, err error) {
	result, err := h.tx.Run(ctx, "RETURN 1", nil)
	if err != nil {
		return "", err
	}
	summary, err := result.Consume(ctx)
	if err != nil {
		return "", err
	}
	return summary.Server().Address(), nil
}

// isOnWriter also keeps later reads from seeing a state that is older than the hold.
func (h *Hold) isOnWriter(ctx context.Context) bool {
	return !h.db.Routed() || h.db.CatchUp(ctx) == h.writer
}

func (h *Hold) beat(ctx context.Context) {
	for retry.Sleep(ctx, heartbeat) == nil {
		h.Stands(ctx)
	}
}

// Stands asks the server, and reports whether the hold has lasted until this call. It vouches for the uses of ids
// that came before the call, and for none after it.
func (h *Hold) Stands(ctx context.Context) bool {
	called := time.Now()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.session == nil {
		return false
	}
	if h.stoodAt.After(called) {
		return true // Another caller has asked meanwhile.
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	asked := time.Now()
	_, err := h.ping(ctx)
	if err != nil || !h.isOnWriter(ctx) {
		h.drop()
		return false
	}
	h.stoodAt = asked
	return true
}

// Lost reports whether the hold is known to be lost, without asking.
func (h *Hold) Lost() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.session == nil
}

// Close ends the hold. It may be called more than once.
func (h *Hold) Close() {
	h.stop()
	h.beating.Wait()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.drop()
}

func (h *Hold) drop() {
	if h.session == nil {
		return
	}
	// The server ends the transaction of a connection that is gone, so an answer is not worth a long wait.
	ctx, cancel := context.WithTimeout(context.Background(), time.Second+2*h.db.RoundTrip())
	defer cancel()
	h.session.Close(ctx)
	h.session = nil
}
