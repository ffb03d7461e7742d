// Package pipeline moves a stream of items into a sink in batches. It retries what is safe to repeat, narrows a
// failing batch down to its bad rows, and keeps track of what has committed. It knows no driver.
package pipeline

import (
	"context"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// Item is one thing to write.
type Item[T any] struct {
	Value T
	// Position grows along the stream and is the same in every run over the same input. It may leave gaps.
	Position int64
	// Size is about how many bytes the value takes.
	Size int
	// Digest is a hash of the value and its position, or 0 where nobody will verify it.
	Digest uint64
	// Err, if not nil, says why the item is bad. It is then rejected and never written.
	Err error
}

// Source is a stream of items.
type Source[T any] interface {
	// Next returns the next item, or io.EOF. It returns soon after ctx ends.
	Next(ctx context.Context) (Item[T], error)
	// Rows returns the rows that a value was made from, to name them if it is bad. It may be called while Next runs.
	Rows(value T) ([]graph.Row, error)
}

// Batch is what a sink writes at once.
type Batch[T any] struct {
	Values []T
	// Worker numbers the caller, from 0. One worker's calls never overlap.
	Worker int
	// Mark is what a sink that can resume stores in the same transaction as the values.
	Mark Mark
}

// Result is what a sink did with a batch.
type Result struct {
	Counts
	// Failed is for a sink whose batches are not atomic: the values that failed, by index, while the others landed.
	// Those with a [Transient] fault are tried again and the rest are rejected.
	Failed map[int]error
}

// Sink writes batches. Several workers call it at once.
type Sink[T any] interface {
	// Write writes a batch. An error that is a *Fault promises that nothing was written. Any other ends the run.
	Write(ctx context.Context, batch Batch[T]) (Result, error)
}

// SinkFunc makes a function a Sink.
type SinkFunc[T any] func(ctx context.Context, batch Batch[T]) (Result, error)

// Write calls f.
func (f SinkFunc[T]) Write(ctx context.Context, batch Batch[T]) (Result, error) { return f(ctx, batch) }

// Cause says why a batch failed, and so what to do about it.
type Cause int

// The causes of a [Fault].
const (
	// BadRow is the fault of one or more values. The batch is halved until they stand alone.
	BadRow Cause = iota + 1
	// Transient passes by itself. The batch is tried again after a pause.
	Transient
	// Collision is a deadlock with another writer. The batch is tried again, and in the end alone.
	Collision
	// TooLarge is a batch that the target can't hold. It is halved, and for a while later ones are smaller.
	TooLarge
	// Crowded is a lack of memory that the target shares with others. The batch is halved as if it were TooLarge, and
	// a single value waits for room. It is rejected only if the fault's Err has a method HasRoom(context.Context) bool,
	// and that says yes after each of several tries.
	Crowded
)

// Fault is a sink's failure that leaves nothing written and that the run may get past.
type Fault struct {
	Cause Cause
	Err   error
	// After is the shortest pause before another try.
	After time.Duration
}

func (f *Fault) Error() string { return f.Err.Error() }

func (f *Fault) Unwrap() error { return f.Err }

// Options tune a run. The zero value writes in order, adapts the batch size and stops at the first bad row.
type Options struct {
	// BatchSize is the most items in a batch. If it is 0, the size follows the sink's speed, up to 10,000.
	BatchSize int
	// BatchBytes closes a batch by its size; 8 MB by default.
	BatchBytes int
	// Wait closes a batch that has been open this long; a second by default.
	Wait time.Duration
	// Latency is how long a batch takes whatever its size, as for its round trips. The size does not adapt to that part.
	Latency time.Duration
	// Workers is how many batches are written at once. The default, 1, keeps the input's order.
	Workers int
	// Retries is how often a batch is tried again. The default lasts about a minute; a negative number means never.
	Retries int
	// Fields, if not nil, are the only fields of a row that the sink uses. Only they count for its size and digest.
	Fields []string
	// Rejects takes the bad rows. If it is nil, the first bad row ends the run with a *graph.RowError.
	Rejects Rejecter
	// Tally, if not nil, counts what happens.
	Tally *Tally
	// Ledger, if not nil, holds the positions that are done already, which are skipped, and gains those of this run.
	Ledger *Ledger
}
