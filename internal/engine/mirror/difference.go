package mirror

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/sortedmap"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
)

// Difference is what must be done to the target, and what it will hold afterwards.
type Difference struct {
	*Reading
	writes    *writes
	deletions *deletions
	next      *nextKnown

	// counts has how many elements each token will have, and summaries which ones each claim will have.
	counts    state.Counts
	summaries summaries
	// ownedBefore has how many elements each claim has now.
	ownedBefore summaries
	folds       []plan.Folds
	unchanged   int64
	written     int64
	writtenOf   map[*claim]int64
	// keptAny says that an element stays, or keeps a property, only because a row was rejected.
	keptAny bool
	// refused has the elements that the target has refused since it was last scanned.
	refused *idSet

	mu      sync.Mutex
	scratch []byte
}

// Comparison says what the wanted elements are compared with.
type Comparison struct {
	Reader target.Reader
	// Counts were taken before the cache was checked. If they are nil, the cache is not used.
	Counts state.Counts
	// Paths and Generation say where the next cache goes. Without a generation there is none.
	Paths      Paths
	Generation string
}

// Compare compares the wanted elements with the known ones: those in the cache if that serves, and else those in the
// target. The caller must close the difference.
func (r *Reading) Compare(ctx context.Context, with Comparison) (*Difference, error) {
	r.Tally.Enter(pipeline.Comparing, r.plan.Len())
	r.Tally.Begin("comparing", nil)
	if r.changes != nil {
		return r.compareWith(ctx, &r.changes.known, r.Cache.head.Summaries, with)
	}
	if r.Cache != nil && with.Counts != nil && !r.claims.hasGrown() && len(r.abandoned) == 0 && !r.Cache.HasRefused() {
		d, err := r.compareWith(ctx, r.Cache.known.WithPrefix(nil), r.Cache.head.Summaries, with)
		if !errors.Is(err, sortedmap.ErrDamaged) {
			return d, err
		}
		r.Tally.Note(fmt.Sprintf("%v, so the graph is compared in full", err))
	}
	var err error
	with.Counts, err = with.Reader.Count(ctx, r.claims.tokens())
	if err != nil {
		return nil, err
	}
	r.Tally.Enter(pipeline.Comparing, r.claims.toScan(with.Counts)+r.plan.Len())
	s := &scanner{reader: with.Reader, claims: r.claims, counts: with.Counts, space: r.plan.Space(), tally: r.Tally, withValues: true}
	if err := s.scan(ctx, r.claims.all); err != nil {
		return nil, err
	}
	defer s.known.Close()
	r.Tally.Begin("sorting the graph's elements", nil)
	found, err := s.known.Sorted()
	if err != nil {
		return nil, err
	}
	return r.compareWith(ctx, found, s.summaries, with)
}

func (r *Reading) compareWith(ctx context.Context, have entries, owned summaries, with Comparison) (*Difference, error) {
	r.Tally.Begin("comparing", nil)
	d := &Difference{Reading: r, counts: maps.Clone(with.Counts), summaries: summaries{}, ownedBefore: owned, folds: make([]plan.Folds, len(r.plan.Steps))}
	maps.Copy(d.summaries, owned)
	d.refused, d.writtenOf = newIDSet(r.Room), map[*claim]int64{}
	d.writes, d.deletions, d.next = newWrites(r), newDeletions(r), newNextKnown(r, with)
	if err := d.compareAll(ctx, have); err != nil {
		d.Close()
		return nil, err
	}
	d.next.finish()
	r.wanted.close()
	for index := range d.folds {
		d.folds[index].Report(r.plan.Steps[index], r.Tally)
	}
	if r.changes != nil {
		d.unchanged = max(r.changes.partsRead-d.written, 0) // A row that is as it was is not compared at all.
	}
	r.Tally.Add(pipeline.Counts{Unchanged: d.unchanged, Skipped: r.wanted.skipped})
	return d, nil
}

// Close frees the files that are still open.
func (d *Difference) Close() {
	if d != nil {
		d.next.close()
	}
}

func (d *Difference) compareAll(ctx context.Context, stream entries) error {
	have, err := newPeeker(stream)
	if err != nil {
		return err
	}
	for _, sorter := range []*spill.Sorter{d.wanted.nodes, d.wanted.relationships} {
		elements, err := newFolder(d.wanted, sorter, d.folds)
		if err != nil {
			return err
		}
		if err := d.compareEach(ctx, elements, have); err != nil {
			return err
		}
	}
	return d.dropUpTo(nil, have)
}

