package spill

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"unsafe"
)

// Sorter sorts records by key, in byte order. Records with equal keys keep the order in which they were added.
type Sorter struct {
	space  *Space
	blocks [][]byte
	// entries is the piece that is being filled, and pieces are the full ones before it, each sorted.
	entries []entry
	pieces  [][]entry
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
	// pieceSize bounds a slice of entries. Allocating a much larger one would overshoot the process's memory limit.
	pieceSize = 1 << 18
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
	s.growEntries()
	s.entries = append(s.entries, entry{
		binary.BigEndian.Uint64(prefix[:]), binary.BigEndian.Uint64(prefix[8:]),
		uint32(last), uint32(len(s.blocks[last])), uint32(len(key)), uint32(size),
	})
	s.blocks[last] = append(append(s.blocks[last], key...), value...)
	s.sorted = false
	return nil
}

// growEntries makes room for one more entry.
func (s *Sorter) growEntries() {
	count := len(s.entries)
	if count == pieceSize {
		s.sort()
		s.pieces = append(s.pieces, s.entries)
		s.entries = make([]entry, 0, pieceSize)
	} else if count == cap(s.entries) {
		// Doubling copies far less than append's small steps.
		s.entries = append(make([]entry, 0, max(2*count, 1)), s.entries...)
	}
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
	var record []byte
	err := s.inMemory().Each(func(key, value []byte) error {
		record = append(append(binary.AppendUvarint(record[:0], uint64(len(key))), key...), value...)
		_, err := s.runs.Append(record)
		return err
	})
	if err != nil {
		return err
	}
	s.bounds = append(s.bounds, s.runs.size)
	s.forget()
	return nil
}

func (s *Sorter) forget() {
	s.space.release(s.held)
	s.blocks, s.entries, s.pieces = nil, nil, nil
	s.held, s.room = 0, 0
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
		return s.inMemory(), nil
	}
	if err := s.Flush(); err != nil {
		return nil, err
	}
	it := &Iterator{}
	buffer := min(max(16*s.space.blockSize()/len(s.bounds), 1<<10), 64<<10)
	for i := range len(s.bounds) - 1 {
		it.waiting = append(it.waiting, runOnDisk(s.runs.reader(s.bounds[i], s.bounds[i+1], buffer)))
	}
	return it, nil
}

// inMemory returns the records that have not been flushed.
func (s *Sorter) inMemory() *Iterator {
	s.sort()
	it := &Iterator{}
	for _, piece := range s.pieces {
		it.waiting = append(it.waiting, s.runInMemory(piece))
	}
	it.waiting = append(it.waiting, s.runInMemory(s.entries))
	return it
}

func (s *Sorter) runInMemory(entries []entry) run {
	return func() (key, value []byte, err error) {
		if len(entries) == 0 {
			return nil, nil, io.EOF
		}
		key, value = s.record(entries[0])
		entries = entries[1:]
		return key, value, nil
	}
}

func runOnDisk(reader *SpoolReader) run {
	return func() (key, value []byte, err error) {
		record, err := reader.Next()
		if err != nil {
			return nil, nil, err
		}
		keySize, n := binary.Uvarint(record)
		return record[n:][:keySize], record[n:][keySize:], nil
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
