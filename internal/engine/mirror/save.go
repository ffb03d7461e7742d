package mirror

import (
	"bytes"
	"errors"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
)

// nextKnown takes the known elements of the next cache: into a new file after a whole reading, and into the old map
// after a reading of changes. It is only a cache, so a failure waits for Save.
type nextKnown struct {
	Comparison
	file *sortedmap.Writer
	old  *sortedmap.Map
	// removed has the elements that the file has and that were not written after all.
	removed *idSet
	failure error
	scratch []byte
}

func newNextKnown(r *Reading, with Comparison) *nextKnown {
	n := &nextKnown{Comparison: with, removed: newIDSet(r.Room)}
	switch {
	case with.Generation == "":
	case r.changes != nil:
		n.old = r.Cache.known
	default:
		n.file, n.failure = sortedmap.Create(with.Paths(with.Generation, knownPart))
	}
	return n
}

// put takes the elements in order.
func (n *nextKnown) put(element id, value known) {
	if n.file != nil {
		n.file.Add(element, value)
	} else if n.old != nil {
		n.old.Put(element, value)
	}
}

func (n *nextKnown) putNew(element id, flags byte, hash uint64, set *nameSet) {
	n.scratch = appendKnown(n.scratch[:0], flags, hash, set)
	n.put(element, n.scratch)
}

func (n *nextKnown) remove(element id) {
	if n.old != nil {
		n.old.Put(element, nil)
	}
}

func (n *nextKnown) removeLater(element id) { n.removed.add(element) }

func (n *nextKnown) finish() {
	if n.file != nil {
		n.failure = n.file.Finish()
	}
}

func (n *nextKnown) close() {
	if n.file != nil {
		n.file.Close()
	}
}

// errTooManySkipped says that the next cache would be wrong.
var errTooManySkipped = errors.New("too many relationships were skipped to remember")

// Save stores the next cache, once the difference has been made up. Unless the run follows, no write may have been
// refused. It may be called again, in place of a version that was not committed.
func (d *Difference) Save() (*Stored, error) {
	n := d.next
	if n.failure != nil {
		return nil, n.failure
	}
	if n.removed.isFull() && d.Followed == nil {
		return nil, errTooManySkipped
	}
	h := head{Summaries: d.summaries, RowCount: d.rowCount, Retry: d.nextRetry(), Following: d.nextFollowing(), Registry: d.registry.stored()}
	if n.old != nil {
		for element := range n.removed.ids {
			n.old.Put([]byte(element), nil)
		}
	}
	if d.Window != nil && d.changes != nil {
		return d.Cache.storeChanges(h, n.Generation, d.Room)
	}
	var err error
	h.Known, err = d.saveKnown()
	if err != nil {
		return nil, err
	}
	if d.Followed != nil || d.canReadChanges() {
		h.Rows, err = d.saveRows()
		if err != nil {
			return nil, err
		}
		h.Sources = map[string]sourceHead{}
		for name, s := range d.rows.sources {
			h.Sources[name] = s.sourceHead
		}
	}
	return &Stored{Version: Version{Generation: n.Generation}, head: &h, isWhole: true}, writeHead(n.Paths(n.Generation, headPart), h)
}

// nextRetry includes the elements that a window has not looked at.
func (d *Difference) nextRetry() []string {
	if d.changes == nil {
		return d.retry.sorted()
	}
	passedOver := slices.DeleteFunc(slices.Clone(d.Cache.head.Retry), func(element string) bool { return d.changes.affected[element] })
	d.retry.restore(passedOver)
	return d.retry.sorted()
}

func (d *Difference) nextFollowing() (f following) {
	if d.Followed == nil {
		return f
	}
	if d.changes != nil {
		d.refused.restore(d.Cache.head.Following.Refused)
	}
	f = following{IsOn: true, NeedsAllRows: d.wanted.needsAllRows(), Refused: d.refused.sorted()}
	d.kept.storeIn(&f)
	return f
}

// canReadChanges reports whether the next run could make use of the rows.
func (d *Difference) canReadChanges() bool {
	if d.rows == nil || d.retry.isFull() {
		return false
	}
	canNarrow := func(s *source) bool { return s.cursor != "" && s.listing != nil }
	if !slices.ContainsFunc(slices.Collect(maps.Values(d.rows.sources)), canNarrow) {
		return false
	}
	reason := d.wanted.needsAllRows()
	if reason != "" {
		d.Tally.Note(reason + ", so the mirror reads its sources in full, whatever their cursors")
	}
	return reason == ""
}

func (d *Difference) saveKnown() (storedMap, error) {
	n := d.next
	if n.old == nil {
		stored := storedMap{Generations: []string{n.Generation}, Changes: sortedmap.Changes{}}
		for element := range n.removed.ids {
			stored.Changes[element] = nil
		}
		return stored, nil
	}
	return d.saveChanged(n.old, d.Cache.head.Known, knownPart)
}

// saveChanged leaves a map's changes in the head while they are few, and else writes the map anew.
func (d *Difference) saveChanged(m *sortedmap.Map, stored storedMap, part string) (storedMap, error) {
	const shareOfRoom = 64
	if m.ChangedBytes() <= d.Room/shareOfRoom {
		return storedMap{Generations: stored.Generations, Changes: m.Changes()}, nil
	}
	return d.saveFile(part, m.WriteTo)
}

func (d *Difference) saveFile(part string, fill func(*sortedmap.Writer) error) (storedMap, error) {
	return storedMap{Generations: []string{d.next.Generation}}, writeMap(d.next.Paths(d.next.Generation, part), fill)
}

var errRepeatedKey = errors.New("two rows have one key")

func (d *Difference) saveRows() (storedMap, error) {
	if d.changes != nil {
		return d.saveChanged(d.Cache.rows, d.Cache.head.Rows, rowsPart)
	}
	d.Tally.Begin("storing which row gave which elements", nil)
	stored, err := d.saveFile(rowsPart, d.writeRows)
	if errors.Is(err, errRepeatedKey) {
		d.Tally.Note("two rows of a source have one key, so the mirror reads its sources in full, whatever their cursors")
		return storedMap{}, nil
	}
	return stored, err
}

// writeRows writes the links of all rows, and then the rows.
func (r *Reading) writeRows(file *sortedmap.Writer) error {
	links := r.plan.Space().NewSorter()
	defer links.Close()
	l := &linker{steps: r.plan.Steps}
	err := r.eachRow(func(key rowKey, _ int64, value rowValue) error {
		r.Tally.Advance(1)
		return l.each(key, value, links.Add)
	})
	if err != nil {
		return err
	}
	var last []byte
	isNew := func(key []byte) bool {
		repeated := bytes.Equal(key, last)
		last = append(last[:0], key...)
		return !repeated
	}
	err = links.Each(func(key, value []byte) error {
		if isNew(key) {
			file.Add(key, value)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return r.eachRow(func(key rowKey, _ int64, value rowValue) error {
		if !isNew(key) {
			return errRepeatedKey
		}
		file.Add(key, value)
		return nil
	})
}
