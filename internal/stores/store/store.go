// Package store holds what the readers and sinks of databases and queues have in common. It links none of their drivers.
package store

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// CloseTimeout bounds the freeing of cursors and connections, which must go on after a run's context has ended.
const CloseTimeout = 5 * time.Second

var everywhere = []string{"table", "ca_cert", "types", "skip", "limit", "null", "date_format", "timezone", "decimal", "list_separator", "trim_items"}

// Only refuses each option that is set, unless every store takes it or its job key is among those given.
func Only(o sources.Options, store string, keys ...string) error {
	given, found := option.FirstSet(&o, slices.Concat(everywhere, keys)...)
	if found {
		return graph.Usagef("--%s does not apply to %s", given.Flag(), store)
	}
	if o.PageSize < 0 {
		return graph.Usagef("--page-size can't be negative")
	}
	return nil
}

// KeepAlive calls refresh at each interval until stop is called, which waits for it to return.
func KeepAlive(interval time.Duration, refresh func(ctx context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				refresh(ctx)
			case <-ctx.Done():
				return
			}
		}
	}()
	return func() {
		cancel()
		<-stopped
	}
}

// NotEOF keeps the error of a connection that was cut from passing for the end of the rows.
func NotEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New(err.Error())
	}
	return err
}