func (d *Difference) compareEach(ctx context.Context, elements *folder, have *peeker) error {
	for ctx.Err() == nil {
		want, err := elements.next()
		if want == nil || err != nil {
			return err
		}
		d.Tally.Advance(int64(len(want.places)))
		if d.changes != nil && !d.changes.affected[string(want.id)] {
			continue // It was folded only to tell whether a node is created.
		}
		if err := d.dropUpTo(want.id, have); err != nil {
			return err
		}
		var stored known
		if bytes.Equal(have.key, want.id) {
			stored, err = d.take(want.id, have)
			if err != nil {
				return err
			}
		}
		if err := d.compare(want, stored); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// dropUpTo deals with the known elements before an id, or with all for nil. None of them is wanted.
func (d *Difference) dropUpTo(next id, have *peeker) error {
	for have.key != nil && compareKeys(have.key, next) < 0 {
		element := id(bytes.Clone(have.key))
		stored, err := d.take(element, have)
		if err != nil {
			return err
		}
		if err := d.drop(element, stored); err != nil {
			return err
		}
	}
	return nil
}

// take returns the known element that is next, which is valid until the next call. Its twins are to be deleted.
func (d *Difference) take(element id, have *peeker) (known, error) {
	stored := known(append(d.scratch[:0], have.value...))
	d.scratch = stored
	for twins := 0; ; twins++ {
		err := have.advance()
		if err != nil || !bytes.Equal(have.key, element) {
			return stored, err
		}
		one := d.claims.of(element)
		if element.isNode() {
			return nil, fmt.Errorf("several nodes are %s, so a mirror can't tell which one a row gives; merge them, or delete all but one", one.Own.Describe(element.keys()))
		}
		stored[0] |= unsure
		d.account(one, element, known(have.value).set(d.registry), -1)
		if twins > 0 {
			continue
		}
		if err := d.deletions.addTwins(one, element); err != nil {
			return nil, err
		}
	}
}

// account adds an element to what the target will hold, or with a sign of -1 takes it away.
func (d *Difference) account(one *claim, element id, set *nameSet, sign int64) {
	d.summaries.add(one, element, set, sign)
	d.counts[state.TokenOf(one.shape)] += sign
	for _, label := range set.labels {
		d.counts[state.Label(label)] += sign
	}
}

// drop deals with a known element that is not wanted.
func (d *Difference) drop(element id, stored known) error {
	one := d.claims.of(element)
	kept, err := d.deletions.keeps(one, element)
	if err != nil {
		return err
	}
	if kept {
		d.keptAny = true
		d.lookAgainAt(element)
		stored[0] |= unsure
		d.next.put(element, stored)
		return nil
	}
	d.account(one, element, stored.set(d.registry), -1)
	d.next.remove(element)
	return d.deletions.add(one, element)
}

// lookAgainAt has a later reading look at an element that a rejected row keeps.
func (d *Difference) lookAgainAt(element id) {
	if d.Followed != nil {
		d.kept.elements.add(element)
	} else {
		d.retry.add(element)
	}
}

// compare deals with a wanted element. What is stored of it is nil if the target lacks it.
func (d *Difference) compare(want *element, stored known) error {
	delete(d.kept.elements.ids, string(want.id))
	var flags byte
	if want.id.isNode() && d.plan.Steps[want.step].Node == nil {
		flags = onlyAnEnd
	}
	set := want.content.set(d.registry)
	if stored != nil && !stored.has(unsure) && stored.hash() == want.content.hash() {
		d.unchanged++
		d.next.putNew(want.id, flags, want.content.hash(), set)
		return nil
	}
	one := d.claims.of(want.id)
	change := d.wanted.decode(want.staged)
	if stored == nil {
		d.deletions.noteAdded(one)
	} else {
		d.account(one, want.id, stored.set(d.registry), -1)
		spared, err := d.spared.names(want.id)
		if err != nil {
			return err
		}
		if spared {
			// A rejected row may have given it more, so it loses nothing yet.
			d.keptAny = true
			d.retry.add(want.id)
			flags |= unsure
			set = d.registry.set(set.properties, union(set.labels, stored.set(d.registry).labels))
		} else {
			d.writes.addRemovals(change, one, stored)
		}
	}
	d.account(one, want.id, set, 1)
	d.next.putNew(want.id, flags, want.content.hash(), set)
	d.written++
	d.writtenOf[one]++
	return d.writes.add(want, change)
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Skipped says that the writer has left a relationship out, since the target lacks a node that is not the job's.
// It is safe for concurrent use.
func (d *Difference) Skipped(c *plan.Change) {
	d.mu.Lock()
	defer d.mu.Unlock()
	element := d.idOfNamed(c)
	if d.next.removed.ids[string(element)] {
		return // The write is being tried again.
	}
	d.account(d.claims.of(element), element, d.registry.set(nil, nil), -1)
	d.retry.add(element)
	d.next.removeLater(element)
}

// Refused says that the target has refused an element. It is safe for concurrent use.
func (d *Difference) Refused(c *plan.Change) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.refused.add(d.idOfNamed(c))
}

// Size returns how many elements are to be written or deleted.
func (d *Difference) Size() int64 { return d.written + d.Gone() }

// idOfNamed returns the id of a change whose namings are complete.
func (r *Reading) idOfNamed(c *plan.Change) id {
	own := r.registry.number(c.Shape.Own)
	if c.IsNode() {
		return appendNodeID(nil, own, c.Key())
	}
	start := appendNodeID(nil, r.registry.number(c.Shape.Start), c.StartKey())
	end := appendNodeID(nil, r.registry.number(c.Shape.End), c.EndKey())
	return appendRelationshipID(nil, [2]id{start, end}, appendNamed(nil, own, c.Key()))
}

// OwnsAnyLabel reports whether one of the labels is that of a node mapping.
func (d *Difference) OwnsAnyLabel(labels plan.Names) bool {
	return slices.ContainsFunc(labels.Sorted(), d.claims.isMainLabel)
}

// IsEmpty reports whether the target is as it should be.
func (d *Difference) IsEmpty() bool { return len(d.writes.steps) == 0 && d.deletions.isEmpty() }

// Settled returns what the job owns once the difference is made up, and how many elements its tokens then have. What
// the sources no longer give is forgotten, if it is certain to be gone from the target.
func (d *Difference) Settled(allLanded bool) (state.Ownership, state.Counts) {
	owned := d.claims.ownership()
	if d.changes == nil && !d.keptAny && allLanded {
		owned = d.claims.givenOwnership()
	}
	counts := state.Counts{}
	for _, token := range newClaims(d.registry, owned).tokens() {
		counts[token] = d.counts[token]
	}
	return owned, counts
}
