package spill

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
)

// Spool is a sequence of records that can be read again any number of times, in order or by offset.
// Reads may run concurrently with each other, but not with Append.
type Spool struct {
	space  *Space
	file   *os.File
	onDisk int64    // the first bytes are in the file,
	blocks [][]byte // and the rest here, all full but the last
	size   int64
}

// NewSpool returns an empty spool.
func (s *Space) NewSpool() *Spool { return &Spool{space: s} }

// Append copies a record to the end and returns its offset.
func (s *Spool) Append(record []byte) (offset int64, err error) {
	offset = s.size
	var length [binary.MaxVarintLen64]byte
	if err := s.write(length[:binary.PutUvarint(length[:], uint64(len(record)))]); err != nil {
		return 0, err
	}
	return offset, s.write(record)
}

func (s *Spool) write(data []byte) error {
	for len(data) > 0 {
		last := len(s.blocks) - 1
		if last < 0 || len(s.blocks[last]) == cap(s.blocks[last]) {
			if err := s.grow(); err != nil {
				return err
			}
		}
		block := &s.blocks[len(s.blocks)-1]
		n := min(len(data), cap(*block)-len(*block))
		*block = append(*block, data[:n]...)
		data = data[n:]
		s.size += int64(n)
	}
	return nil
}

// grow makes room in the last block. A spool that has gone to disk stays there and keeps one block as its buffer.
func (s *Spool) grow() error {
	size := s.space.blockSize()
	switch {
	case len(s.blocks) == 0:
		s.space.insist(size)
	case s.file != nil || !s.space.reserve(size):
		return s.flush()
	}
	s.blocks = append(s.blocks, make([]byte, 0, size))
	return nil
}

// flush moves the blocks to the file and leaves one, empty.
func (s *Spool) flush() (err error) {
	if s.file == nil {
		s.file, err = s.space.create()
		if err != nil {
			return err
		}
	}
	if len(s.blocks) == 0 {
		return nil
	}
	for _, block := range s.blocks {
		if _, err := s.file.Write(block); err != nil {
			return explain(err)
		}
	}
	s.space.release((len(s.blocks) - 1) * s.space.blockSize())
	s.blocks, s.onDisk = [][]byte{s.blocks[0][:0]}, s.size
	return nil
}

// Size returns the number of raw bytes.
func (s *Spool) Size() int64 { return s.size }

// ReadAt reads the spool's raw bytes, in which each record follows its length.
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < s.onDisk {
		n, err = s.file.ReadAt(p[:min(int64(len(p)), s.onDisk-offset)], offset)
		if err != nil {
			return n, explain(err)
		}
	}
	for size := int64(s.space.blockSize()); n < len(p); {
		if offset+int64(n) >= s.size {
			return n, io.EOF
		}
		at := offset + int64(n) - s.onDisk
		n += copy(p[n:], s.blocks[at/size][at%size:])
	}
	return n, nil
}

// At returns a copy of the record at an offset that Append returned.
func (s *Spool) At(offset int64) ([]byte, error) { return s.reader(offset, s.size, 512).Next() }

// Reader reads the records that the spool holds now, from the first.
func (s *Spool) Reader() *SpoolReader { return s.reader(0, s.size, int(min(s.size, 64<<10))) }

// Each visits the records in order. A record is valid during the call.
func (s *Spool) Each(visit func(record []byte) error) error {
	records := s.Reader()
	for {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(record); err != nil {
			return err
		}
	}
}

func (s *Spool) reader(from, to int64, buffer int) *SpoolReader {
	return &SpoolReader{in: bufio.NewReaderSize(io.NewSectionReader(s, from, to-from), buffer)}
}

// Close gives the spool's memory and file back.
func (s *Spool) Close() {
	s.space.release(len(s.blocks) * s.space.blockSize())
	s.space.remove(s.file)
	*s = Spool{space: s.space}
}

// SpoolReader reads a spool in order.
type SpoolReader struct {
	in     *bufio.Reader
	record []byte
}

// Next returns the next record, which is valid until the next call, or io.EOF.
func (r *SpoolReader) Next() ([]byte, error) {
	length, err := binary.ReadUvarint(r.in)
	if err != nil {
		return nil, err
	}
	r.record = slices.Grow(r.record[:0], int(length))[:length]
	_, err = io.ReadFull(r.in, r.record)
	return r.record, err
}
