package pipeline

import (
	"context"
	"errors"
	"io"
	"time"
)

// piece is a run of items and the positions that they account for, gaps included.
type piece[T any] struct {
	items []Item[T]
	span  Span
}

func (p piece[T]) split(at int) (first, second piece[T]) {
	cut := p.span.From
	if at > 0 {
		cut = p.items[at-1].Position + 1
	}
	return piece[T]{p.items[:at], Span{p.span.From, cut}}, piece[T]{p.items[at:], Span{cut, p.span.To}}
}

func (p piece[T]) digest() (sum uint64) {
	for i := range p.items {
		sum += p.items[i].Digest
	}
	return sum
}

// batcher gathers items into pieces. Handing a piece over blocks until a worker takes it, which slows the reader.
type batcher[T any] struct {
	options *Options
	size    *sizer
	out     chan piece[T]

	// busy is the lock on the rest. It is held while a piece waits for a worker, which keeps the pieces in order.
	busy    chan struct{}
	open    piece[T]
	started bool
	bytes   int
	timer   *time.Timer
}

// fill reads the source to its end or first error, hands over all that it read, and closes out.
func (b *batcher[T]) fill(ctx context.Context, source Source[T]) error {
	b.timer = time.AfterFunc(time.Hour, func() { b.flush(ctx) })
	defer func() {
		b.flush(ctx)
		b.timer.Stop()
		close(b.out)
	}()
	done := b.options.Ledger.Progress()
	for ctx.Err() == nil {
		item, err := source.Next(ctx)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case done.Has(item.Position):
			b.options.Tally.Add(Counts{Resumed: 1})
		case b.add(item):
			b.flush(ctx)
		}
	}
	return ctx.Err()
}

func (b *batcher[T]) add(item Item[T]) (full bool) {
	b.busy <- struct{}{}
	defer func() { <-b.busy }()
	if !b.started {
		b.started, b.open.span.From = true, item.Position
	}
	if len(b.open.items) == 0 {
		b.timer.Reset(b.options.Wait)
	}
	b.open.items = append(b.open.items, item)
	b.open.span.To = item.Position + 1
	b.bytes += item.Size
	return len(b.open.items) >= b.size.limit() || b.bytes >= b.options.BatchBytes
}

func (b *batcher[T]) flush(ctx context.Context) {
	b.busy <- struct{}{}
	defer func() { <-b.busy }()
	if len(b.open.items) == 0 {
		return
	}
	b.timer.Stop()
	select {
	case b.out <- b.open:
	case <-ctx.Done():
	}
	end := b.open.span.To
	b.open, b.bytes = piece[T]{make([]Item[T], 0, len(b.open.items)), Span{end, end}}, 0
}
