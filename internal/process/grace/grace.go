// Package grace gives work a few seconds to end well after its run has been stopped.
package grace

import (
	"context"
	"time"
)

const period = 5 * time.Second

// After returns a context that ends a few seconds after ctx, so that an open transaction can finish.
func After(ctx context.Context) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		select {
		case <-time.After(period):
			cancel()
		case <-later.Done():
		}
	})
	return later, func() {
		stop()
		cancel()
	}
}

// FromNow returns a context that ends in a few seconds, whether or not ctx has ended. It is for tidying up.
func FromNow(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), period)
}
