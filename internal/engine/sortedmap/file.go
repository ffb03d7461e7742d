// Package sortedmap is a sorted map on disk, for a cache that is built in one pass and then changes little.
//
// A file never changes. After a line with the format's version come blocks of entries, then a block that has each
// block's first key, offset and filter, and last that block's own offset. Every block has a checksum, so damage is an
// error and never a wrong answer. Later changes are held in memory, until the caller stores them or makes another file
// of them.
package sortedmap

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"sort"

	"github.com/zeebo/xxh3"
)

const (
	header   = "graphferry sorted map 1\n"
	wordSize = 8
)

// blockSizeAt returns the size of a block at an offset. A look-up reads one block, so they are small while the index,
// which is held in memory, is.
func blockSizeAt(offset int64) int { return int(min(max(offset>>15, 1<<10), 16<<10)) }

// ErrDamaged is in the error for a file that is missing, unreadable, changed or of another version.
var ErrDamaged = errors.New("a file in the state folder is damaged")

// Writer writes a file.
type Writer struct {
	file   *os.File
	out    *bufio.Writer
	offset int64
	block  []byte
	index  []byte
	// stem is nil for a file without filters.
	stem   Stem
	filter filter
}

// Create begins a file. The caller must close the writer.
func Create(path string) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, out: bufio.NewWriterSize(file, 16<<10)}
	w.write([]byte(header))
	return w, nil
}

// Add adds an entry, whose key must be greater than the last one's. A failure shows in [Writer.Finish].
func (w *Writer) Add(key, value []byte) {
	w.block = appendEntry(w.block, key, value)
	if w.stem != nil {
		w.filter = w.filter.with(fingerprintOf(w.stem(key)))
	}
	if len(w.block) >= blockSizeAt(w.offset) {
		w.endBlock()
	}
}

func (w *Writer) endBlock() {
	firstKey, _ := cutField(w.block)
	offset := binary.AppendUvarint(nil, uint64(w.offset))
	w.index = appendEntry(w.index, firstKey, append(offset, w.filter...))
	w.writeBlock(w.block)
	w.block, w.filter = w.block[:0], w.filter[:0]
}

func (w *Writer) write(data []byte) {
	_, _ = w.out.Write(data) // It keeps its first error for Flush.
	w.offset += int64(len(data))
}

func (w *Writer) writeBlock(block []byte) {
	w.write(block)
	w.write(binary.LittleEndian.AppendUint64(nil, xxh3.HashSeed(block, uint64(w.offset))))
}

// Finish completes the file.
func (w *Writer) Finish() error {
	if len(w.block) > 0 {
		w.endBlock()
	}
	indexOffset := w.offset
	w.writeBlock(w.index)
	w.write(binary.LittleEndian.AppendUint64(nil, uint64(indexOffset)))
	return w.out.Flush()
}

// Close closes the file. One that was not finished, or whose last write fails only now, will count as damaged.
func (w *Writer) Close() { _ = w.file.Close() }

func appendEntry(dst, key, value []byte) []byte {
	dst = append(binary.AppendUvarint(dst, uint64(len(key))), key...)
	return append(binary.AppendUvarint(dst, uint64(len(value))), value...)
}

// cutEntry splits the first entry off a block whose checksum is right.
func cutEntry(block []byte) (key, value, rest []byte) {
	key, rest = cutField(block)
	value, rest = cutField(rest)
	return key, value, rest
}

func cutField(data []byte) (field, rest []byte) {
	length, size := binary.Uvarint(data)
	end := size + int(length)
	return data[size:end:end], data[end:]
}

// file is a file that is open for reading.
type file struct {
	*os.File
	firstKeys [][]byte
	filters   []filter
	// offsets has one more than there are blocks, for the end of the last.
	offsets []int64
	// recent has blocks that were read, each at the remainder of its number. Look-ups often come in a few ordered runs.
	recent [32]numberedBlock
}

type numberedBlock struct {
	number  int
	entries []byte
}

func openFile(path string) (*file, error) {
	opened, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	f := &file{File: opened}
	if err := f.readIndex(); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *file) size() int64 { return f.offsets[len(f.offsets)-1] }

func (f *file) damaged() error { return fmt.Errorf("%w: %s", ErrDamaged, f.Name()) }

func (f *file) readAt(from, to int64) ([]byte, error) {
	if from < 0 || to < from+wordSize {
		return nil, f.damaged()
	}
	data := make([]byte, to-from)
	if _, err := f.ReadAt(data, from); err != nil {
		return nil, fmt.Errorf("%w: %w", f.damaged(), err)
	}
	return data, nil
}

func (f *file) readBlock(from, to int64) ([]byte, error) {
	data, err := f.readAt(from, to)
	if err != nil {
		return nil, err
	}
	block, sum := data[:len(data)-wordSize], data[len(data)-wordSize:]
	if xxh3.HashSeed(block, uint64(to-wordSize)) != binary.LittleEndian.Uint64(sum) {
		return nil, f.damaged()
	}
	return block, nil
}

func (f *file) readIndex() error {
	info, err := f.Stat()
	if err != nil {
		return fmt.Errorf("%w: %w", f.damaged(), err)
	}
	head, err := f.readAt(0, int64(len(header)))
	if err != nil || string(head) != header {
		return f.damaged()
	}
	end := info.Size() - wordSize
	tail, err := f.readAt(end, info.Size())
	if err != nil {
		return err
	}
	indexOffset := int64(binary.LittleEndian.Uint64(tail))
	if indexOffset > end {
		return f.damaged()
	}
	index, err := f.readBlock(indexOffset, end)
	if err != nil {
		return err
	}
	for len(index) > 0 {
		var key, value []byte
		key, value, index = cutEntry(index)
		offset, offsetSize := binary.Uvarint(value)
		f.filters = append(f.filters, value[offsetSize:])
		f.firstKeys = append(f.firstKeys, key)
		f.offsets = append(f.offsets, int64(offset))
	}
	f.offsets = append(f.offsets, indexOffset)
	return nil
}

// block returns a block's entries, which stay valid.
func (f *file) block(number int) ([]byte, error) {
	kept := &f.recent[number%len(f.recent)]
	if kept.entries != nil && kept.number == number {
		return kept.entries, nil
	}
	entries, err := f.readBlock(f.offsets[number], f.offsets[number+1])
	*kept = numberedBlock{number: number, entries: slices.Clip(entries)}
	return entries, err
}

// blockFor returns the number of the first block that can hold a key or a greater one.
func (f *file) blockFor(key []byte) int {
	after := sort.Search(len(f.firstKeys), func(i int) bool { return bytes.Compare(f.firstKeys[i], key) > 0 })
	return max(after-1, 0)
}
