package elements

import (
	"context"
	"sync"
	"time"

	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
)

// expectedCount knows how many elements of one token there must be, if nobody else writes them. That is what lets a
// step use CREATE, or look without locking, and notice when it may no longer.
type expectedCount struct {
	token state.Token

	mu sync.Mutex
	// The count is from low, which has what is known to be committed, to high, which adds the commits under way.
	low, high int64
	wasEmpty  bool
	disturbed bool
	// scanning is the time that slow counts have taken since the start.
	start    time.Time
	scanning time.Duration
}

// The server answers a count from its counters, but scans for a user who may not see everything. A count in each batch
// would then make a load quadratic, so counts that are slow may take only a part of its time, and then MERGE takes over.
const (
	slowCount     = 50 * time.Millisecond
	leastScanning = time.Second
	scanningPart  = 4
)

func newExpectedCount(token state.Token, count int64) *expectedCount {
	return &expectedCount{token: token, low: count, high: count, wasEmpty: count == 0, start: time.Now()}
}

// check compares it with the server's count, in a transaction that has not written yet.
func (c *expectedCount) check(ctx context.Context, tx *transaction.Tx, roundTrip time.Duration) error {
	c.mu.Lock()
	low, disturbed := c.low, c.disturbed
	c.mu.Unlock()
	if disturbed {
		return nil
	}
	asked := time.Now()
	value, err := tx.Value(ctx, counting(c.token, "n"), nil)
	if err != nil {
		return err
	}
	count, took := transaction.Integer(value), time.Since(asked)-roundTrip
	c.mu.Lock()
	defer c.mu.Unlock()
	if took > slowCount {
		c.scanning += took
	}
	tooSlow := c.scanning > max(leastScanning, time.Since(c.start)/scanningPart)
	c.disturbed = c.disturbed || tooSlow || count < low || count > c.high
	return nil
}

// disturb records that another writer is at work.
func (c *expectedCount) disturb() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.disturbed = true
}

func (c *expectedCount) add(low, high int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.low, c.high = c.low+low, c.high+high
}

// form is how a statement makes sure that an element exists.
type form int

const (
	formCreate form = iota
	// formMatchElseCreate gives MERGE's result without its locks, which make parallel batches deadlock.
	formMatchElseCreate
	formMerge
)

func (c *expectedCount) form() form {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.disturbed:
		return formMerge
	case c.wasEmpty:
		return formCreate
	}
	return formMatchElseCreate
}
