package spill

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"unsafe"
)

// Sorter sorts records by key, in byte order. Records with equal keys keep the order in which they were added.
type Sorter struct {
	space   *Space
	blocks  [][]byte
	entries []entry
	held    int // bytes taken from the space
	room    int // how many of those are still unused
	sorted  bool
	runs    *Spool
	bounds  []int64 // run i lies between bounds i and i+1
}

// entry locates a record in the blocks. The key's first bytes are here too, so most comparisons touch nothing else.
type entry struct {
	high, low           uint64
	block, start        uint32
	keySize, recordSize uint32
}

const (
	prefixSize = 16
	// entryCost allows for the slice of entries being copied as it grows.
	entryCost = 2 * int(unsafe.Sizeof(entry{}))
	// minimumBlocks keeps runs from getting tiny when others have taken the whole space.
	minimumBlocks = 8
)

// NewSorter returns an empty sorter.
func (s *Space) NewSorter() *Sorter { return &Sorter{space: s, runs: s.NewSpool(), bounds: []int64{0}} }

// Add copies a record into the sorter. It must not be called while an iterator is in use.
func (s *Sorter) Add(key, value []byte) error {
	size := len(key) + len(value)
	if err := s.makeRoom(size + entryCost); err != nil {
		return err
	}
	last := len(s.blocks) - 1
	if last < 0 || cap(s.blocks[last])-len(s.blocks[last]) < size {
		s.blocks = append(s.blocks, make([]byte, 0, max(size, s.space.blockSize())))
		last++
	}
	var prefix [prefixSize]byte
	copy(prefix[:], key)
	if len(s.entries) == cap(s.entries) {
		s.entries = slices.Grow(s.entries, len(s.entries)) // Doubling copies far less than append's small steps.
	}
	s.entries = append(s.entries, entry{
		binary.BigEndian.Uint64(prefix[:]), binary.BigEndian.Uint64(prefix[8:]),
		uint32(last), uint32(len(s.blocks[last])), uint32(len(key)), uint32(size),
	})
	s.blocks[last] = append(append(s.blocks[last], key...), value...)
	s.sorted = false
	return nil
}

func (s *Sorter) makeRoom(cost int) error {
	if cost > s.room {
		more := max(cost, s.space.blockSize())
		if !s.space.reserve(more) {
			if s.held >= minimumBlocks*s.space.blockSize() {
				if err := s.Flush(); err != nil {
					return err
				}
			}
			s.space.insist(more)
		}
		s.held += more
		s.room += more
	}
	s.room -= cost
	return nil
}

func (s *Sorter) record(e entry) (key, value []byte) {
	record := s.blocks[e.block][e.start:][:e.recordSize]
	return record[:e.keySize], record[e.keySize:]
}

func (s *Sorter) sort() {
	if s.sorted {
		return
	}
	s.sorted = true
	slices.SortFunc(s.entries, func(a, b entry) int {
		if a.high != b.high {
			return cmp.Compare(a.high, b.high)
		}
		if a.low != b.low {
			return cmp.Compare(a.low, b.low)
		}
		keyA, _ := s.record(a)
		keyB, _ := s.record(b)
		return cmp.Or(bytes.Compare(keyA, keyB), cmp.Compare(a.block, b.block), cmp.Compare(a.start, b.start))
	})
}

// Flush moves what the sorter holds in memory to disk, which leaves room for the space's other users.
func (s *Sorter) Flush() error {
	if len(s.entries) == 0 {
		return nil
	}
	if err := s.runs.flush(); err != nil {
		return err
	}
	s.sort()
	var record []byte
	for _, e := range s.entries {
		key, value := s.record(e)
		record = append(append(binary.AppendUvarint(record[:0], uint64(len(key))), key...), value...)
		if _, err := s.runs.Append(record); err != nil {
			return err
		}
	}
	s.bounds = append(s.bounds, s.runs.size)
	s.forget()
	return nil
}

func (s *Sorter) forget() {
	s.space.release(s.held)
	s.blocks, s.entries, s.held, s.room = nil, nil, 0, 0
}

// Close gives the sorter's memory and file back.
func (s *Sorter) Close() {
	s.forget()
	s.runs.Close()
	s.bounds = s.bounds[:1]
}

// Sorted returns the records in order. It may be called again for another pass.
func (s *Sorter) Sorted() (*Iterator, error) {
	if len(s.bounds) == 1 {
		s.sort()
		return &Iterator{sorter: s, entries: s.entries}, nil
	}
	if err := s.Flush(); err != nil {
		return nil, err
	}
	it := &Iterator{}
	buffer := min(max(16*s.space.blockSize()/len(s.bounds), 1<<10), 64<<10)
	for i := range len(s.bounds) - 1 {
		r := &run{number: i, reader: s.runs.reader(s.bounds[i], s.bounds[i+1], buffer)}
		if err := r.advance(); err != nil {
			return nil, err
		}
		it.runs = append(it.runs, r)
	}
	heap.Init(&it.runs)
	return it, nil
}

// Iterator reads a sorter's records in order.
type Iterator struct {
	sorter  *Sorter
	entries []entry
	runs    runHeap
	started bool
}

// Next returns the next record, which is valid until the next call, or io.EOF.
func (it *Iterator) Next() (key, value []byte, err error) {
	if len(it.entries) > 0 {
		key, value = it.sorter.record(it.entries[0])
		it.entries = it.entries[1:]
		return key, value, nil
	}
	if it.started && len(it.runs) > 0 {
		err := it.runs[0].advance()
		switch {
		case errors.Is(err, io.EOF):
			heap.Pop(&it.runs)
		case err != nil:
			return nil, nil, err
		default:
			heap.Fix(&it.runs, 0)
		}
	}
	it.started = true
	if len(it.runs) == 0 {
		return nil, nil, io.EOF
	}
	return it.runs[0].key, it.runs[0].value, nil
}

// Each visits the remaining records. A record is valid during the call.
func (it *Iterator) Each(visit func(key, value []byte) error) error { return Each(it.Next, visit) }

// Each visits the records that next gives, until it gives io.EOF.
func Each(next func() (key, value []byte, err error), visit func(key, value []byte) error) error {
	for {
		key, value, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
}

// Each visits the records in order. A record is valid during the call.
func (s *Sorter) Each(visit func(key, value []byte) error) error {
	records, err := s.Sorted()
	if err != nil {
		return err
	}
	return records.Each(visit)
}

type run struct {
	number     int
	reader     *SpoolReader
	key, value []byte
}

func (r *run) advance() error {
	record, err := r.reader.Next()
	if err != nil {
		return err
	}
	keySize, n := binary.Uvarint(record)
	r.key, r.value = record[n:][:keySize], record[n:][keySize:]
	return nil
}

type runHeap []*run

func (h *runHeap) Len() int      { return len(*h) }
func (h *runHeap) Swap(i, j int) { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *runHeap) Push(x any)    { *h = append(*h, x.(*run)) }

func (h *runHeap) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(a.number, b.number)) < 0
}

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
