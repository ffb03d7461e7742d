package plan

import (
	"context"
	"errors"
	"io"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/govalue"
)

// readAhead passes all that next gives to use, and runs next on another core meanwhile. When it returns, next is no
// longer being called.
func readAhead[T any](ctx context.Context, next func(context.Context) (T, error), use func(T) error) error {
	const chunkSize = 128
	ctx, stop := context.WithCancel(ctx)
	chunks := make(chan []T, 1)
	defer func() {
		stop()
		for range chunks { // This waits for the reader to end.
		}
	}()
	var failure error
	go func() {
		defer close(chunks)
		for failure == nil {
			chunk := make([]T, 0, chunkSize)
			for len(chunk) < chunkSize && failure == nil {
				var item T
				item, failure = next(ctx)
				if failure == nil {
					chunk = append(chunk, item)
				}
			}
			chunks <- chunk
			if failure == nil {
				failure = ctx.Err()
			}
		}
	}()
	for chunk := range chunks {
		for _, item := range chunk {
			if err := use(item); err != nil {
				return err
			}
		}
	}
	if errors.Is(failure, io.EOF) {
		return nil
	}
	return failure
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
