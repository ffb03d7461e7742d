package mirror

import (
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/spill"
)

// Index gives a followed job that is no mirror the mirror's knowledge of its rows, for delete: missing. It is the
// plan.Listener of a copy or of a window. A row's parts are only the keys that it gives the deleting mappings, each as
// the id of a node whose naming is the number of its plan.Owner.
type Index struct {
	reading  *Reading
	presence *plan.Presence
	// given has how many keys each owner has, and added how many of them are new in a window.
	given, added []int64
	// seen has the ids of a copy.
	seen *spill.Table

	mu sync.Mutex
}

// NewIndex returns an index that listens to an empty plan, in the place of its presence, which may be nil.
func NewIndex(p *plan.Job, presence *plan.Presence, config Config) *Index {
	if presence == nil {
		presence = &plan.Presence{}
	}
	r := &Reading{Config: config, plan: p, kept: newKept(following{}, 0), rows: newFollowedRecorder(p, config)}
	x := &Index{reading: r, presence: presence, given: make([]int64, len(presence.Owners)), added: make([]int64, len(presence.Owners))}
	if config.Window == nil {
		x.seen = p.Lookups.NewTable()
	} else {
		r.changes = newChangeSet(r)
	}
	presence.OnGiven = x.give
	p.Listener = x
	return x
}

// Row implements plan.Listener.
func (x *Index) Row(source string, row graph.Row, place int64) error {
	return x.reading.Row(source, row, place)
}

// Change implements plan.Listener.
func (x *Index) Change(step *plan.Step, c *plan.Change) (forStep bool, err error) {
	return x.presence.Change(step, c)
}

// Spare implements plan.Listener. In a window, a rejected row goes on giving what it gave.
func (x *Index) Spare(step *plan.Step, c *plan.Change) error {
	if x.reading.Window != nil {
		return nil
	}
	return x.presence.Spare(step, c)
}

var noContent = make(content, hashSize)

func (x *Index) give(owner int, keys []any) error {
	if x.reading.finished {
		return nil
	}
	element := appendNodeID(nil, owner, keys)
	x.reading.rows.add(part{id: element, content: noContent})
	if x.seen == nil {
		return nil
	}
	seen, err := x.seen.Put(element, 0)
	if !seen {
		x.given[owner]++
	}
	return err
}

// Rejected takes note of a row that is rejected. It is safe for concurrent use once the index is finished.
func (x *Index) Rejected(source string, row graph.Row) {
	x.mu.Lock()
	defer x.mu.Unlock()
	r := x.reading
	s := r.rows.sources[source]
	hasKey := s.table != nil && s.table.KeyOf(row) != nil
	var err error
	switch {
	case r.Window == nil && !r.finished && hasKey:
		err = r.rows.begin(source, row, noPlace) // It gives the keys that can be read.
	case r.Window == nil && !r.finished:
		err = r.rows.finish()
	case r.Window != nil && r.finished && hasKey:
		err = x.restore(s.appendKey(nil, s.table.KeyOf(row)))
	}
	if r.failure == nil {
		r.failure = err
	}
}

// restore has a row that the target has refused give what it gave before, too.
func (x *Index) restore(key rowKey) error {
	c := x.reading.changes
	change := c.changed[string(key)]
	if change.before == nil || change.now == nil {
		return nil
	}
	return c.apply(key, rowChange{before: change.now, now: slices.Concat(change.now, rowValue(change.before.encodedParts()))})
}

// Finish ends a copy's reading. It is not for a window.
func (x *Index) Finish() error {
	x.reading.finished = true
	if x.reading.failure != nil {
		return x.reading.failure
	}
	return x.reading.rows.finish()
}

// ReadWindow gives the plan the window's rows, and puts them into the cache. It may fail with a [ReadAllError], which
// spoils the cache.
func (x *Index) ReadWindow() error {
	c := x.reading.changes
	if err := x.reading.ReadWindow(); err != nil {
		return err
	}
	if err := x.Finish(); err != nil {
		return err
	}
	if err := c.compareRead(); err != nil {
		return err
	}
	for owner := range x.given {
		x.given[owner] = c.Cache.head.Summaries[strconv.Itoa(owner)].Count
	}
	countAdded := func(owner int, _ []any) error {
		x.added[owner]++
		return nil
	}
	if err := x.eachUngiven(func(change rowChange) rowValue { return change.now }, countAdded); err != nil {
		return err
	}
	for key, change := range c.changed {
		if err := c.apply(rowKey(key), change); err != nil {
			return err
		}
	}
	return nil
}

// eachUngiven visits, once each, the keys in one version of the changed rows that no row in the cache gives.
func (x *Index) eachUngiven(version func(rowChange) rowValue, visit func(owner int, keys []any) error) error {
	c := x.reading.changes
	elements := map[string]bool{}
	for _, change := range c.changed {
		for _, p := range version(change).parts() {
			elements[string(p.id)] = true
		}
	}
	for _, element := range slices.Sorted(maps.Keys(elements)) {
		given, err := c.Cache.hasLink(givesTag, id(element))
		if err != nil {
			return err
		}
		if given {
			continue
		}
		if err := visit(id(element).namings()[0], id(element).keys()); err != nil {
			return err
		}
	}
	return nil
}

// EachLost visits the keys that a window has taken from an owner, which is given by its number.
func (x *Index) EachLost(visit func(owner int, keys []any) error) error {
	if x.reading.failure != nil {
		return x.reading.failure
	}
	return x.eachUngiven(func(change rowChange) rowValue { return change.before }, visit)
}

// Losses returns what a window does to each owner.
func (x *Index) Losses() ([]state.Loss, error) {
	var losses []state.Loss
	for number, owner := range x.presence.Owners {
		losses = append(losses, state.Loss{Owned: x.given[number], Added: x.added[number], Relationships: !owner.Scope.IsNode()})
	}
	if x.reading.Window == nil {
		return losses, nil
	}
	err := x.EachLost(func(owner int, _ []any) error {
		losses[owner].Gone++
		return nil
	})
	return losses, err
}

// Save is as [Difference.Save], and may use a new generation.
func (x *Index) Save(paths Paths, generation string) (*Stored, error) {
	r := x.reading
	losses, err := x.Losses()
	if err != nil {
		return nil, err
	}
	h := head{Summaries: summaries{}, Following: following{IsOn: true}}
	for owner, loss := range losses {
		h.Summaries[strconv.Itoa(owner)] = summary{Count: loss.Owned + loss.Added - loss.Gone}
	}
	if r.Window != nil {
		return r.Cache.storeChanges(h, generation, r.Room)
	}
	h.Rows = storedMap{Generations: []string{generation}}
	if err := writeMap(paths(generation, rowsPart), r.writeRows); err != nil {
		return nil, err
	}
	return &Stored{Version: Version{Generation: generation}, head: &h, isWhole: true}, writeHead(paths(generation, headPart), h)
}
