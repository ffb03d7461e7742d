package mirror

import (
	"maps"
	"slices"
	"strings"
)

// following is what a cache holds for a run that follows.
type following struct {
	// IsOn says that the rows are under the keys of their change feeds.
	IsOn bool
	// NeedsAllRows says why each window must fold all rows again, or is empty.
	NeedsAllRows string
	// Kept and KeptFor are the stored form of a kept.
	Kept, KeptFor []string
	// Refused has the elements that the target has refused since it was last scanned.
	Refused []string
}

func (f following) equal(other following) bool {
	return f.NeedsAllRows == other.NeedsAllRows && slices.Equal(f.Refused, other.Refused) &&
		slices.Equal(f.Kept, other.Kept) && slices.Equal(f.KeptFor, other.KeptFor)
}

// kept is the elements that the rejected rows of a copy keep while it is followed. It is not known which row keeps
// which, so they stay until each of those rows has been mended or deleted.
type kept struct {
	elements, rows *idSet
}

// unknownRow stands for a rejected row that no change will name.
const unknownRow = "?"

func newKept(stored following, room int64) *kept {
	k := &kept{elements: newIDSet(room), rows: newIDSet(room)}
	k.elements.restore(stored.Kept)
	k.rows.restore(stored.KeptFor)
	return k
}

func (k *kept) isEmpty() bool { return len(k.elements.ids) == 0 || len(k.rows.ids) == 0 }

func (k *kept) has(element id) bool { return !k.isEmpty() && k.elements.ids[string(element)] }

func (k *kept) releaseRow(key rowKey) { delete(k.rows.ids, string(key)) }

func (k *kept) releaseRows(prefix []byte) {
	maps.DeleteFunc(k.rows.ids, func(key string, _ bool) bool { return strings.HasPrefix(key, string(prefix)) })
}

// released returns the elements that nothing keeps any more.
func (k *kept) released() []string {
	if !k.isEmpty() {
		return nil
	}
	return k.elements.sorted()
}

func (k *kept) storeIn(f *following) {
	if k.isEmpty() {
		return
	}
	if k.rows.isFull() {
		k.rows.ids[unknownRow] = true
	}
	f.Kept, f.KeptFor = k.elements.sorted(), k.rows.sorted()
}
