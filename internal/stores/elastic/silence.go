package elastic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

// silence is the error of a server that sent nothing for this long.
type silence time.Duration

func (s silence) Error() string {
	return fmt.Sprintf("the server sent nothing for %s; check its address, or allow a slow search more time with --http-timeout", time.Duration(s))
}

// Silent reports whether a request failed because the server sent nothing for too long.
func Silent(err error) bool { return errors.As(err, new(silence)) }

// watch ends a request whose server stays silent.
type watch struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timer   *time.Timer
	timeout time.Duration
}

// newWatch starts to count at once. A timeout of 0 means none.
func newWatch(ctx context.Context, timeout time.Duration) *watch {
	w := &watch{timeout: cmp.Or(timeout, math.MaxInt64)}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(w.timeout, func() { w.cancel(silence(timeout)) })
	return w
}

// pause stops counting, and returns the error of the step that has ended: the silence, if that was its cause.
func (w *watch) pause(err error) error {
	w.timer.Stop()
	if err == nil || err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		return err
	}
	return cmp.Or(context.Cause(w.ctx), err)
}

func (w *watch) end() {
	w.timer.Stop()
	w.cancel(nil)
}

// watchedBody counts only within each Read, so that a slow consumer is not taken for a slow server.
type watchedBody struct {
	body  io.ReadCloser
	watch *watch
}

func (b watchedBody) Read(data []byte) (int, error) {
	b.watch.timer.Reset(b.watch.timeout)
	n, err := b.body.Read(data)
	return n, b.watch.pause(err)
}

func (b watchedBody) Close() error {
	defer b.watch.end()
	return b.body.Close()
}
