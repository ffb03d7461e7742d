package mirror

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/pipeline/job"
)

// tracer follows the links from changed rows to all the elements that may differ, and finds the rows that decide those.
type tracer struct {
	*changeSet
	queue []id
	// chosen has, by row, the elements for which its parts are folded.
	chosen map[string]map[string]bool
	// given says of each node that was asked for whether a mapping of nodes gives it.
	given   map[string]bool
	sources map[int]*source
}

func newTracer(c *changeSet) *tracer {
	t := &tracer{changeSet: c, chosen: map[string]map[string]bool{}, given: map[string]bool{}, sources: map[int]*source{}}
	for _, s := range c.rows.sources {
		t.sources[s.number] = s
	}
	return t
}

func (t *tracer) affect(element id) {
	if !t.affected[string(element)] {
		t.affected[string(element)] = true
		t.queue = append(t.queue, element)
	}
}

// affectChanged affects the elements of which a row now says something else. So is a relationship if the row has begun
// or ceased to give one of its ends, since no link leads from such an end to the row.
func (t *tracer) affectChanged(change rowChange) {
	before, now := change.before.parts(), change.now.parts()
	said, says := hasher(before), hasher(now)
	cameOrWent := func(element id) bool {
		_, wasNamed := said(element)
		_, isNamed := says(element)
		return wasNamed != isNamed
	}
	for _, p := range slices.Concat(before, now) {
		old, _ := said(p.id)
		fresh, _ := says(p.id)
		ends, _ := p.id.split()
		if old != fresh || cameOrWent(p.id) || !p.id.isNode() && slices.ContainsFunc(ends[:], cameOrWent) {
			t.affect(p.id)
		}
	}
}

func (t *tracer) choose(row rowKey, element id) error {
	if t.chosen[string(row)] == nil {
		t.chosen[string(row)] = map[string]bool{}
	}
	t.chosen[string(row)][string(element)] = true
	return t.spend(len(row) + len(element))
}

// trace takes the elements in rounds, each in the order of the cache's files.
func (t *tracer) trace() error {
	for len(t.queue) > 0 {
		round := t.queue
		t.queue = nil
		slices.SortFunc(round, func(a, b id) int { return bytes.Compare(a, b) })
		for _, element := range round {
			if err := t.traceElement(element); err != nil {
				return err
			}
		}
	}
	return t.addChosen()
}

func (t *tracer) traceElement(element id) error {
	if err := t.spend(len(element)); err != nil {
		return err
	}
	if element.isNode() {
		return t.traceNode(element)
	}
	return t.traceRelationship(element)
}

// eachLink visits the rows that an element is linked to in one way.
func (t *tracer) eachLink(tag byte, element id, visit func(row rowKey, value []byte) error) error {
	prefix := linkPrefix(nil, tag, element)
	return t.Cache.rows.WithStem(prefix).Each(func(key, value []byte) error { return visit(key[len(prefix):], value) })
}

func (t *tracer) partsOf(row rowKey) ([]part, error) {
	value, err := t.Cache.rows.Get(row)
	if value == nil || err != nil {
		return nil, err
	}
	return rowValue(value).parts(), nil
}

// isThere reports whether a relationship finds a node without creating it: a mapping gives it, or it is not the job's.
func (t *tracer) isThere(node id) (bool, error) {
	if t.claims.of(node) == nil {
		return true, nil
	}
	given, asked := t.given[string(node)]
	if asked {
		return given, nil
	}
	given, err := t.Cache.hasLink(givesTag, node)
	t.given[string(node)] = given
	if !given || err != nil {
		return false, err
	}
	return true, t.wanted.markPresent(node)
}

// chooseGivers chooses the rows that give an element. Of those that say the same, only the last can make a difference,
// unless all must be named in the rejects.
func (t *tracer) chooseGivers(element id, all bool) error {
	type saying struct {
		source int
		hash   uint64
	}
	last := map[saying]rowKey{}
	err := t.eachLink(givesTag, element, func(row rowKey, value []byte) error {
		if all {
			return t.choose(row, element)
		}
		s := saying{source: row.source(), hash: content(value).hash()}
		if last[s] == nil || compareRows(row, last[s]) > 0 {
			last[s] = append(last[s][:0], row...)
		}
		return nil
	})
	if err != nil {
		return err
	}
	sayings := map[int]int{}
	for s, row := range last {
		sayings[s.source]++
		if sayings[s.source] > 1 && !t.sources[s.source].isInOrder() {
			return readAll("rows of the source %s give one element different values, and only reading them all tells which comes last", t.sources[s.source].name)
		}
		if err := t.choose(row, element); err != nil {
			return err
		}
	}
	return nil
}

