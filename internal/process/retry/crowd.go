package retry

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// crowdedFailures holds a pause at about a quarter of a second, so that work goes on soon after there is room.
	crowdedFailures = 5
	// roomyFailures is how often in a row work must fail with room to spare. Once may be chance, as others come and go.
	roomyFailures = 6
)

// ErrOwnSize says that work does not fit into a server that has room.
var ErrOwnSize = errors.New("it is too large by itself")

// Crowd paces the tries of one piece of work that finds a server's shared memory full. Its zero value is ready.
type Crowd struct {
	since           time.Time
	failures, roomy int
}

// Wait pauses after a failure, and returns nil if the work should be tried again. It waits for as long as that many
// retries would take. If the failure has a method HasRoom(context.Context) bool, and that keeps saying yes, the work
// itself is at fault: Wait then returns [ErrOwnSize].
func (c *Crowd) Wait(ctx context.Context, retries int, failure error) error {
	if c.failures == 0 {
		c.since = time.Now()
	}
	c.failures++
	var server interface{ HasRoom(context.Context) bool }
	if errors.As(failure, &server) && server.HasRoom(ctx) {
		c.roomy++
	} else {
		c.roomy = 0
	}
	waited := time.Since(c.since)
	switch {
	case c.roomy == roomyFailures:
		return ErrOwnSize
	case c.roomy == 0 && waited >= patience(retries):
		return fmt.Errorf("the server has had no memory to spare for %s: %w; try again when it is less busy, or raise --retries",
			waited.Round(time.Second), failure)
	}
	return Pause(ctx, min(c.failures, crowdedFailures), 0)
}

// patience is how long the pauses of that many retries take at most.
func patience(retries int) (total time.Duration) {
	const growing = 20 // After these, each pause is the longest.
	for failures := 1; failures <= min(retries, growing); failures++ {
		total += ceiling(failures)
	}
	return total + time.Duration(min(max(retries-growing, 0), 1<<24))*longestPause
}
