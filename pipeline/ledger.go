package pipeline

import (
	"cmp"
	"slices"
	"sort"
	"sync"
)

// Span is the positions from From up to, but not including, To.
type Span struct{ From, To int64 }

// Progress is the part of a stream that has been committed or rejected. It is a value: no method changes it.
type Progress struct {
	// Spans are in order and don't touch.
	Spans []Span
	// Digest is the sum of the digests of the items in the spans.
	Digest uint64
}

// Has reports whether a position is done.
func (p Progress) Has(position int64) bool {
	i := sort.Search(len(p.Spans), func(i int) bool { return p.Spans[i].To > position })
	return i < len(p.Spans) && p.Spans[i].From <= position
}

// End returns the position after the last one that is done.
func (p Progress) End() int64 {
	if len(p.Spans) == 0 {
		return 0
	}
	return p.Spans[len(p.Spans)-1].To
}

// Len returns the number of positions that are done.
func (p Progress) Len() (n int64) {
	for _, span := range p.Spans {
		n += span.To - span.From
	}
	return n
}

// With returns the progress with one more batch, unless it has that batch already.
func (p Progress) With(batch Span, digest uint64) Progress {
	if batch.To <= batch.From || p.Has(batch.To-1) {
		return p
	}
	spans := append(slices.Clone(p.Spans), batch)
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	joined := spans[:1]
	for _, span := range spans[1:] {
		last := &joined[len(joined)-1]
		if span.From <= last.To {
			last.To = max(last.To, span.To)
		} else {
			joined = append(joined, span)
		}
	}
	return Progress{joined, p.Digest + digest}
}

// Mark records a batch: all that was done before it, and its own span and digest.
type Mark struct {
	Before Progress
	Span   Span
	Digest uint64
}

// Recover returns all that a run did, from the last mark that each of its workers committed. A worker's earlier
// batches are in its last mark's Before, and the largest Before holds all the smaller ones.
func Recover(marks []Mark) Progress {
	var done Progress
	for _, mark := range marks {
		if mark.Before.Len() > done.Len() {
			done = mark.Before
		}
	}
	for _, mark := range marks {
		done = done.With(mark.Span, mark.Digest)
	}
	return done
}

// Ledger is a Progress that grows. It is safe for concurrent use, and its zero value is empty.
type Ledger struct {
	mu   sync.Mutex
	done Progress
}

// NewLedger returns a ledger that starts from an earlier run's progress.
func NewLedger(done Progress) *Ledger { return &Ledger{done: done} }

// Progress returns what is done now.
func (l *Ledger) Progress() Progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.done
}

func (l *Ledger) add(span Span, digest uint64) Progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.done = l.done.With(span, digest)
	return l.done
}
