package sortedmap

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
)

// Changes are the entries that differ from a map's file. An empty value stands for a deleted entry.
type Changes map[string][]byte

// Size is about how many bytes the changes take when they are stored.
func (c Changes) Size() (size int) {
	for key, value := range c {
		size += len(key) + len(value)
	}
	return size
}

// Map is a file and the changes since it was written. Its values are never empty. It is for one goroutine.
type Map struct {
	file    *file
	changes Changes
	// sorted has the keys of the changes, or is nil if it must be made again.
	sorted []string
}

// Open opens a map, which takes the changes over. The caller must close it.
func Open(path string, changes Changes) (*Map, error) {
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	if changes == nil {
		changes = Changes{}
	}
	return &Map{file: f, changes: changes}, nil
}

// Close closes the file. A nil map has none.
func (m *Map) Close() {
	if m != nil {
		_ = m.file.Close() // It was only read.
	}
}

// Changes returns what the file lacks.
func (m *Map) Changes() Changes { return m.changes }

// Put copies an entry into the map. An empty value deletes it.
func (m *Map) Put(key, value []byte) {
	_, known := m.changes[string(key)]
	if !known {
		m.sorted = nil
	}
	m.changes[string(key)] = bytes.Clone(value)
}

// Get returns a key's value, which stays valid, or nil.
func (m *Map) Get(key []byte) ([]byte, error) {
	changed, known := m.changes[string(key)]
	if known && len(changed) == 0 {
		return nil, nil
	}
	if known {
		return changed, nil
	}
	stored := &Iterator{file: m.file, prefix: key, nextBlock: m.file.blockFor(key)}
	err := stored.advance()
	if err != nil || !bytes.Equal(stored.key, key) {
		return nil, err
	}
	return stored.value, nil
}

// WithPrefix returns the entries whose keys start with a prefix. No key may be added while it is in use.
func (m *Map) WithPrefix(prefix []byte) *Iterator {
	if m.sorted == nil {
		m.sorted = slices.Sorted(maps.Keys(m.changes))
	}
	first, _ := slices.BinarySearch(m.sorted, string(prefix))
	return &Iterator{file: m.file, prefix: prefix, nextBlock: m.file.blockFor(prefix), changes: m.changes, changed: m.sorted[first:]}
}

// WriteTo adds all entries to a new file.
func (m *Map) WriteTo(w *Writer) error {
	return m.WithPrefix(nil).Each(func(key, value []byte) error {
		w.Add(key, value)
		return nil
	})
}

// Iterator reads entries in order.
type Iterator struct {
	file   *file
	prefix []byte
	// key and value are the file's next entry, or nil at the end. rest is what follows them in their block.
	key, value, rest []byte
	nextBlock        int
	started          bool

	changes Changes
	changed []string
}

// advance moves to the file's next entry that has the prefix.
func (it *Iterator) advance() error {
	it.started = true
	for {
		if len(it.rest) == 0 {
			if it.nextBlock >= len(it.file.firstKeys) {
				it.key = nil
				return nil
			}
			block, err := it.file.block(it.nextBlock)
			if err != nil {
				return err
			}
			it.rest = block
			it.nextBlock++
		}
		it.key, it.value, it.rest = cutEntry(it.rest)
		if bytes.HasPrefix(it.key, it.prefix) {
			return nil
		}
		if bytes.Compare(it.key, it.prefix) > 0 {
			it.key = nil
			return nil
		}
	}
}

// Next returns the next entry, which stays valid, or io.EOF.
func (it *Iterator) Next() (key, value []byte, err error) {
	if !it.started {
		if err := it.advance(); err != nil {
			return nil, nil, err
		}
	}
	for {
		changed := it.nextChanged()
		switch {
		case changed == nil && it.key == nil:
			return nil, nil, io.EOF
		case changed == nil || it.key != nil && bytes.Compare(it.key, changed) < 0:
			key, value = it.key, it.value
			return key, value, it.advance()
		case bytes.Equal(it.key, changed):
			if err := it.advance(); err != nil {
				return nil, nil, err
			}
		}
		value = it.changes[it.changed[0]]
		it.changed = it.changed[1:]
		if len(value) > 0 {
			return changed, value, nil
		}
	}
}

// nextChanged returns the next changed key that has the prefix, or nil.
func (it *Iterator) nextChanged() []byte {
	if len(it.changed) == 0 {
		return nil
	}
	key := []byte(it.changed[0])
	if !bytes.HasPrefix(key, it.prefix) {
		it.changed = nil
		return nil
	}
	return key
}

// Each visits the remaining entries.
func (it *Iterator) Each(visit func(key, value []byte) error) error {
	for {
		key, value, err := it.Next()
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
