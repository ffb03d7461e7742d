package filestore

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"
)

// copiesLimit bounds the bytes that one run keeps.
const copiesLimit = 4 << 30

// Copies keeps on disk what a run reads from buckets, so that the next run fetches only what has changed.
// Each range is a file: its bytes, and then their CRC-32. The name is a digest of this format's version, the object, its
// version and the range. A copy that is missing or damaged is fetched again.
type Copies struct {
	dir     string
	refresh bool
	warn    func(message string)
	warned  sync.Once

	mu sync.Mutex
	// used has the names that this run has asked for, and size the sum of their lengths.
	used map[string]bool
	size int64
}

type copiesKey struct{}

// KeepCopies returns a context under which buckets are read through the copies in a folder. With refresh, those of
// earlier runs are not trusted.
func KeepCopies(ctx context.Context, dir string, refresh bool, warn func(message string)) (context.Context, *Copies) {
	c := &Copies{dir: dir, refresh: refresh, warn: warn, used: map[string]bool{}}
	return context.WithValue(ctx, copiesKey{}, c), c
}

// Tidy removes the copies that this run has not asked for.
func (c *Copies) Tidy() {
	c.mu.Lock()
	defer c.mu.Unlock()
	files, _ := os.ReadDir(c.dir) // What can't be tidied only takes room.
	for _, file := range files {
		if !c.used[file.Name()] {
			_ = os.Remove(filepath.Join(c.dir, file.Name()))
		}
	}
}

func (c *Copies) read(identity string, length int64, fetch func() io.ReadCloser) io.ReadCloser {
	digest := sha256.Sum256([]byte("1 " + identity))
	name := hex.EncodeToString(digest[:20])
	path := filepath.Join(c.dir, name)
	if !c.claim(name, length) {
		c.giveUp(fmt.Errorf("they are more than %d GiB", copiesLimit>>30))
		return fetch()
	}
	if c.refresh {
		_ = os.Remove(path) // The new copy takes its place in any case.
	} else {
		kept := openCopy(path, length)
		if kept != nil {
			return kept
		}
	}
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		c.giveUp(err)
		return fetch()
	}
	file, err := os.CreateTemp(c.dir, "*.partial")
	if err != nil {
		c.giveUp(err)
		return fetch()
	}
	return &copying{copies: c, source: fetch(), path: path, file: file, left: length, sum: crc32.NewIEEE()}
}

// claim reports whether there is room for a copy.
func (c *Copies) claim(name string, length int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.used[name] && c.size+length <= copiesLimit {
		c.used[name] = true
		c.size += length
	}
	return c.used[name]
}

func (c *Copies) giveUp(cause error) {
	c.warned.Do(func() {
		c.warn(fmt.Sprintf("not all of the bucket's objects can be kept in the state folder, so the next run fetches some again: %v", cause))
	})
}

// openCopy returns nil unless the copy is whole.
func openCopy(path string, length int64) io.ReadCloser {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	sum := crc32.NewIEEE()
	stored := make([]byte, sum.Size())
	_, err = io.CopyN(sum, file, length)
	if err == nil {
		_, err = io.ReadFull(file, stored)
	}
	if err != nil || !bytes.Equal(stored, sum.Sum(nil)) {
		_ = file.Close()
		return nil
	}
	return section{io.NewSectionReader(file, 0, length), file}
}

// copying writes what is read to a file, which becomes the copy with the last byte.
type copying struct {
	copies *Copies
	source io.ReadCloser
	path   string

	mu   sync.Mutex
	file *os.File // nil once the copy is complete or given up
	left int64
	sum  hash.Hash32
}

func (c *copying) Read(data []byte) (int, error) {
	n, err := c.source.Read(data)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.file == nil {
		return n, err
	}
	failure := c.keep(data[:n])
	if failure != nil {
		c.copies.giveUp(failure)
		c.discard()
	}
	return n, err
}

func (c *copying) keep(data []byte) error {
	_, err := io.MultiWriter(c.file, c.sum).Write(data)
	c.left -= int64(len(data))
	if err != nil || c.left > 0 {
		return err
	}
	if _, err := c.file.Write(c.sum.Sum(nil)); err != nil {
		return err
	}
	if err := c.file.Close(); err != nil {
		return err
	}
	if err := os.Rename(c.file.Name(), c.path); err != nil {
		return err
	}
	c.file = nil
	return nil
}

func (c *copying) discard() {
	if c.file != nil {
		_ = c.file.Close()
		_ = os.Remove(c.file.Name()) // What is left goes with the next Tidy.
		c.file = nil
	}
}

func (c *copying) Close() error {
	err := c.source.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.discard()
	return err
}
