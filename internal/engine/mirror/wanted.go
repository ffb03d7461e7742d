package mirror

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline/job"
)

// wanted collects the parts of the elements that a first load would give.
type wanted struct {
	*Reading
	// nodes and relationships are sorted by id and step, and else stay in row order. See stage for their records.
	nodes, relationships *spill.Sorter
	// unresolved has the relationships of each step, in row order, until all nodes are known.
	unresolved []*spill.Spool
	// present has the ids of the nodes that exist so far.
	present   *spill.Table
	aliases   *aliases
	strangers *strangers
	// claimsOf has the claim of each step's relationships, by their namings and the claims of any aliased ends.
	claimsOf map[relationshipKind]*claim
	// skipped counts the relationships that are left out for a missing end.
	skipped int64

	key, record, id []byte
}

type relationshipKind struct {
	step    int
	namings namings
	aliased [2]*claim
}

// noPlace stands for the place of a row that was not read.
const noPlace = -1

func newWanted(r *Reading) *wanted {
	space := r.plan.Space()
	w := &wanted{Reading: r, nodes: space.NewSorter(), relationships: space.NewSorter(), present: r.plan.Lookups.NewTable(), claimsOf: map[relationshipKind]*claim{}}
	for range r.plan.Steps {
		w.unresolved = append(w.unresolved, space.NewSpool())
	}
	return w
}

func (w *wanted) close() {
	w.nodes.Close()
	w.relationships.Close()
}

// add takes a part of the row at a place. Each step's parts must come in row order.
func (w *wanted) add(p part, place int64) error {
	if !p.id.isNode() {
		w.record = appendPart(binary.AppendVarint(w.record[:0], place), p)
		_, err := w.unresolved[p.step].Append(w.record)
		return err
	}
	if err := w.markPresent(p.id); err != nil {
		return err
	}
	return w.stage(w.nodes, p, place, 0)
}

func (w *wanted) markPresent(node id) error {
	_, err := w.present.Put(node, 0)
	return err
}

const stepSize = 2

// stage stores a part under its id and step. The record is the row's place, the sides on which the id has another end
// than the content, as bits, and the content.
func (w *wanted) stage(sorter *spill.Sorter, p part, place int64, aliased byte) error {
	w.key = binary.BigEndian.AppendUint16(append(w.key[:0], p.id...), uint16(p.step))
	w.record = append(binary.AppendVarint(w.record[:0], place), aliased)
	w.record = append(w.record, p.content...)
	return sorter.Add(w.key, w.record)
}

// staged is a part as stage has stored it.
type staged struct {
	part
	place   int64
	aliased byte
}

func unstage(key, record []byte) staged {
	cut := len(key) - stepSize
	place, size := binary.Varint(record)
	p := part{id: key[:cut], step: int(binary.BigEndian.Uint16(key[cut:])), content: record[size+1:]}
	return staged{part: p, place: place, aliased: record[size]}
}

// resolve gives each relationship its ends, in the order in which a first load would.
func (w *wanted) resolve(ctx context.Context, reader target.Reader) error {
	var err error
	w.aliases, err = findAliases(w)
	if err != nil {
		return err
	}
	w.strangers, err = findStrangers(ctx, w, reader)
	if err != nil {
		return err
	}
	for _, spool := range w.unresolved {
		err := spool.Each(func(record []byte) error {
			place, size := binary.Varint(record)
			p, _ := cutPart(record[size:])
			return w.resolveOne(p, place)
		})
		if err != nil {
			return err
		}
		spool.Close()
	}
	return nil
}

func endsOf(step *plan.Step) [2]*job.End {
	return [2]*job.End{&step.Relationship.Start, &step.Relationship.End}
}

// needsAllRows says why the wanted elements can't be kept up to date from the changed rows alone, or returns nothing.
func (w *wanted) needsAllRows() string {
	switch {
	case w.aliases.areUsed():
		return "a mapping finds nodes by an extra label, or by other properties than their key"
	case w.strangers.wereLookedFor():
		return "a mapping creates nodes of the job's depending on nodes that the job does not give"
	}
	return ""
}

// endNode is a node that a relationship's end finds.
type endNode struct {
	id id
	// aliased is the node's claim, if the end names it by an alias.
	aliased *claim
}

// find appends the nodes that an end finds. One that the job does not own is mostly taken to be there: the writer will tell.
func (w *wanted) find(dst []endNode, end id, setting job.Missing) ([]endNode, error) {
	_, present, err := w.present.Get(end)
	if present || err != nil {
		return append(dst, endNode{id: end}), err
	}
	dst, err = w.aliases.find(dst, end)
	if len(dst) > 0 || err != nil {
		return dst, err
	}
	if w.claims.of(end) != nil || w.aliases.isOnlyAlias(end) {
		return dst, nil
	}
	missing, err := w.strangers.lacks(end)
	if missing && setting != job.MissingCreate || err != nil {
		return dst, err
	}
	return append(dst, endNode{id: end}), nil
}

