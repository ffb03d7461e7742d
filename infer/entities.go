package infer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// entity is one kind of thing: the records, in one place or several, that get one label.
type entity struct {
	// members have a table's rows first, if those are among them.
	members []*records
	label   string
	// varying names the fields that differ between the copies of a shared object, and partial those that only some have.
	varying, partial map[string]bool
	// ends are set for a table that becomes a relationship.
	ends []*claim
}

func (e *entity) add(r *records) {
	r.entity = e
	e.members = append(e.members, r)
}

func (e *entity) nouns() (nouns []string) {
	if len(e.members) == 1 {
		return slices.Clip(e.members[0].nouns)
	}
	for _, member := range e.members {
		nouns = append(nouns, member.nouns...)
	}
	return nouns
}

func (e *entity) fieldNames() (names []string) {
	for _, member := range e.members {
		for _, c := range member.columns {
			names = append(names, c.name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// model finds the entities of all tables, with their keys and the references among them.
func (s *survey) model() (entities []*entity) {
	s.readNames()
	for _, t := range s.tables {
		t.rows.findKey()
		entities = append(entities, &entity{})
		entities[len(entities)-1].add(t.rows)
	}
	for _, r := range s.nested() {
		s.findSharedKey(r)
		if r.key != nil {
			entities = place(entities, r, func(e *entity) bool { return s.sameKind(r, e) })
		}
	}
	for _, t := range s.tables {
		t.rows.flattenDetails()
	}
	for _, e := range entities {
		if e.members[len(e.members)-1].holder != nil {
			e.agreeOnKeyKind()
			s.compareCopies(e)
		}
	}
	s.findReferences(entities)
	for _, r := range s.nested() {
		if r.key == nil {
			entities = place(entities, r, func(e *entity) bool { return r.isOwnedLike(e.members[0]) })
		}
	}
	return entities
}

// nested returns the nested records of all tables, each after those that hold it.
func (s *survey) nested() (all []*records) {
	for _, t := range s.tables {
		all = append(all, t.rows.family()[1:]...)
	}
	return all
}

// place adds records to the first entity that fits, or to a new one.
func place(entities []*entity, r *records, fits func(*entity) bool) []*entity {
	at := slices.IndexFunc(entities, fits)
	if at < 0 {
		at, entities = len(entities), append(entities, &entity{})
	}
	entities[at].add(r)
	return entities
}

// flattenDetails makes properties of the single objects with no id that lie within other objects and hold no nodes.
func (r *records) flattenDetails() {
	for _, c := range r.columns {
		for _, inner := range c.nested {
			inner.flattenDetails()
		}
		if r.holder == nil || len(c.nested) != 1 {
			continue
		}
		inner := c.nested[0]
		if !c.censored && inner.lists == 0 && inner.key == nil && inner.tag == "" && len(inner.children()) == 0 {
			c.opaque, c.nested = true, nil
		}
	}
}

// isOwnedLike reports whether objects with no id are of one kind with others: those in the same field of the same
// entity, or in a field such as billing_address beside shipping_address.
func (r *records) isOwnedLike(other *records) bool {
	if other.holder == nil || other.key != nil || other.parent().entity != r.parent().entity || other.lists != r.lists {
		return false
	}
	sameFields := len(r.columns) == len(other.columns) && !slices.ContainsFunc(r.columns, func(c *column) bool { return other.byName[c.name] == nil })
	return r.name == other.name || sameFields && lastOf(noun(r.name)) == lastOf(noun(other.name))
}

// agreeOnKeyKind gives the keys of all members one kind, so that they find each other.
func (e *entity) agreeOnKeyKind() {
	kind := e.members[0].key[0].plain.finalKind()
	for _, member := range e.members {
		if member.key[0].plain.finalKind() != kind || kind == graph.KindInvalid {
			kind = graph.KindString
		}
	}
	for _, member := range e.members {
		member.key[0].plain.readAs(kind)
	}
}

func (s *survey) findReferences(entities []*entity) {
	var all []*records
	for _, t := range s.tables {
		all = append(all, t.rows.family()...)
	}
	targets := s.singleTargets(entities)
	// The second round knows which keys are themselves references, and prefers what those refer to.
	for range 2 {
		for _, r := range all {
			r.claims = nil
			r.findClaims(targets)
		}
	}
	for _, t := range s.tables {
		if t.rows.hasKeyByChance(all) {
			t.rows.key = nil
		}
		if t.rows.key == nil {
			s.findCompositeKey(t.rows)
		}
	}
	s.findCompositeClaims(all)
	referred := map[*entity]bool{}
	for _, r := range all {
		for _, c := range r.standingClaims() {
			referred[c.to.entity] = true
			c.agreeOnKinds()
		}
	}
	for _, t := range s.tables {
		e := t.rows.entity
		if !referred[e] && len(e.members) == 1 {
			e.ends = t.rows.joinedEnds()
		}
	}
}

// agreeOnKinds gives referring columns the kind of the key, where that was only guessed for them.
func (c *claim) agreeOnKinds() {
	for i, from := range c.columns {
		key := c.to.columns[i].plain
		if key.count > 0 && key.finalKind() == graph.KindInvalid {
			key.readAs(graph.KindString)
		}
		isKey := slices.Contains(from.owner.key, from)
		fits := key.finalKind() == graph.KindString || key.finalKind() == graph.KindInteger && from.plain.areIntegers()
		if from.plain.kind != "" && !isKey && fits {
			from.plain.readAs(key.finalKind())
		}
	}
}

// joinedEnds returns the two references of a table that has no identity besides them, or nil.
func (r *records) joinedEnds() []*claim {
	ends := r.standingClaims()
	if len(ends) != 2 || len(r.children()) > 0 || r.untidy {
		return nil
	}
	slices.SortFunc(ends, func(a, b *claim) int { return a.place() - b.place() })
	joining := slices.Concat(ends[0].columns, ends[1].columns)
	if ends[0].isList() || ends[1].isList() || slices.ContainsFunc(joining, func(c *column) bool { return !c.isFull() }) {
		return nil
	}
	// MongoDB gives every document an _id, wanted or not.
	others := slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool { return slices.Contains(joining, c) || c.rank == documentID })
	if slices.ContainsFunc(others, func(c *column) bool { return c.rank <= ownID || c.rank != unlikely && c.isUnique() }) {
		return nil
	}
	// With one row for each row of another table, it rather adds to that, unless it holds or is named for just the two.
	identified := len(r.key) == 1 && (r.key[0].rank == documentID || r.key[0] == joining[0])
	if identified && len(others) > 0 && !ends[0].isNamedIn(r.name) || identified && len(others) > 0 && !ends[1].isNamedIn(r.name) {
		return nil
	}
	return ends
}

// place orders the ends of a relationship: by their words if those are from and to, and else as the columns come.
func (c *claim) place() int {
	first := c.columns[0]
	if hasAny(first.meaning.role, []string{"src", "source", "from", "origin", "start", "follower", "sender"}) {
		return -1
	}
	if !first.owner.table.hasHeader { // The fields of a document are in no order, so the table's name gives it.
		return strings.Index(strings.Join(first.owner.noun, "")+first.meaning.stem(), first.meaning.stem())
	}
	return slices.Index(first.owner.columns, first)
}

func (c *claim) isNamedIn(table string) bool {
	joined := strings.Join(each(words(table), singular), "")
	return slices.ContainsFunc(c.to.entity.nouns(), func(noun string) bool { return strings.Contains(joined, noun) })
}

// nameEntities gives each entity a label of its own.
func nameEntities(entities []*entity) sqldb.Names {
	taken := sqldb.Names{}
	for _, e := range entities {
		if e.ends != nil {
			continue
		}
		base := e.baseLabel()
		parent := e.members[0].parent()
		if taken[base] && parent != nil {
			base = labelFor(parent.name) + base
		}
		e.label = base
		for i := 2; taken[e.label]; i++ {
			e.label = base + strconv.Itoa(i)
		}
		taken[e.label] = true
	}
	return taken
}

// baseLabel prefers a table's name, then a word that all members end in, then one for people over that of a role.
func (e *entity) baseLabel() string {
	first := e.members[0]
	if first.holder == nil {
		plain := slices.DeleteFunc(words(first.name), func(word string) bool { return slices.Contains(tableMarks, word) })
		return labelFor(cmp.Or(strings.Join(plain, "_"), first.name))
	}
	if len(e.members) == 1 {
		return labelFor(first.name)
	}
	shortest := slices.MinFunc(e.members, func(a, b *records) int { return cmp.Compare(len(words(a.name)), len(words(b.name))) })
	last := lastOf(noun(first.name))
	switch {
	case !slices.ContainsFunc(e.members, func(r *records) bool { return !shortest.isNamedWithin(r) }):
		return labelFor(shortest.name)
	case last != "" && !slices.ContainsFunc(e.members, func(r *records) bool { return lastOf(noun(r.name)) != last }):
		return pascal([]string{last})
	}
	for _, member := range e.members {
		if slices.Contains(people, lastOf(noun(member.name))) {
			return pascal([]string{lastOf(noun(member.name))})
		}
	}
	return labelFor(first.name)
}

func (r *records) isNamedWithin(other *records) bool {
	return endsWith(noun(other.name), strings.Join(noun(r.name), ""))
}
