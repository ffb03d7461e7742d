package infer

import (
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer/internal/valueset"
)

// findSharedKey gives nested objects the field that names one wherever it appears, if they have such a field.
func (s *survey) findSharedKey(r *records) {
	for _, c := range r.keyCandidates() {
		if s.namesObjects(c) {
			r.key = []*column{c}
			return
		}
	}
}

func (s *survey) namesObjects(key *column) bool {
	r := key.owner
	var texts, varyingTexts, varying int
	for _, c := range r.columns {
		if c == key || key.plain.all().Repeats() == 0 {
			continue
		}
		ids := s.store.SetOfFirst(tupleOf(key, c))
		differing := s.store.Set(tupleOf(key, c)).Distinct - ids.Distinct
		varying += oneIf(differing > 0)
		if c.isText() && ids.Repeats() > 0 {
			texts++
			varyingTexts += oneIf(2*differing > ids.Repeats())
		}
	}
	if key.rank > ownID {
		// A code or a name is a key only if it comes again, always with the same content.
		isName := key.rank == naturalName || len(key.meaning.role) == 0 && key.meaning.suffix == "code"
		return isName && key.plain.all().Repeats() > 0 && varying == 0 && len(r.children()) == 0
	}
	// The items of each list may be numbered anew.
	countsItems := key.plain.areIntegers() && !key.offPosition && varying > 0 && (key.plain.first == 0 || key.plain.first == 1)
	return r.lists == 0 || !countsItems && (texts == 0 || varyingTexts < texts)
}

func (c *column) isText() bool { return c.isPlain() && c.plain.finalKind() == graph.KindString }

// sameKind reports whether nested objects with an id are of the kind of an entity's first records.
func (s *survey) sameKind(r *records, e *entity) bool {
	first := e.members[0]
	if len(first.key) != 1 || r.tag != first.tag && r.tag != "" && first.tag != "" {
		return false
	}
	ours, theirs := r.key[0], first.key[0]
	if ours.name != theirs.name && max(ours.rank, theirs.rank) > ownID || ours.plain.areNumeric() != theirs.plain.areNumeric() {
		return false
	}
	common := len(slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool { return c != ours && first.byName[c.name] == nil }))
	similar := 10*common >= 6*min(len(r.columns), len(first.columns))
	related := e.isNamedBy(r)
	if !similar && !related {
		return false
	}
	agree, disagree, identified := s.compareTexts(r, e)
	switch {
	case disagree > agree:
		return false
	case related, similar && identified && disagree == 0:
		return true
	case first.holder == nil && fitsRole(noun(r.name), e.nouns()):
		return 10*ours.plain.all().In(s.keysOf(e), 0).Values >= 9*r.count
	}
	// Without a common object, only the names or the nesting can say that two with the same fields are of one kind.
	rich := similar && common > 2
	return similar && isPerson(r) && isPerson(first) || rich && (r.parent().entity == e && 10*common >= 8*len(r.columns) || lastOf(noun(r.name)) == lastOf(noun(first.name)))
}

func isPerson(r *records) bool {
	return fitsRole(noun(r.name), []string{"user"}) || lastOf(noun(r.name)) == "user" || lastOf(noun(r.name)) == "person"
}

// isNamedBy reports whether objects are named after the entity, as customer and billing_customer are after customers.
func (e *entity) isNamedBy(r *records) bool {
	return slices.ContainsFunc(e.nouns(), func(name string) bool { return endsWith(noun(r.name), name) })
}

// compareTexts counts the text fields in which objects and an entity's records with the same id mostly agree, and
// mostly don't. identified says that one which agrees also tells the objects apart, as a name does.
func (s *survey) compareTexts(r *records, e *entity) (agree, disagree int, identified bool) {
	for _, c := range r.columns {
		theirs := e.tuplesOf(c.name)
		if c == r.key[0] || !c.isText() || len(theirs) == 0 {
			continue
		}
		ours := tupleOf(r.key[0], c)
		ids := s.store.SetOfFirst(ours)
		both := ids.In(s.store.SetOfFirst(theirs...), 0).Distinct
		switch {
		case both == 0:
		case 2*s.store.Set(ours).In(s.store.Set(theirs...), 0).Distinct > both:
			agree++
			identified = identified || 2*c.plain.all().Distinct > ids.Distinct
		default:
			disagree++
		}
	}
	return agree, disagree, identified
}

// tuplesOf returns the key and the field of that name, for each member that has it.
func (e *entity) tuplesOf(field string) (tuples []valueset.Tuple) {
	for _, member := range e.members {
		c := member.byName[field]
		if c != nil {
			tuples = append(tuples, tupleOf(member.key[0], c))
		}
	}
	return tuples
}

// keysOf returns the values of an entity's single key, from all its members.
func (s *survey) keysOf(e *entity) *valueset.Set {
	if len(e.members) == 1 {
		return e.members[0].key[0].plain.all()
	}
	var tuples []valueset.Tuple
	for _, member := range e.members {
		tuples = append(tuples, tupleOf(member.key...))
	}
	return s.store.Set(tuples...)
}

// compareCopies finds the fields of shared objects that differ between the copies of one object, or that only some have.
func (s *survey) compareCopies(e *entity) {
	e.varying, e.partial = map[string]bool{}, map[string]bool{}
	if s.keysOf(e).Repeats() == 0 {
		return
	}
	for _, name := range e.fieldNames() {
		tuples := e.tuplesOf(name)
		var keys []valueset.Tuple
		for _, tuple := range tuples {
			keys = append(keys, tuple[:1])
		}
		having := s.store.SetOfFirst(tuples...)
		e.varying[name] = s.store.Set(tuples...).Distinct > having.Distinct
		e.partial[name] = having.In(s.store.Set(keys...), 0).Theirs > having.Values
	}
}
