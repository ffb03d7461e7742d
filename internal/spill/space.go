// Package spill holds data in memory up to a limit and in temporary files past it: a spool that replays in order, a
// sorter, and a hash table.
package spill

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
)

// Space is a memory limit that spools, sorters and tables share, and the owner of their files.
// It is safe for concurrent use; they are not.
type Space struct {
	limit int64
	// budget is what all spaces of the process may hold together.
	budget int64

	mu sync.Mutex
	// used counts towards usedByAll, until the space is closed.
	used   int64
	closed bool
	files  map[*os.File]bool
}

// usedByAll is what all open spaces hold.
var usedByAll atomic.Int64

// budgetPercent is the spaces' share of the process's memory. The rest is for readers, open batches and the garbage collector.
const budgetPercent = 60

// NewSpace returns a space whose users hold about limit bytes in all, and a small buffer each. All spaces together stay
// within one budget, which follows from the process's memory limit: --memory, or else GOMEMLIMIT.
// Files go to the system's temporary folder.
func NewSpace(limit int64) *Space {
	budget := debug.SetMemoryLimit(-1) / 100 * budgetPercent
	return &Space{limit: min(limit, budget), budget: budget, files: map[*os.File]bool{}}
}

// Close removes every file. The space's users must not be used afterwards.
func (s *Space) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var errs []error
	for file := range s.files {
		errs = append(errs, discard(file))
	}
	clear(s.files)
	usedByAll.Add(-s.used)
	s.used, s.closed = 0, true
	return errors.Join(errs...)
}

// reserve takes bytes from the limit if there is room.
func (s *Space) reserve(bytes int) bool {
	own, all := s.add(int64(bytes))
	if own > s.limit || all > s.budget {
		s.release(bytes)
		return false
	}
	return true
}

// insist takes bytes from the limit, room or not.
func (s *Space) insist(bytes int) { s.add(int64(bytes)) }

func (s *Space) release(bytes int) { s.add(-int64(bytes)) }

// add returns what this space and all spaces hold afterwards.
func (s *Space) add(bytes int64) (own, all int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return 0, 0
	}
	s.used += bytes
	return s.used, usedByAll.Add(bytes)
}

// blockSize is the unit in which users take memory.
func (s *Space) blockSize() int { return int(min(max(s.limit/64, 256), 256<<10)) }

func (s *Space) create() (*os.File, error) {
	file, err := os.CreateTemp("", "graphferry-*.spill")
	if err != nil {
		return nil, explain(err)
	}
	// Where an open file can lose its name, even a killed process leaves nothing behind.
	_ = os.Remove(file.Name())
	s.mu.Lock()
	defer s.mu.Unlock()
	s.files[file] = true
	return file, nil
}

func (s *Space) remove(file *os.File) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.files[file] {
		delete(s.files, file)
		_ = discard(file) // The data is not wanted, so neither is news of its loss.
	}
}

func discard(file *os.File) error {
	err := file.Close()
	_ = os.Remove(file.Name()) // It is usually gone already.
	return err
}

func explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("the disk that holds %s is full: free some space, or set TMPDIR to a folder on a larger disk: %w", os.TempDir(), err)
	}
	return fmt.Errorf("can't use a temporary file in %s (set TMPDIR to choose another folder): %w", os.TempDir(), err)
}
