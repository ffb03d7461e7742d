package filestore

import (
	"os"
	"sync"
)

// writeback writes to a file and has the disk keep up meanwhile, so that little is left for the last sync.
type writeback struct {
	file     *os.File
	unsynced int

	// syncing is held while a sync runs, and guards err: the system reports a failed write to one sync only.
	syncing sync.Mutex
	err     error
}

const writebackBytes = 8 << 20

func (w *writeback) Write(p []byte) (int, error) {
	w.unsynced += len(p)
	if w.unsynced >= writebackBytes && w.syncing.TryLock() {
		w.unsynced = 0
		go w.syncAndUnlock()
	}
	return w.file.Write(p)
}

func (w *writeback) syncAndUnlock() {
	defer w.syncing.Unlock()
	if w.err == nil {
		w.err = w.file.Sync()
	}
}

// Sync makes all that was written durable.
func (w *writeback) Sync() error {
	w.syncing.Lock()
	w.syncAndUnlock()
	return w.err
}