func (w *wanted) resolveOne(p part, place int64) error {
	ends, own := p.id.split()
	var room [2][1]endNode
	var nodes [2][]endNode
	for side, end := range ends {
		var err error
		nodes[side], err = w.find(room[side][:0], end, endsOf(w.plan.Steps[p.step])[side].Missing)
		if err != nil {
			return err
		}
	}
	if len(nodes[0]) == 0 || len(nodes[1]) == 0 {
		lands, err := w.applyMissing(p, place, &nodes)
		if !lands || err != nil {
			return err
		}
	}
	set := p.content.set(w.registry)
	for _, start := range nodes[0] {
		for _, end := range nodes[1] {
			w.id = appendRelationshipID(w.id[:0], [2]id{start.id, end.id}, own)
			resolved := part{id: w.id, step: p.step, content: p.content}
			aliased := [2]*claim{start.aliased, end.aliased}
			w.claimFor(resolved, aliased).learn(set)
			if err := w.stage(w.relationships, resolved, place, sideBits(aliased)); err != nil {
				return err
			}
		}
	}
	return nil
}

func sideBits(aliased [2]*claim) (bits byte) {
	for side, one := range aliased {
		if one != nil {
			bits |= 1 << side
		}
	}
	return bits
}

// applyMissing applies the mapping's setting of missing. If the relationship lands, its missing ends are created.
func (w *wanted) applyMissing(p part, place int64, nodes *[2][]endNode) (lands bool, err error) {
	step := w.plan.Steps[p.step]
	change := w.decode(staged{part: p})
	ends := plan.EndsOf(step, change)
	skip, failure := plan.Verdict(ends, [2]bool{len(nodes[0]) == 0, len(nodes[1]) == 0})
	if failure != nil && w.Followed != nil {
		w.Tally.Warn(fmt.Sprintf("%s: relationships lack an end, so they count as skipped, and are written as soon as a row gives that node", step.At))
		skip = true
	}
	if skip {
		w.skipped++
		if w.OnSkip != nil {
			w.OnSkip(change)
		}
		return false, nil
	}
	if failure != nil {
		if place == noPlace {
			return false, readAll("a row that was not read has lost the end of a relationship")
		}
		w.retry.add(p.id)
		return false, w.plan.RefuseAt(place, change.Shape.Own.Label, failure)
	}
	ids, _ := p.id.split()
	for side, end := range ends {
		if len(nodes[side]) > 0 {
			continue
		}
		nodes[side] = []endNode{{id: ids[side]}}
		if err := w.create(ids[side], end, p.step, place); err != nil {
			return false, err
		}
	}
	return true, nil
}

// create adds a node that has only its key, unless it has just been added as the start of a loop.
func (w *wanted) create(node id, end plan.End, step int, place int64) error {
	if w.claims.of(node) == nil {
		return fmt.Errorf("%s: %s can't be created, since the job names such nodes by another key", w.plan.Steps[step].At, end.Naming.Describe(end.Key))
	}
	existed, err := w.present.Put(node, 0)
	if existed || err != nil {
		return err
	}
	bare := appendContent(nil, w.registry.set(nil, nil), end.Key, nil, nil)
	return w.stage(w.nodes, part{id: node, step: step, content: bare}, place, 0)
}

func (w *wanted) claimFor(p part, aliased [2]*claim) *claim {
	kind := relationshipKind{step: p.step, namings: p.id.namings(), aliased: aliased}
	one := w.claimsOf[kind]
	if one != nil {
		return one
	}
	step := w.plan.Steps[p.step]
	var ends [2]plan.Scope
	for side, end := range endsOf(step) {
		ends[side] = plan.Scope{Own: w.registry.namings[kind.namings[side+1]], Constants: step.ConstantsOf(end.Key)}
		if aliased[side] != nil {
			ends[side] = aliased[side].Scope
		}
	}
	one = w.claims.give(step, between(step, w.registry.namings[kind.namings[0]], ends))
	w.claimsOf[kind] = one
	return one
}

// decode returns a part as a change, with the ends that its id has.
func (w *wanted) decode(s staged) *plan.Change {
	change := s.content.decode(w.registry)
	numbers := s.id.namings()
	change.Shape.Own = w.registry.namings[numbers[0]]
	if s.id.isNode() {
		return change
	}
	change.Shape.Start, change.Shape.End = w.registry.namings[numbers[1]], w.registry.namings[numbers[2]]
	if s.aliased == 0 {
		return change
	}
	ids, _ := s.id.split()
	var values []any
	rest := change.Values
	for side, end := range endsOf(w.plan.Steps[s.step]) {
		key := rest[:len(end.Key)]
		rest = rest[len(end.Key):]
		if s.aliased&(1<<side) != 0 {
			key = ids[side].keys()
		}
		values = append(values, key...)
	}
	change.Values = append(values, rest...)
	return change
}
