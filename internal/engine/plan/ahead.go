package plan

import (
	"context"
	"errors"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/govalue"
)

// prefetcher runs a function that gives items on another core, a little ahead of whoever takes them.
type prefetcher[T any] struct {
	chunks chan []T
	chunk  []T
	stop   context.CancelFunc
	// failure is what has ended the items. It is set when chunks is closed.
	failure error
}

// prefetch starts to call give. The caller must close the prefetcher.
func prefetch[T any](ctx context.Context, give func(context.Context) (T, error)) *prefetcher[T] {
	p := &prefetcher[T]{chunks: make(chan []T, 1)}
	ctx, p.stop = context.WithCancel(ctx)
	go func() {
		defer close(p.chunks)
		for p.failure == nil {
			p.failure = p.sendChunk(ctx, give)
		}
	}()
	return p
}

func (p *prefetcher[T]) sendChunk(ctx context.Context, give func(context.Context) (T, error)) error {
	const chunkSize = 128
	chunk := make([]T, 0, chunkSize)
	defer func() { p.chunks <- chunk }()
	for len(chunk) < chunkSize {
		item, err := give(ctx)
		if err != nil {
			return err
		}
		chunk = append(chunk, item)
	}
	return ctx.Err()
}

// next returns the next item, or the error that has ended them.
func (p *prefetcher[T]) next() (item T, err error) {
	for len(p.chunk) == 0 {
		var isOpen bool
		p.chunk, isOpen = <-p.chunks
		if !isOpen {
			return item, p.failure
		}
	}
	item, p.chunk = p.chunk[0], p.chunk[1:]
	return item, nil
}

// close returns once the function is no longer being called.
func (p *prefetcher[T]) close() {
	p.stop()
	for range p.chunks { // This waits for the goroutine to end.
	}
}

// readAhead passes all that next gives to use, and runs next on another core meanwhile. When it returns, next is no
// longer being called.
func readAhead[T any](ctx context.Context, next func(context.Context) (T, error), use func(T) error) error {
	items := prefetch(ctx, next)
	defer items.close()
	for {
		item, err := items.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := use(item); err != nil {
			return err
		}
	}
}

// Record is a row as a reader gave it. Err says why it is bad, if it is.
type Record struct {
	Row graph.Row
	Err error
}

// NextRecord is the reader's Next, with a bad row as a result and not an error.
func NextRecord(ctx context.Context, reader graph.RowReader) (Record, error) {
	row, err := govalue.Next(ctx, reader)
	if err != nil {
		bad, ok := errors.AsType[*graph.RowError](err)
		if ok {
			return Record{bad.Row, bad.Err}, nil
		}
	}
	return Record{Row: row}, err
}
