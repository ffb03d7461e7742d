package mirror

import (
	"crypto/rand"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/sortedmap"
)

// Version names a cache as it was at one moment. The state in the target says which one is right.
type Version struct {
	Generation string
	// Window is the token of the last entry in the generation's log, or empty.
	Window string
}

// Stored is a cache's next version, on disk. It counts once the target has committed its name.
type Stored struct {
	Version
	// A new generation has a head. Otherwise there is an entry in the log.
	head      *head
	entry     logEntry
	entrySize int64
	// isWhole says that the new generation shares no file with the old one.
	isWhole bool
}

// storeChanges stores the cache with its maps as they are now, and with a new head. That costs only as much as has
// changed. It may be called again, in place of a version that was not committed.
func (c *Cache) storeChanges(h head, generation string, room int64) (*Stored, error) {
	const shareOfRoom = 16
	isSmall := max(c.known.ChangedBytes()+c.rows.ChangedBytes(), c.logSize) <= room/shareOfRoom
	if isSmall && h.differsOnlyAsLogged(c.head) {
		entry := logEntry{Token: rand.Text(), Summaries: h.Summaries, RowCount: h.RowCount, Known: c.known.Recent(), Rows: c.rows.Recent()}
		size, err := c.writeEntry(entry)
		return &Stored{Version: Version{Generation: c.version.Generation, Window: entry.Token}, entry: entry, entrySize: size}, err
	}
	if err := writeMap(c.paths(generation, knownPart), c.known.WriteChangesTo); err != nil {
		return nil, err
	}
	if err := writeMap(c.paths(generation, rowsPart), c.rows.WriteChangesTo); err != nil {
		return nil, err
	}
	h.Known = storedMap{Generations: slices.Concat(c.knownMerge.applyTo(c.head.Known.Generations), []string{generation})}
	h.Rows = storedMap{Generations: slices.Concat(c.rowsMerge.applyTo(c.head.Rows.Generations), []string{generation})}
	return &Stored{Version: Version{Generation: generation}, head: &h}, writeHead(c.paths(generation, headPart), h)
}

// differsOnlyAsLogged reports whether a logEntry can hold all that is new in a head.
func (h head) differsOnlyAsLogged(old head) bool {
	sameRegistry := len(h.Registry.Namings) == len(old.Registry.Namings) && len(h.Registry.Sets) == len(old.Registry.Sets)
	return sameRegistry && slices.Equal(h.Retry, old.Retry) && h.Following.equal(old.Following)
}

// Advance moves the cache on to a version that the target has committed. If that fails, the cache must be closed.
func (c *Cache) Advance(next *Stored) error {
	if next.head == nil {
		c.pass(next.entry, next.entrySize)
		return nil
	}
	if next.isWhole {
		c.stopMerges()
	}
	c.head, c.version, c.logSize = *next.head, next.Version, 0
	c.head.Known.Changes = nil
	var err error
	c.knownMerge, err = c.reopen(c.known, knownPart, next.head.Known, c.knownMerge)
	if err != nil {
		return err
	}
	c.rowsMerge, err = c.reopen(c.rows, rowsPart, next.head.Rows, c.rowsMerge)
	return err
}

// reopen gives a map its new files, and returns the merge of them that is under way, or nil.
func (c *Cache) reopen(m *sortedmap.Map, part string, stored storedMap, underWay *merge) (*merge, error) {
	if err := m.Reopen(stored.files(c.paths, part)); err != nil {
		return underWay, err
	}
	m.PutAll(stored.Changes)
	if !underWay.isOver(stored) {
		return underWay, nil
	}
	underWay.stop()
	return startMerge(c.paths, part, stored, m), nil
}

func (c *Cache) stopMerges() {
	c.knownMerge.stop()
	c.rowsMerge.stop()
	c.knownMerge, c.rowsMerge = nil, nil
}

// Generations lists the generations whose files the cache needs.
func (c *Cache) Generations() []string {
	generations := c.head.generations(c.version.Generation)
	for _, g := range []*merge{c.knownMerge, c.rowsMerge} {
		if g != nil {
			generations = append(generations, g.generation)
		}
	}
	return generations
}

// Generations lists the generations whose files a new generation needs.
func (s *Stored) Generations() []string { return s.head.generations(s.Generation) }

func (h head) generations(own string) []string {
	return slices.Concat([]string{own}, h.Known.Generations, h.Rows.Generations)
}
