package pipeline

import (
	"sync"
	"sync/atomic"
	"time"
)

// A batch should be long enough to hide its round trips and commit, and short enough to lose little when it fails.
const (
	firstSize   = 2000
	largestSize = 10000
	quickBatch  = 250 * time.Millisecond
	slowBatch   = 10 * time.Second
	// A batch grows until its latency is about one part in this many of its time.
	latencyShare = 3
)

// After a batch was refused for its size, batches stay smaller for several times as long as it took. Finding out
// whether there is room again thus costs a small part of the run.
const (
	restraintFactor   = 10
	shortestRestraint = 100 * time.Millisecond
)

// sizer chooses how many items a batch holds.
type sizer struct {
	adapts  bool
	largest int64
	latency time.Duration
	// current follows the sink's speed, and ceiling its room.
	current, ceiling atomic.Int64

	mu              sync.Mutex
	restrainedUntil time.Time
}

func newSizer(fixed int, latency time.Duration) *sizer {
	s := &sizer{adapts: fixed <= 0, largest: int64(fixed), latency: latency}
	s.current.Store(s.largest)
	if s.adapts {
		s.largest = largestSize
		s.current.Store(firstSize)
	}
	s.ceiling.Store(s.largest)
	return s
}

// limit is the size at which a new batch closes.
func (s *sizer) limit() int { return int(min(s.current.Load(), s.ceiling.Load())) }

// fits reports whether a batch that is closed already may be sent whole.
func (s *sizer) fits(items int) bool { return int64(items) <= s.ceiling.Load() }

// written learns from a batch that the sink took.
func (s *sizer) written(items int, took time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !s.adapts:
	case took < quickBatch+latencyShare*s.latency && items >= s.limit():
		s.current.Store(max(s.current.Load(), 2*int64(s.limit())))
	case took > slowBatch:
		s.current.Store(int64(max(items/2, 100)))
	}
	if time.Now().After(s.restrainedUntil) {
		s.ceiling.Store(max(s.ceiling.Load(), min(2*int64(items), s.largest)))
	}
}

// refused keeps batches, for a while, at half the size of one that the sink could not hold.
func (s *sizer) refused(items int, took time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ceiling.Store(min(s.ceiling.Load(), int64(max(items/2, 1))))
	s.restrainedUntil = time.Now().Add(max(restraintFactor*took, shortestRestraint))
}
