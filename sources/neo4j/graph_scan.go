package neo4j

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// A Bolt record costs more than the element in it, so a scan asks for many elements in each. It cuts the node ids
// into tasks of one statement each, and those into chunks of one record each.
const (
	taskIDs    = 4096
	taskBuffer = 8 << 20 // how far a task reads ahead, in bytes
	recordSize = 2 << 20 // the most bytes that a record should hold
)

// scanStep is what a scan reads for each node id.
type scanStep struct {
	// collected returns a record for each list of ids in $chunks, which ends with the list's first id. It may stop a
	// record at $limit elements.
	collected string
	// oneByOne, if collected can be stopped, returns a record for each element of $ids, which ends with its own id.
	oneByOne string
	decode   func(source origin, values []any) (batch, error)

	learned atomic.Pointer[pace]
}

// pace is the size of records. It follows the data, and has no bearing on the order of elements.
type pace struct{ ids, limit int }

var cautiousPace = pace{ids: 16, limit: 512}

// paceFor suits elements of the given size, of which that many ids had that many.
func paceFor(elementSize, elements, ids int) pace {
	limit := min(max(recordSize/max(elementSize, 1), 2), 2048)
	return pace{ids: min(max(limit*ids/(4*max(elements, 1)), 1), 64), limit: limit}
}

// distant is the round trip that is worth one more connection.
const distant = 8 * time.Millisecond

// connections returns how many tasks run at once: enough to keep the server busy while answers are on their way.
func connections(roundTrip time.Duration) int {
	return min(min(max(runtime.GOMAXPROCS(0), 2), 4)+int(roundTrip/distant), 8)
}

// connectAhead has a group open a scan's connections to a distant server, which takes several round trips.
func (s *graphServer) connectAhead(ctx context.Context, group *errgroup.Group) {
	if s.db.RoundTrip() < distant {
		return
	}
	for range connections(s.db.RoundTrip()) - 1 {
		group.Go(func() error {
			_, _ = s.db.Read(ctx, "RETURN 0", nil) // The scan meets any failure again, and deals with it.
			return nil
		})
	}
}

// scan takes each step for all the ids, on several connections, and passes the batches on in the order of the ids.
func (s *graphServer) scan(ctx context.Context, ids iter.Seq[int64], steps []*scanStep, each func(batch) error) error {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()

	var queue []*scanTask
	finishOldest := func() error {
		oldest := queue[0]
		queue = slices.Delete(queue, 0, 1)
		for b := range oldest.batches {
			oldest.room.Release(b.weight())
			if err := each(b); err != nil {
				return err
			}
		}
		return oldest.err
	}
	for _, step := range steps {
		for part := range inParts(ids, taskIDs) {
			task := &scanTask{server: s, step: step, ids: part, batches: make(chan batch, 256), room: semaphore.NewWeighted(taskBuffer)}
			running.Go(func() { task.run(ctx) })
			queue = append(queue, task)
			if len(queue) > connections(s.db.RoundTrip()) {
				if err := finishOldest(); err != nil {
					return err
				}
			}
		}
	}
	for len(queue) > 0 {
		if err := finishOldest(); err != nil {
			return err
		}
	}
	return nil
}

func inParts(ids iter.Seq[int64], size int) iter.Seq[[]int64] {
	return func(yield func([]int64) bool) {
		part := make([]int64, 0, size)
		for id := range ids {
			part = append(part, id)
			if len(part) == size {
				if !yield(part) {
					return
				}
				part = make([]int64, 0, size)
			}
		}
		if len(part) > 0 {
			yield(part)
		}
	}
}

func (b batch) weight() int64 { return int64(min(b.size, taskBuffer)) }

// scanTask takes one step for some ids.
type scanTask struct {
	server *graphServer
	step   *scanStep
	ids    []int64 // those that are still to do

	batches chan batch
	room    *semaphore.Weighted
	err     error // set when batches is closed
}

var errSlowDown = errors.New("the records are too large")

func (t *scanTask) run(ctx context.Context) {
	defer close(t.batches)
	p := cautiousPace
	learned := t.step.learned.Load()
	if learned != nil {
		p = *learned
	}
	t.err = t.server.retrying(ctx, func() error {
		for len(t.ids) > 0 {
			err := t.read(ctx, &p)
			if !errors.Is(err, errSlowDown) {
				return err
			}
		}
		return nil
	})
	t.step.learned.Store(&p)
}

// read runs the step's statement for the remaining ids, and leaves in p the pace that they turned out to need.
func (t *scanTask) read(ctx context.Context, p *pace) error {
	asked, source := *p, t.server.source
	params := map[string]any{"chunks": slices.Collect(slices.Chunk(t.ids, asked.ids)), "limit": asked.limit}
	var ids, elements, elementSize int
	return t.server.stream(ctx, t.step.collected, params, func(values []any) error {
		// Neo4j does not promise that records come in the order of the list.
		from, _ := slices.BinarySearch(t.ids, values[len(values)-1].(int64))
		chunk := t.ids[from:min(from+asked.ids, len(t.ids))]
		b, err := t.step.decode(source, values)
		if err != nil {
			return err
		}
		count := len(b.elements)
		elementSize = max(elementSize, b.size/max(count, 1))
		stopped := t.step.oneByOne != "" && count == asked.limit
		if stopped {
			count, err = t.readOneByOne(ctx, chunk)
		} else {
			err = t.send(ctx, b)
		}
		if err != nil {
			return err
		}
		ids, elements = ids+len(chunk), elements+count
		t.ids = without(t.ids, from, len(chunk))
		*p = paceFor(elementSize, elements, ids)
		if (stopped || b.size > 2*recordSize) && (2*p.ids <= asked.ids || 2*p.limit <= asked.limit) {
			return errSlowDown
		}
		return nil
	})
}

// without returns the ids but for a run of them, and changes none.
func without(ids []int64, from, count int) []int64 {
	if from == 0 {
		return ids[count:]
	}
	return slices.Concat(ids[:from], ids[from+count:])
}

// readOneByOne reads a chunk that has more elements than a record should hold, as a huge node does.
func (t *scanTask) readOneByOne(ctx context.Context, ids []int64) (done int, err error) {
	source := t.server.source
	var sent idSet // A second try may find others, and in another order.
	err = t.server.retrying(ctx, func() error {
		return t.server.stream(ctx, t.step.oneByOne, map[string]any{"ids": ids}, func(values []any) error {
			if !sent.add(values[len(values)-1].(int64)) {
				return nil
			}
			b, err := t.step.decode(source, values)
			if err != nil {
				return err
			}
			done++
			return t.send(ctx, b)
		})
	})
	if mayPass(err) {
		err = errors.New(err.Error()) // The task must not try again: it would repeat what has been sent.
	}
	return done, err
}

func (t *scanTask) send(ctx context.Context, b batch) error {
	if len(b.elements) == 0 {
		return nil
	}
	if err := t.room.Acquire(ctx, b.weight()); err != nil {
		return err
	}
	select {
	case t.batches <- b:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
