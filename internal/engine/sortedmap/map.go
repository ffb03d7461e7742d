package sortedmap

import (
	"bytes"
	"context"
	"slices"
)

// Changes are entries that a map's files lack. An empty value stands for a deleted entry.
type Changes map[string][]byte

// Map is some files, of which a later one overrides an earlier one, and the changes since the last was written. Its
// values are never empty. It is for one goroutine.
type Map struct {
	files   []*file
	stem    Stem
	changes Changes
	size    int
	// sorted and unsorted together have the keys of the changes, and recent those that have been put lately.
	sorted, unsorted, recent []string
}

// Open opens a map, oldest file first. The caller must close it.
func Open(paths []string, changes Changes, stem Stem) (*Map, error) {
	m := &Map{stem: stem}
	if err := m.Reopen(paths); err != nil {
		return nil, err
	}
	m.PutAll(changes)
	return m, nil
}

// Reopen has other files take the place of the map's files and changes. If it fails, the map is empty.
func (m *Map) Reopen(paths []string) error {
	earlier := &Map{files: m.files}
	defer earlier.Close()
	*m = Map{stem: m.stem, changes: Changes{}}
	for _, path := range paths {
		f, err := earlier.takeOrOpen(path)
		if err != nil {
			m.Close()
			return err
		}
		m.files = append(m.files, f)
	}
	return nil
}

func (m *Map) takeOrOpen(path string) (*file, error) {
	at := slices.IndexFunc(m.files, func(f *file) bool { return f.Name() == path })
	if at < 0 {
		return openFile(path)
	}
	f := m.files[at]
	m.files = slices.Delete(m.files, at, at+1)
	return f, nil
}

// Close closes the files. A nil map has none.
func (m *Map) Close() {
	if m == nil {
		return
	}
	for _, f := range m.files {
		_ = f.Close() // It was only read.
	}
	m.files = nil
}

// Changes returns what the files lack.
func (m *Map) Changes() Changes { return m.changes }

// ChangedBytes is about how much was put since the last file.
func (m *Map) ChangedBytes() int64 { return int64(m.size) }

// Recent returns what was put since the map was opened, or since [Map.ForgetRecent].
func (m *Map) Recent() Changes {
	recent := Changes{}
	for _, key := range m.recent {
		recent[key] = m.changes[key]
	}
	return recent
}

// ForgetRecent empties [Map.Recent].
func (m *Map) ForgetRecent() { m.recent = nil }

// Put copies an entry into the map. An empty value deletes it.
func (m *Map) Put(key, value []byte) {
	text := string(key)
	m.put(text, bytes.Clone(value))
	m.recent = append(m.recent, text)
}

// PutAll takes changes over that have been stored, so they are not recent.
func (m *Map) PutAll(changes Changes) {
	for key, value := range changes {
		m.put(key, value)
	}
}

func (m *Map) put(key string, value []byte) {
	_, known := m.changes[key]
	if !known {
		m.unsorted = append(m.unsorted, key)
	}
	m.changes[key] = value
	m.size += len(key) + len(value)
}

// Get returns a key's value, which stays valid, or nil.
func (m *Map) Get(key []byte) ([]byte, error) {
	value, known := m.changes[string(key)]
	wanted := searchFor(key, m.stem(key))
	for i := len(m.files) - 1; i >= 0 && !known; i-- {
		stored := newFileCursor(m.files[i], wanted)
		if err := stored.advance(); err != nil {
			return nil, err
		}
		value, known = stored.value, bytes.Equal(stored.key, key)
	}
	if !known || len(value) == 0 {
		return nil, nil
	}
	return value, nil
}

// WithPrefix returns the entries whose keys start with a prefix. No key may be added while it is in use.
func (m *Map) WithPrefix(prefix []byte) *Iterator { return m.iterate(m.files, search{prefix: prefix}) }

// WithStem is a quicker [Map.WithPrefix], for a prefix that is the stem of each key that starts with it.
func (m *Map) WithStem(stem []byte) *Iterator { return m.iterate(m.files, searchFor(stem, stem)) }

func (m *Map) iterate(files []*file, wanted search) *Iterator {
	m.sortKeys()
	first, _ := slices.BinarySearch(m.sorted, string(wanted.prefix))
	cursors := make([]cursor, 0, 1+len(files))
	cursors = append(cursors, &changesCursor{changes: m.changes, keys: m.sorted[first:], prefix: wanted.prefix})
	for _, f := range slices.Backward(files) {
		cursors = append(cursors, newFileCursor(f, wanted))
	}
	return &Iterator{cursors: cursors}
}

// sortKeys merges the unsorted keys into the sorted ones, from the back.
func (m *Map) sortKeys() {
	slices.Sort(m.unsorted)
	end := len(m.sorted)
	m.sorted = append(m.sorted, m.unsorted...)
	for before, key := range slices.Backward(m.unsorted) {
		at, _ := slices.BinarySearch(m.sorted[:end], key)
		copy(m.sorted[at+before+1:], m.sorted[at:end])
		m.sorted[at+before] = key
		end = at
	}
	m.unsorted = nil
}

// WriteTo adds all entries to a new file, which can take the place of the whole map.
func (m *Map) WriteTo(w *Writer) error { return m.WithPrefix(nil).writeTo(context.Background(), w) }

// WriteChangesTo adds the changes to a new file, which can follow the map's files in their place.
func (m *Map) WriteChangesTo(w *Writer) error {
	w.stem = m.stem
	changes := m.iterate(nil, search{})
	changes.showsDeleted = true
	return changes.writeTo(context.Background(), w)
}

// FirstToMerge returns the number of the file from which on the map's files should become one, or -1. Each file that
// stays is more than twice as large as all later ones, so they are few, and an entry is seldom written again.
func (m *Map) FirstToMerge() int {
	first := -1
	var later int64
	for i, f := range slices.Backward(m.files) {
		if f.size() <= 2*later {
			first = i
		}
		later += f.size()
	}
	return first
}

// Merge adds the entries of a map's files, from one of them on, to a new file that can take the place of those. It
// opens them anew, so the map may be in use meanwhile.
func Merge(ctx context.Context, paths []string, first int, stem Stem, w *Writer) error {
	m, err := Open(paths[first:], nil, stem)
	if err != nil {
		return err
	}
	defer m.Close()
	all := m.WithPrefix(nil)
	if first > 0 {
		all.showsDeleted = true
		w.stem = stem
	}
	return all.writeTo(ctx, w)
}

func (it *Iterator) writeTo(ctx context.Context, w *Writer) error {
	return it.Each(func(key, value []byte) error {
		w.Add(key, value)
		return ctx.Err()
	})
}
