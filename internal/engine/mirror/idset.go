package mirror

import (
	"maps"
	"slices"
)

// idSet is a set of ids within a limit of bytes.
type idSet struct {
	ids  map[string]bool
	room int64
}

// entryCost is about what a Go map takes for an entry, beside its bytes.
const entryCost = 64

func newIDSet(room int64) *idSet { return &idSet{ids: map[string]bool{}, room: room} }

// add reports whether the id is new. Once the set is full, it takes none.
func (s *idSet) add(element id) (added bool) {
	if s.ids[string(element)] || s.isFull() {
		return false
	}
	s.ids[string(element)] = true
	s.room -= int64(len(element) + entryCost)
	return true
}

func (s *idSet) isFull() bool { return s.room < 0 }

// restore adds stored ids, whatever the room.
func (s *idSet) restore(ids []string) {
	for _, element := range ids {
		s.ids[element] = true
	}
}

func (s *idSet) sorted() []string { return slices.Sorted(maps.Keys(s.ids)) }
