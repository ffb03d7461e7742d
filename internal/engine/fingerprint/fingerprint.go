// Package fingerprint remembers a hash of each element that a run wrote, so that the next can leave the unchanged alone.
//
// A file holds one mapping's keys in order, each with its hash, after a line with the format's version and before a
// checksum. It is only a cache: one that is missing, damaged or of another version counts as empty.
package fingerprint

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/zeebo/xxh3"
)

const (
	header     = "graphferry fingerprints 1\n"
	hashSize   = 8
	bufferSize = 64 << 10
)

// Pass compares a sorted stream with an old file, and writes a new one. Only Forget may be called concurrently.
type Pass struct {
	old     *os.File
	in      *bufio.Reader
	oldKey  []byte
	oldHash uint64
	// keepRest carries the old keys that the stream lacks over, because the stream is only the newer rows.
	keepRest bool

	file *os.File
	out  *bufio.Writer
	size int64

	mu        sync.Mutex
	forgotten []int64
}

// Begin starts a pass from the file at oldPath, which may be absent, to a new one at newPath.
func Begin(oldPath, newPath string, keepRest bool) (*Pass, error) {
	file, err := os.OpenFile(newPath, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	p := &Pass{file: file, out: bufio.NewWriterSize(file, bufferSize), size: int64(len(header)), keepRest: keepRest}
	_, _ = p.out.WriteString(header) // The writer keeps its first error for Finish.
	p.old, err = os.Open(oldPath)
	if err == nil {
		body, sound := verify(p.old)
		if sound {
			p.in = bufio.NewReaderSize(body, bufferSize)
			p.advance()
		}
	}
	return p, nil
}

func checksum(file *os.File, size int64) ([]byte, error) {
	hash := xxh3.New()
	_, err := io.Copy(hash, io.NewSectionReader(file, 0, size))
	return hash.Sum(nil), err
}

// verify returns the entries of a file whose header and checksum are right.
func verify(file *os.File) (body io.Reader, sound bool) {
	info, err := file.Stat()
	if err != nil || info.Size() < int64(len(header))+hashSize {
		return nil, false
	}
	end := info.Size() - hashSize
	head, stored := make([]byte, len(header)), make([]byte, hashSize)
	_, headErr := file.ReadAt(head, 0)
	_, storedErr := file.ReadAt(stored, end)
	sum, err := checksum(file, end)
	return io.NewSectionReader(file, int64(len(header)), end-int64(len(header))),
		errors.Join(headErr, storedErr, err) == nil && string(head) == header && bytes.Equal(sum, stored)
}

// advance reads the next old entry. At the end, or on an error, there are no more.
func (p *Pass) advance() {
	length, err := binary.ReadUvarint(p.in)
	if err == nil {
		p.oldKey = slices.Grow(p.oldKey[:0], int(length)+hashSize)[:length+hashSize]
		_, err = io.ReadFull(p.in, p.oldKey)
	}
	if err != nil {
		p.in = nil
		return
	}
	p.oldKey, p.oldHash = p.oldKey[:length], binary.LittleEndian.Uint64(p.oldKey[length:])
}

func (p *Pass) write(key []byte, hash uint64) {
	entry := binary.AppendUvarint(p.out.AvailableBuffer(), uint64(len(key)))
	entry = binary.LittleEndian.AppendUint64(append(entry, key...), hash)
	_, _ = p.out.Write(entry) // The writer keeps its first error for Finish.
	p.size += int64(len(entry))
}

// passOver moves past an old entry that the stream lacks.
func (p *Pass) passOver() {
	if p.keepRest {
		p.write(p.oldKey, p.oldHash)
	}
	p.advance()
}

// See records the next key, which must be greater than the last, and reports whether it had the same hash before.
// The handle is for Forget.
func (p *Pass) See(key []byte, hash uint64) (unchanged bool, handle int64) {
	hash |= 1 // Zero stands for a forgotten hash.
	for p.in != nil {
		order := bytes.Compare(p.oldKey, key)
		if order == 0 {
			unchanged = p.oldHash == hash
			p.advance()
		}
		if order >= 0 {
			break
		}
		p.passOver()
	}
	p.write(key, hash)
	return unchanged, p.size - hashSize
}

// CarryOver copies the whole old file in place of any See, and returns the number of its keys: 0 if there is none.
func (p *Pass) CarryOver() (keys int64) {
	for ; p.in != nil; keys++ {
		p.write(p.oldKey, p.oldHash)
		p.advance()
	}
	return keys
}

// Forget says that an element was not written after all, so the next run must try it again.
func (p *Pass) Forget(handle int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.forgotten = append(p.forgotten, handle)
}

// Finish completes the new file.
func (p *Pass) Finish() error {
	for p.in != nil && p.keepRest {
		p.passOver()
	}
	if err := p.out.Flush(); err != nil {
		return err
	}
	for _, handle := range p.forgotten {
		if _, err := p.file.WriteAt(make([]byte, hashSize), handle); err != nil {
			return err
		}
	}
	sum, err := checksum(p.file, p.size)
	if err == nil {
		_, err = p.file.WriteAt(sum, p.size)
	}
	return err
}

// Close closes the files. A new one that was not finished will count as empty.
func (p *Pass) Close() {
	_, _ = p.file.Close(), p.old.Close() // A write that fails this late shows as a wrong checksum.
}
