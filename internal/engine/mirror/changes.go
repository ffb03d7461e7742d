package mirror

import (
	"bytes"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/internal/spill"
)

// changeSet is the rows that have come, changed or gone since the cache was written.
type changeSet struct {
	*Reading
	// changed has each such row's value before and now, either of which may be nil.
	changed map[string]rowChange
	// expected has the rows that a listing has shown to be new or changed, until they are read.
	expected map[string]*source
	// places has the place in the plan of each row that was read.
	places *spill.Table
	// room is how many more bytes the change set may hold.
	room      int64
	partsRead int64

	// affected has the elements that are folded and compared again, and known what the cache has of them, in order.
	affected map[string]bool
	known    listedEntries
	lookedUp map[string][]byte
}

type rowChange struct{ before, now rowValue }

func newChangeSet(r *Reading) *changeSet {
	return &changeSet{
		Reading: r, changed: map[string]rowChange{}, expected: map[string]*source{}, affected: map[string]bool{},
		lookedUp: map[string][]byte{}, places: r.plan.Lookups.NewTable(), room: r.Room,
	}
}

// spend takes room for an entry.
func (c *changeSet) spend(bytes int) error {
	c.room -= int64(bytes + entryCost)
	if c.room < 0 {
		return readAll("too much has changed to be held in memory")
	}
	return nil
}

func (c *changeSet) noteChange(key rowKey, before, now rowValue) error {
	c.changed[string(key)] = rowChange{before: bytes.Clone(before), now: bytes.Clone(now)}
	return c.spend(len(key) + len(before) + len(now))
}

// gather brings the cache's rows up to date, and gives the wanted elements the parts of all that the changes touch.
func (c *changeSet) gather() error {
	if err := c.compareRead(); err != nil {
		return err
	}
	if err := c.dropUnread(); err != nil {
		return err
	}
	t := newTracer(c)
	again := c.kept.released()
	if c.Window == nil || c.RetrySkipped {
		again = append(again, c.Cache.head.Retry...)
	}
	for _, element := range again {
		t.affect(id(element))
	}
	c.rowCount = c.Cache.head.RowCount
	for _, key := range slices.Sorted(maps.Keys(c.changed)) {
		change := c.changed[key]
		if err := c.apply(rowKey(key), change); err != nil {
			return err
		}
		t.affectChanged(change)
	}
	return t.trace()
}

// compareRead compares the rows that were read with the stored ones. Those that a whole source lacks are gone.
func (c *changeSet) compareRead() error {
	narrowed := map[int]bool{}
	for _, s := range c.rows.sources {
		narrowed[s.number] = s.narrowed
	}
	read, err := c.rows.sorted.Sorted()
	if err != nil {
		return err
	}
	return join(read, &concatenation{rows: c.Cache.rows, prefixes: c.rows.prefixes(false)}, func(key, record, before []byte) error {
		if record == nil {
			return c.noteChange(key, before, nil)
		}
		if narrowed[rowKey(key).source()] {
			before, err = c.Cache.rows.Get(key)
			if err != nil {
				return err
			}
		}
		return c.noteRead(key, record, before)
	})
}

func (c *changeSet) noteRead(key rowKey, record []byte, before rowValue) error {
	place, now := cutPlace(record)
	repeated, err := c.places.Put(key, place)
	if err != nil {
		return err
	}
	if repeated {
		return readAll("two rows of a source have one key")
	}
	delete(c.expected, string(key))
	delete(c.rows.rejected, string(key))
	if bytes.Equal(before, now) {
		delete(c.changed, string(key)) // It may have come back since it was listed.
		return nil
	}
	return c.noteChange(key, before, now)
}

// dropUnread takes the rejected rows for gone, since what they keep is spared. Any other changed row must have come.
func (c *changeSet) dropUnread() error {
	for key := range c.rows.rejected {
		delete(c.expected, key)
		before, err := c.Cache.rows.Get([]byte(key))
		if err != nil {
			return err
		}
		if err := c.noteChange(rowKey(key), before, nil); err != nil {
			return err
		}
	}
	for _, s := range c.expected {
		return readAll("a row that the source %s lists as changed is not among its newer rows", s.name)
	}
	return nil
}

// apply puts a row and its links into the cache, in place of the old ones.
func (c *changeSet) apply(key rowKey, change rowChange) error {
	l := &linker{steps: c.plan.Steps}
	links := map[string][2]string{} // the value before and now, either of which may be empty
	for version, row := range []rowValue{change.before, change.now} {
		err := l.each(key, row, func(link, value []byte) error {
			values := links[string(link)]
			values[version] = string(value)
			links[string(link)] = values
			return nil
		})
		if err != nil {
			return err
		}
	}
	c.Cache.rows.Put(key, change.now)
	if change.before != nil {
		c.rowCount--
	}
	if change.now != nil {
		c.rowCount++
	}
	for link, values := range links {
		if values[0] == values[1] {
			continue
		}
		c.Cache.rows.Put([]byte(link), []byte(values[1]))
		if err := c.spend(len(link) + len(values[1])); err != nil {
			return err
		}
	}
	return nil
}

// checkKnown fails if what the cache has of an affected element may not be what the target holds.
func (c *changeSet) checkKnown() error {
	grown := c.claims.hasGrown()
	wasRefused := slices.ContainsFunc(c.Cache.head.Following.Refused, func(element string) bool { return c.affected[element] })
	if c.Window != nil {
		grown = c.claims.hasNewToken() // A new field is too common to scan for, and only its own rows' elements get it.
	}
	switch {
	case grown:
		return &ReadAllError{reason: "the rows give a label, a type or a property that the job has not given before", NeedsScan: true}
	case wasRefused:
		return &ReadAllError{reason: "a row has changed that the database had refused", NeedsScan: true}
	}
	return nil
}

// knownOf returns what the cache has of an element, or nil.
func (c *changeSet) knownOf(element id) ([]byte, error) {
	value, wasAsked := c.lookedUp[string(element)]
	if wasAsked {
		return value, nil
	}
	value, err := c.Cache.known.Get(element)
	if err != nil {
		return nil, err
	}
	value = bytes.Clone(value) // It would keep its whole block in memory.
	c.lookedUp[string(element)] = value
	return value, nil
}

// lookUpKnown reads what the cache has of the affected elements, so that nothing can go wrong with it later.
func (c *changeSet) lookUpKnown() error {
	for _, element := range slices.Sorted(maps.Keys(c.affected)) {
		value, err := c.knownOf(id(element))
		if err != nil {
			return err
		}
		if value != nil {
			c.known = append(c.known, [2][]byte{[]byte(element), value})
		}
	}
	return nil
}
