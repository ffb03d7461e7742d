package elements

import (
	"context"
	"sync"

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
}

func newExpectedCount(token state.Token, count int64) *expectedCount {
	return &expectedCount{token: token, low: count, high: count, wasEmpty: count == 0}
}

// check compares it with the server's count, in a transaction that has not written yet.
func (c *expectedCount) check(ctx context.Context, tx *transaction.Tx) error {
	c.mu.Lock()
	low, disturbed := c.low, c.disturbed
	c.mu.Unlock()
	if disturbed {
		return nil
	}
	value, err := tx.Value(ctx, counting(c.token, "n"), nil)
	if err != nil {
		return err
	}
	count := transaction.Integer(value)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.disturbed = c.disturbed || count < low || count > c.high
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
