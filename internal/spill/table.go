package spill

import (
	"encoding/binary"
	"math/rand/v2"
	"os"

	"github.com/zeebo/xxh3"
)

// Table maps keys to numbers. It keeps a key as 127 bits of a freshly seeded hash: among a billion keys, the chance
// that two are confused is about 1 in 10^20.
//
// The hash's first bits choose a page of slots, and a full page splits in two (extendible hashing). Pages stay in
// memory while the space has room; later ones live in a file, at one read a look-up.
type Table struct {
	space     *Space
	seed      uint64
	directory []*page
	depth     uint
	count     int64
	held      int
	file      *os.File
	fileSize  int64
	scratch   [pageSize]byte
}

const (
	slotSize  = 24 // two halves of the hash, and the value
	pageSlots = 128
	pageFull  = 112
	pageSize  = slotSize * pageSlots
	// nearSlots is how many slots are enough for most searches.
	nearSlots = 16
)

type page struct {
	slots  *[pageSize]byte // nil if the page is in the file,
	offset int64           // here
	depth  uint
	count  int
}

// NewTable returns an empty table.
func (s *Space) NewTable() *Table {
	return &Table{space: s, seed: rand.Uint64(), directory: []*page{{slots: new([pageSize]byte)}}}
}

// Len returns the number of keys.
func (t *Table) Len() int64 { return t.count }

// Get returns the key's value, and whether it has one.
func (t *Table) Get(key []byte) (value int64, found bool, err error) {
	hash := t.hash(key)
	slots, at, err := t.find(t.pageOf(hash), hash)
	if err != nil {
		return 0, false, err
	}
	return int64(binary.LittleEndian.Uint64(slots[at+16:])), hashIn(slots[at:]) == hash, nil
}

// Put sets the key's value, and reports whether it had one before.
func (t *Table) Put(key []byte, value int64) (existed bool, err error) {
	hash := t.hash(key)
	for t.pageOf(hash).count >= pageFull {
		if err := t.split(hash); err != nil {
			return false, err
		}
	}
	p := t.pageOf(hash)
	slots, at, err := t.find(p, hash)
	if err != nil {
		return false, err
	}
	slot := slots[at : at+slotSize]
	existed = hashIn(slot) == hash
	binary.LittleEndian.PutUint64(slot, hash.Hi)
	binary.LittleEndian.PutUint64(slot[8:], hash.Lo)
	binary.LittleEndian.PutUint64(slot[16:], uint64(value))
	if !existed {
		p.count++
		t.count++
	}
	if p.slots == nil {
		_, err = t.file.WriteAt(slot, p.offset+int64(at))
	}
	return existed, explain(err)
}

// Close gives the table's memory and file back. The table must not be used afterwards.
func (t *Table) Close() {
	t.space.release(t.held)
	t.space.remove(t.file)
	t.directory, t.held = nil, 0
}

func (t *Table) hash(key []byte) xxh3.Uint128 {
	hash := xxh3.Hash128Seed(key, t.seed)
	hash.Lo |= 1 // Zero marks a free slot.
	return hash
}

func (t *Table) pageOf(hash xxh3.Uint128) *page { return t.directory[hash.Hi>>(64-t.depth)] }

func hashIn(slot []byte) xxh3.Uint128 {
	return xxh3.Uint128{Hi: binary.LittleEndian.Uint64(slot), Lo: binary.LittleEndian.Uint64(slot[8:])}
}

// home returns where in its page the search for a hash begins.
func home(hash xxh3.Uint128) int { return int(hash.Lo >> 1 % pageSlots * slotSize) }

// endsSearch reports whether a slot holds the hash, or is free.
func endsSearch(slot []byte, hash xxh3.Uint128) bool {
	held := hashIn(slot)
	return held == hash || held.Lo == 0
}

// probe returns where the slot begins that holds the hash, or else the free one where it belongs.
func probe(slots *[pageSize]byte, hash xxh3.Uint128) int {
	at := home(hash)
	for !endsSearch(slots[at:], hash) {
		at = (at + slotSize) % pageSize
	}
	return at
}

// find is probe for a page that may be in the file. Of such a page only the slot that it finds is sure to be read.
func (t *Table) find(p *page, hash xxh3.Uint128) (slots *[pageSize]byte, at int, err error) {
	if p.slots == nil {
		from := home(hash)
		to := min(from+nearSlots*slotSize, pageSize)
		if _, err := t.file.ReadAt(t.scratch[from:to], p.offset+int64(from)); err != nil {
			return nil, 0, explain(err)
		}
		for at := from; at < to; at += slotSize {
			if endsSearch(t.scratch[at:], hash) {
				return &t.scratch, at, nil
			}
		}
	}
	slots, err = t.load(p)
	if err != nil {
		return nil, 0, err
	}
	return slots, probe(slots, hash), nil
}

func (t *Table) load(p *page) (*[pageSize]byte, error) {
	if p.slots != nil {
		return p.slots, nil
	}
	_, err := t.file.ReadAt(t.scratch[:], p.offset)
	return &t.scratch, explain(err)
}

func (t *Table) store(p *page, slots *[pageSize]byte) error {
	if p.slots == nil {
		_, err := t.file.WriteAt(slots[:], p.offset)
		return explain(err)
	}
	*p.slots = *slots
	return nil
}

func (t *Table) newPage(depth uint) (p *page, err error) {
	if t.space.reserve(pageSize) {
		t.held += pageSize
		return &page{slots: new([pageSize]byte), depth: depth}, nil
	}
	if t.file == nil {
		t.file, err = t.space.create()
		if err != nil {
			return nil, err
		}
	}
	t.fileSize += pageSize
	return &page{offset: t.fileSize - pageSize, depth: depth}, nil
}

// split shares the slots of the hash's page between it and a new page, by one more bit of their hashes.
func (t *Table) split(hash xxh3.Uint128) error {
	old := t.pageOf(hash)
	if old.depth == t.depth {
		doubled := make([]*page, 2*len(t.directory))
		for i := range doubled {
			doubled[i] = t.directory[i/2]
		}
		t.directory = doubled
		t.depth++
	}
	slots, err := t.load(old)
	if err != nil {
		return err
	}
	sibling, err := t.newPage(old.depth + 1)
	if err != nil {
		return err
	}
	old.depth++
	old.count = 0
	pages, halves := [2]*page{old, sibling}, [2][pageSize]byte{}
	for at := 0; at < pageSize; at += slotSize {
		held := hashIn(slots[at:])
		if held.Lo != 0 {
			side := held.Hi >> (64 - old.depth) & 1
			copy(halves[side][probe(&halves[side], held):], slots[at:at+slotSize])
			pages[side].count++
		}
	}
	span := uint64(1) << (t.depth - old.depth)
	for i := range span {
		t.directory[(hash.Hi>>(64-old.depth)|1)*span+i] = sibling
	}
	if err := t.store(old, &halves[0]); err != nil {
		return err
	}
	return t.store(sibling, &halves[1])
}