func (t *tracer) traceRelationship(relationship id) error {
	ends, _ := relationship.split()
	lacksEnd := false
	for _, end := range ends {
		there, err := t.isThere(end)
		if err != nil {
			return err
		}
		if !there {
			lacksEnd = true
			t.affect(end)
		}
	}
	err := t.chooseGivers(relationship, false)
	if err != nil || !lacksEnd {
		return err
	}
	return t.chooseGivers(relationship, true)
}

func (t *tracer) traceNode(node id) error {
	if err := t.chooseGivers(node, false); err != nil {
		return err
	}
	given, err := t.isThere(node)
	if err != nil {
		return err
	}
	stored, err := t.knownOf(node)
	if err != nil {
		return err
	}
	wasGiven := stored != nil && !known(stored).has(onlyAnEnd|unsure)
	if given && wasGiven {
		return nil
	}
	needed, err := t.affectNeeders(node)
	if given || err != nil {
		return err
	}
	created, err := t.chooseCreator(node)
	if created && needed {
		return errOrderDecides
	}
	return err
}

// affectNeeders affects the relationships that don't land without a node, and reports whether there are any.
func (t *tracer) affectNeeders(node id) (needed bool, err error) {
	err = t.eachLink(needsTag, node, func(row rowKey, _ []byte) error {
		needed = true
		parts, err := t.partsOf(row)
		if err != nil {
			return err
		}
		for _, p := range parts {
			if p.touches(node) {
				t.affect(bytes.Clone(p.id))
			}
		}
		return t.spend(len(row))
	})
	return needed, err
}

// errOrderDecides is for a node that one relationship creates and another needs.
var errOrderDecides = readAll("a relationship needs a node that another creates, and only reading all rows tells which comes first")

// chooseCreator chooses one relationship that lands and creates a node, and reports whether there is one.
func (t *tracer) chooseCreator(node id) (created bool, err error) {
	prefix := linkPrefix(nil, createsTag, node)
	links := t.Cache.rows.WithStem(prefix)
	for {
		key, _, err := links.Next()
		if errors.Is(err, io.EOF) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
		created, err := t.chooseIfCreator(key[len(prefix):], node)
		if created || err != nil {
			return created, err
		}
	}
}

func (t *tracer) chooseIfCreator(row rowKey, node id) (created bool, err error) {
	parts, err := t.partsOf(row)
	if err != nil {
		return false, err
	}
	for _, p := range parts {
		lands, err := t.landsWith(p, node)
		if err != nil {
			return false, err
		}
		if lands {
			return true, t.choose(row, p.id)
		}
	}
	return false, nil
}

// landsWith reports whether a part is a relationship of a node, and has or creates both its ends.
func (t *tracer) landsWith(p part, node id) (bool, error) {
	if !p.touches(node) {
		return false, nil
	}
	ends, _ := p.id.split()
	for side, end := range endsOf(t.plan.Steps[p.step]) {
		there, err := t.isThere(ends[side])
		if err != nil {
			return false, err
		}
		if there || end.Missing == job.MissingCreate {
			continue
		}
		mayBeCreated, err := t.Cache.hasLink(createsTag, ends[side])
		if mayBeCreated {
			return false, errOrderDecides
		}
		return false, err
	}
	return true, nil
}

// addChosen gives the wanted elements the chosen parts, in row order.
func (t *tracer) addChosen() error {
	rows := slices.SortedFunc(maps.Keys(t.chosen), func(a, b string) int { return compareRows(rowKey(a), rowKey(b)) })
	for _, row := range rows {
		place, wasRead, err := t.places.Get([]byte(row))
		if err != nil {
			return err
		}
		if !wasRead {
			place = noPlace
		}
		parts, err := t.partsOf(rowKey(row))
		if err != nil {
			return err
		}
		for _, p := range parts {
			if !t.chosen[row][string(p.id)] {
				continue
			}
			if err := t.wanted.add(p, place); err != nil {
				return err
			}
		}
	}
	return nil
}
