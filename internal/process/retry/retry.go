// Package retry is the one policy for trying again: short, growing, jittered pauses.
package retry

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"
)

// Default is a number of retries whose pauses add up to about a minute, which outlasts a server's restart.
const Default = 16

const (
	firstPause   = 20 * time.Millisecond
	longestPause = 10 * time.Second
)

// Pause waits after a number of failures, from 1, and for no less than atLeast. It fails if ctx ends first.
func Pause(ctx context.Context, failures int, atLeast time.Duration) error {
	half := ceiling(failures) / 2
	return Sleep(ctx, max(half+rand.N(half), atLeast))
}

// Sleep returns early, with the context's error, if that ends.
func Sleep(ctx context.Context, duration time.Duration) error {
	timer := time.NewTimer(duration)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func ceiling(failures int) time.Duration {
	return min(firstPause<<min(max(failures-1, 0), 20), longestPause)
}

type again struct {
	error
	after time.Duration
}

// Again marks an error as one that Do may retry, no sooner than after.
func Again(err error, after time.Duration) error { return again{err, after} }

// Do calls attempt until it returns anything but an [Again] error, or has been retried that many times.
// It returns the last attempt's error, unmarked.
func Do(ctx context.Context, retries int, attempt func() error) error {
	for failures := 1; ; failures++ {
		err := attempt()
		marked, ok := errors.AsType[again](err)
		if !ok {
			return err
		}
		if failures > retries {
			return marked.error
		}
		if err := Pause(ctx, failures, marked.after); err != nil {
			return errors.Join(err, marked.error)
		}
	}
}
