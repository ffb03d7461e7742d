// Package fault applies the batcher's rules for a *pipeline.Fault to work that is not a batch.
package fault

import (
	"context"
	"errors"

	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/pipeline"
)

// CauseOf returns the cause of a *pipeline.Fault, and 0 for any other error.
func CauseOf(err error) pipeline.Cause {
	fault, ok := errors.AsType[*pipeline.Fault](err)
	if !ok {
		return 0
	}
	return fault.Cause
}

// Retry calls attempt again after the faults that pass by themselves. The retries are as in pipeline.Options. Those
// faults come back bare once the retries are used up. Work that fills a shared pool by itself comes back as TooLarge.
func Retry(ctx context.Context, retries int, attempt func() error) error {
	if retries == 0 {
		retries = retry.Default
	}
	return retry.Do(ctx, retries, func() error {
		err := waitingForRoom(ctx, retries, attempt)
		fault, ok := errors.AsType[*pipeline.Fault](err)
		if ok && (fault.Cause == pipeline.Transient || fault.Cause == pipeline.Collision) {
			return retry.Again(fault.Err, fault.After)
		}
		return err
	})
}

func waitingForRoom(ctx context.Context, retries int, attempt func() error) error {
	var crowd retry.Crowd
	for {
		err := attempt()
		fault, ok := errors.AsType[*pipeline.Fault](err)
		if !ok || fault.Cause != pipeline.Crowded {
			return err
		}
		err = crowd.Wait(ctx, retries, fault.Err)
		if errors.Is(err, retry.ErrOwnSize) {
			return &pipeline.Fault{Cause: pipeline.TooLarge, Err: fault.Err}
		}
		if err != nil {
			return err
		}
	}
}
