package filestore

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"slices"
	"sync"
)

const (
	leastAhead = 64 << 10
	mostAhead  = 4 << 20
	// heldBytes bounds the fetched bytes that are kept for later reads.
	heldBytes = 24 << 20
)

// Ranges is an io.ReaderAt for an object. It fetches more than it is asked for, so that small reads make few requests.
type Ranges struct {
	ctx    context.Context
	object Object

	mu sync.Mutex
	// spans are the fetched ranges, with the one that was used last at the end.
	spans []span
	// expected are the starts and ends of the ranges that will be read, and share is how much of one to fetch at a time.
	expected [][2]int64
	share    int64
}

type span struct {
	start int64
	data  []byte
}

func (s span) end() int64 { return s.start + int64(len(s.data)) }

// NewRanges takes the object's first bytes, if the caller has them. Reading fails once ctx ends.
func NewRanges(ctx context.Context, object Object, first []byte) *Ranges {
	return &Ranges{ctx: ctx, object: object, spans: []span{{0, first}}}
}

// Expect announces the starts and ends of the ranges that will now be read side by side. No fetch then goes past the
// end of one, except into another.
func (r *Ranges) Expect(ranges [][2]int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.share = min(heldBytes/2/int64(max(len(ranges), 1)), mostAhead)
	r.expected = nil
	for _, next := range slices.SortedFunc(slices.Values(ranges), func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) }) {
		last := len(r.expected) - 1
		if last >= 0 && r.expected[last][1] == next[0] {
			r.expected[last][1] = next[1]
		} else {
			r.expected = append(r.expected, next)
		}
	}
}

// ReadAt implements io.ReaderAt.
func (r *Ranges) ReadAt(data []byte, offset int64) (n int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	for n < len(data) {
		at := offset + int64(n)
		if at >= r.object.Size {
			return n, io.EOF
		}
		held, err := r.spanAt(at, int64(len(data)-n))
		if err != nil {
			return n, err
		}
		n += copy(data[n:], held.data[at-held.start:])
	}
	return n, nil
}

func (r *Ranges) spanAt(offset, wanted int64) (span, error) {
	for i, held := range slices.Backward(r.spans) {
		if held.start <= offset && offset < held.end() {
			r.spans = append(slices.Delete(r.spans, i, i+1), held)
			return held, nil
		}
	}
	start, end := r.plan(offset, wanted)
	data, err := ReadRange(r.ctx, r.object, start, end-start)
	if err != nil {
		return span{}, err
	}
	total := len(data)
	for i, held := range slices.Backward(r.spans) {
		total += len(held.data)
		if total > heldBytes {
			r.spans = slices.Delete(r.spans, 0, i+1)
			break
		}
	}
	fetched := span{start, data}
	r.spans = append(r.spans, fetched)
	return fetched, nil
}

// plan returns the range to fetch for a read at an offset that is not held.
func (r *Ranges) plan(offset, wanted int64) (start, end int64) {
	start, end = offset, offset+leastAhead
	for _, held := range r.spans {
		if held.end() == offset { // A reader that goes on in order gets ever more.
			end = max(end, offset+2*int64(len(held.data)))
		}
	}
	expected := slices.IndexFunc(r.expected, func(e [2]int64) bool { return e[0] <= offset && offset < e[1] })
	switch {
	case expected >= 0:
		end = min(offset+r.share, r.expected[expected][1])
	case r.object.Size-offset < leastAhead: // Parquet and zip are read backwards from their ends.
		start = max(0, r.object.Size-leastAhead)
	}
	end = min(max(end, offset+wanted), offset+mostAhead, r.object.Size)
	for _, held := range r.spans {
		if held.start > offset {
			end = min(end, held.start)
		}
	}
	return start, end
}
