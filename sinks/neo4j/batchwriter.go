package neo4j

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/pipeline"
)

// ErrClosed is the error of a write that comes after [BatchWriter.Close].
var ErrClosed = errors.New("the batch writer is closed")

// BatchWriterOptions tune a [BatchWriter]. The zero value suits most programs.
type BatchWriterOptions struct {
	// QueueSize is how many writes may wait before Submit blocks; 10,000 by default.
	QueueSize int
	// BatchSize is the most writes in a transaction; 2,000 by default.
	BatchSize int
	// Retries is as in pipeline.Options.
	Retries int
	// Tally, if not nil, counts what happens.
	Tally *pipeline.Tally
}

// BatchWriter lets the small writes of many goroutines share transactions. It is safe for concurrent use.
//
// One transaction is open at a time, so the writes never deadlock each other, and each goroutine's writes take effect
// in its order. A transaction takes what has queued up and starts at once. A bad write fails alone.
type BatchWriter struct {
	db      *bolt.DB
	options BatchWriterOptions
	queue   chan *PendingWrite
	drained chan struct{}
	// unfit is why the server takes no write at all.
	unfit error

	// mu is shared by those who send to the queue, and held by Close.
	mu     sync.RWMutex
	closed bool
}

// PendingWrite is a write that has been queued.
type PendingWrite struct {
	statement string
	row       map[string]any
	// ordered says that the caller may queue more before this is done, so later writes must not overtake it.
	ordered bool

	done      chan struct{}
	committed bool
	records   []map[string]any
	err       error
}

// NewBatchWriter starts a writer, which the caller must close before db.
func NewBatchWriter(db *bolt.DB, options BatchWriterOptions) *BatchWriter {
	options.BatchSize = cmp.Or(max(options.BatchSize, 0), 2000)
	queue := make(chan *PendingWrite, cmp.Or(max(options.QueueSize, 0), 10_000))
	w := &BatchWriter{db: db, options: options, queue: queue, drained: make(chan struct{}), unfit: neo4jversion.CheckTarget(db)}
	go w.work()
	return w
}

// Write is [BatchWriter.Submit] and then [PendingWrite.Wait].
func (w *BatchWriter) Write(ctx context.Context, statement string, row map[string]any) ([]map[string]any, error) {
	pending, err := w.submit(ctx, &PendingWrite{statement: statement, row: row})
	if err != nil {
		return nil, err
	}
	return pending.Wait(ctx)
}

// Submit queues a statement, which sees the values as row, and blocks while the queue is full. The row must not change
// until the write is done. If Submit fails, nothing was queued.
//
// The statement runs as a subquery, so what it returns needs names: RETURN n.id AS id. Writes with the same text are
// sent together, so put what varies into the row.
func (w *BatchWriter) Submit(ctx context.Context, statement string, row map[string]any) (*PendingWrite, error) {
	return w.submit(ctx, &PendingWrite{statement: statement, row: row, ordered: true})
}

func (w *BatchWriter) submit(ctx context.Context, write *PendingWrite) (*PendingWrite, error) {
	if w.unfit != nil {
		return nil, w.unfit
	}
	write.row, write.done = boltvalue.ToMap(write.row), make(chan struct{})
	w.mu.RLock()
	defer w.mu.RUnlock()
	if w.closed {
		return nil, ErrClosed
	} else if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case w.queue <- write:
		return write, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Wait returns the records of the write's statement once it has committed, or why it has not. After
// [ErrUnknownOutcome] it may have. If ctx ends first, the write stays queued, and Wait may be called again.
func (p *PendingWrite) Wait(ctx context.Context) ([]map[string]any, error) {
	select {
	case <-p.done:
		return p.records, p.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// finish tells the caller. A write that has neither committed nor an error of its own shares that of its batch.
func (p *PendingWrite) finish(batchErr error) {
	if !p.committed {
		p.records, p.err = nil, cmp.Or(p.err, batchErr)
	}
	close(p.done)
}

// Close refuses further writes and returns when all that were queued are done. Each has its own result, so it
// returns nil. It may be called more than once.
func (w *BatchWriter) Close() error {
	w.mu.Lock()
	if !w.closed {
		w.closed = true
		close(w.queue)
	}
	w.mu.Unlock()
	<-w.drained
	return nil
}

// work gives each batch a run of its own, so that a failure which ends a run does not end the writer.
func (w *BatchWriter) work() {
	defer close(w.drained)
	expected := 0
	for first := range w.queue {
		batch := w.gather(first, expected)
		err := pipeline.Run(context.Background(), &writeSource{writes: batch}, pipeline.SinkFunc[*PendingWrite](w.commit), pipeline.Options{
			BatchSize: len(batch), Retries: w.options.Retries, Tally: w.options.Tally,
			Rejects: pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
				for _, reject := range rejects {
					batch[reject.Position].err = reject.Err
				}
				return nil
			}),
		})
		expected = len(w.queue)
		for _, write := range batch {
			if !write.ordered {
				expected++
			}
			write.finish(err)
		}
	}
}

// gather takes writes until the queue is idle. Callers that have just been answered tend to come straight back, so
// below the expected number it waits an instant; otherwise they would split into groups that take turns.
func (w *BatchWriter) gather(first *PendingWrite, expected int) []*PendingWrite {
	const instant = 500 * time.Microsecond
	patience := time.NewTimer(instant)
	defer patience.Stop()
	batch := []*PendingWrite{first}
	for len(batch) < w.options.BatchSize && (len(w.queue) > 0 || len(batch) < expected) {
		select {
		case write, open := <-w.queue:
			if !open {
				return batch
			}
			batch = append(batch, write)
		case <-patience.C:
			expected = 0
		}
	}
	return batch
}
