package sortedmap

import (
	"bytes"
	"io"

	"github.com/graphferry/graphferry/internal/spill"
)

// Iterator reads entries in order.
type Iterator struct {
	// cursors are newest first.
	cursors      []cursor
	started      bool
	showsDeleted bool
}

// Next returns the next entry, which stays valid, or io.EOF.
func (it *Iterator) Next() (key, value []byte, err error) {
	if !it.started {
		it.started = true
		if err := it.advanceFrom(nil); err != nil {
			return nil, nil, err
		}
	}
	for {
		key, value = it.least()
		if key == nil {
			return nil, nil, io.EOF
		}
		if err := it.advanceFrom(key); err != nil {
			return nil, nil, err
		}
		if len(value) > 0 || it.showsDeleted {
			return key, value, nil
		}
	}
}

// Each visits the remaining entries.
func (it *Iterator) Each(visit func(key, value []byte) error) error {
	return spill.Each(it.Next, visit)
}

func (it *Iterator) least() (key, value []byte) {
	for _, c := range it.cursors {
		e := c.current()
		if e.key != nil && (key == nil || bytes.Compare(e.key, key) < 0) {
			key, value = e.key, e.value
		}
	}
	return key, value
}

// advanceFrom advances the cursors that stand at a key.
func (it *Iterator) advanceFrom(key []byte) error {
	for _, c := range it.cursors {
		if !bytes.Equal(c.current().key, key) {
			continue
		}
		if err := c.advance(); err != nil {
			return err
		}
	}
	return nil
}

// cursor goes through the entries that one file, or the changes, have under a prefix.
type cursor interface {
	advance() error
	current() entry
}

// entry has no key before the start and after the end.
type entry struct{ key, value []byte }

func (e entry) current() entry { return e }

// search is the keys that start with a prefix.
type search struct {
	prefix []byte
	// If hasStem is set, only the keys with one stem are wanted, and stem is its fingerprint.
	hasStem bool
	stem    fingerprint
}

func searchFor(prefix, stem []byte) search {
	return search{prefix: prefix, hasStem: true, stem: fingerprintOf(stem)}
}

// compare says whether a key comes before those with the prefix, is one of them, or comes after them.
func (s search) compare(key []byte) int {
	return bytes.Compare(key[:min(len(key), len(s.prefix))], s.prefix)
}

type fileCursor struct {
	entry
	search
	file *file
	// rest is what follows the entry in its block.
	rest      []byte
	nextBlock int
}

func newFileCursor(f *file, s search) *fileCursor {
	return &fileCursor{file: f, search: s, nextBlock: f.blockFor(s.prefix)}
}

func (c *fileCursor) advance() error {
	for {
		if err := c.refill(); err != nil {
			return err
		}
		if len(c.rest) == 0 {
			break
		}
		c.key, c.value, c.rest = cutEntry(c.rest)
		order := c.compare(c.key)
		if order == 0 {
			return nil
		}
		if order > 0 {
			break
		}
	}
	c.entry = entry{}
	return nil
}

// refill follows a block that is used up with the next one that may have a wanted key, if there is one.
func (c *fileCursor) refill() (err error) {
	for len(c.rest) == 0 && c.nextBlock < len(c.file.firstKeys) {
		number := c.nextBlock
		if c.compare(c.file.firstKeys[number]) > 0 {
			return nil
		}
		c.nextBlock++
		if !c.hasStem || c.file.filters[number].mayHave(c.stem) {
			c.rest, err = c.file.block(number)
			return err
		}
	}
	return nil
}

type changesCursor struct {
	entry
	changes Changes
	keys    []string
	prefix  []byte
}

func (c *changesCursor) advance() error {
	c.entry = entry{}
	if len(c.keys) == 0 {
		return nil
	}
	key := []byte(c.keys[0])
	if bytes.HasPrefix(key, c.prefix) {
		c.entry = entry{key: key, value: c.changes[c.keys[0]]}
		c.keys = c.keys[1:]
	}
	return nil
}
