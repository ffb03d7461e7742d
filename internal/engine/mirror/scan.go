package mirror

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline"
)

// summary tells in a few bytes which elements a claim has, and with which labels.
type summary struct {
	Count int64
	Sum   uint64
}

// summaries are by claim.
type summaries map[string]summary

// add adds an element, or with a sign of -1 takes it away.
func (s summaries) add(one *claim, element id, set *nameSet, sign int64) {
	total := s[one.key]
	total.Count += sign
	total.Sum += uint64(sign) * xxh3.HashSeed(element, set.labelsHash)
	s[one.key] = total
}

// scanner reads the elements that a job owns from the target.
type scanner struct {
	reader target.Reader
	claims *claims
	// counts tells which claims have no elements at all.
	counts state.Counts
	space  *spill.Space
	tally  *pipeline.Tally
	// withValues has it fetch the properties too, and sort what it finds into known.
	withValues bool

	known     *spill.Sorter
	summaries summaries
	// elsewhere has the ids under which a node can be found that belongs to another claim.
	elsewhere *spill.Table
	// withAllKeys has it fetch the keys of all claims from each node, since some have unexpected labels.
	withAllKeys bool

	scratch struct{ start, end, own, id, content, known []byte }
}

var errUnexpectedLabel = errors.New("a node has a label whose key was not fetched")

// scan reads the elements of some claims, in their order.
func (s *scanner) scan(ctx context.Context, chosen []*claim) error {
	return fault.Retry(ctx, 0, func() error {
		err := s.scanOnce(ctx, chosen)
		if errors.Is(err, errUnexpectedLabel) {
			s.withAllKeys = true
			return s.scanOnce(ctx, chosen)
		}
		return err
	})
}

func (s *scanner) scanOnce(ctx context.Context, chosen []*claim) error {
	if s.known != nil {
		s.known.Close()
		s.elsewhere.Close()
	}
	s.known, s.elsewhere, s.summaries = s.space.NewSorter(), s.space.NewTable(), summaries{}
	var scans []target.Scan
	var size int64
	for _, one := range chosen {
		count := s.counts[state.TokenOf(one.shape)]
		if count > 0 {
			scans = append(scans, s.newClaimScan(one).request())
			size += count
		}
	}
	if !s.withValues && size <= fewKeys {
		s.tally.Begin("scanning the graph's keys", nil)
		return s.reader.ScanFew(ctx, scans)
	}
	for _, scan := range scans {
		s.tally.Begin("scanning the graph's "+scan.Scope.String(), nil)
		err := s.reader.Scan(ctx, scan.Scope, scan.Detail, func(element target.Element) error {
			s.tally.Advance(1)
			return scan.Visit(element)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// fewKeys is how many keys are asked for at once.
const fewKeys = 20000

func (c *claimScan) request() target.Scan {
	if c.claim.IsNode() {
		return target.Scan{Scope: c.claim.Scope, Detail: c.detail, Visit: c.node}
	}
	return target.Scan{Scope: c.claim.Scope, Detail: c.detail, Visit: c.relationship}
}

// claimScan is the scan of one claim.
type claimScan struct {
	*scanner
	claim  *claim
	detail target.Detail
	// properties and labels are the names that the job owns.
	properties []string
	labels     plan.Names
	// rivals has the other namings of nodes that the job uses, by label, and fetched the ids of those whose keys are
	// in the detail.
	rivals  map[string][]plan.Naming
	fetched plan.Names
	// before has the earlier claims to relationships that have the same type and ends, and another key.
	before  []*claim
	lastSet *nameSet
}

func (s *scanner) newClaimScan(one *claim) *claimScan {
	properties, labels := s.claims.namesLike(one)
	c := &claimScan{scanner: s, claim: one, labels: labels, rivals: map[string][]plan.Naming{}, fetched: plan.Names{}}
	toFetch := plan.Names{}
	if s.withValues {
		c.properties = properties.Sorted()
		maps.Copy(toFetch, properties)
	}
	if one.IsNode() {
		c.findRivals(toFetch)
	} else {
		c.findEarlier(toFetch)
	}
	for _, name := range one.Own.Key {
		delete(toFetch, name)
	}
	c.detail = target.Detail{Labels: one.IsNode(), Properties: toFetch.Sorted()}
	return c
}

func (c *claimScan) findRivals(toFetch plan.Names) {
	seen := plan.Names{c.claim.Own.ID(): true}
	for _, other := range c.claims.all {
		uses := []plan.Naming{other.Start, other.End}
		if other.IsNode() {
			uses = []plan.Naming{other.Own}
		}
		for _, naming := range uses {
			if seen[naming.ID()] {
				continue
			}
			seen.Add(naming.ID())
			c.rivals[naming.Label] = append(c.rivals[naming.Label], naming)
			if c.withAllKeys || naming.Label == c.claim.Own.Label || c.labels[naming.Label] || slices.Equal(naming.Key, c.claim.Own.Key) {
				c.fetched.Add(naming.ID())
				toFetch.Add(naming.Key...)
			}
		}
	}
}

func (c *claimScan) findEarlier(toFetch plan.Names) {
	one := c.claim
	for _, other := range c.claims.all[:slices.Index(c.claims.all, one)] {
		sameEnds := other.namings[1] == one.namings[1] && other.namings[2] == one.namings[2]
		if sameEnds && other.Own.Label == one.Own.Label && other.namings != one.namings {
			c.before = append(c.before, other)
			toFetch.Add(other.Own.Key...)
		}
	}
}

// keyUnder returns the values of a naming's key that an element has, or nil if it lacks one.
func (c *claimScan) keyUnder(naming plan.Naming, e target.Element) []any {
	all := maps.Clone(e.Properties)
	if all == nil {
		all = map[string]any{}
	}
	ownKey := e.Key[len(e.Key)-len(c.claim.Own.Key):]
	for i, name := range c.claim.Own.Key {
		all[name] = ownKey[i]
	}
	return plan.ValuesOf(naming.Key, all)
}

func (c *claimScan) node(e target.Element) error {
	s := &c.scratch
	s.id = appendNodeID(s.id[:0], c.claim.namings[0], e.Key)
	if c.claims.of(s.id) != c.claim {
		return nil
	}
	var owned []string
	var otherIDs []id
	for _, label := range e.Labels {
		ids, err := c.idsUnder(label, e)
		if err != nil {
			return err
		}
		isOwned := c.labels[label]
		for _, other := range ids {
			rival := c.claims.of(other)
			if rival != nil && slices.Index(c.claims.all, rival) < slices.Index(c.claims.all, c.claim) {
				return nil // It belongs to that claim.
			}
			isOwned = isOwned || rival != nil
		}
		if isOwned && label != c.claim.Own.Label {
			owned = append(owned, label)
		}
		otherIDs = append(otherIDs, ids...)
	}
	for _, other := range otherIDs {
		if _, err := c.elsewhere.Put(other, 0); err != nil {
			return err
		}
	}
	return c.add(s.id, e, owned)
}

// idsUnder returns the ids that a node has under the job's other namings with a label.
func (c *claimScan) idsUnder(label string, e target.Element) (ids []id, err error) {
	for _, naming := range c.rivals[label] {
		if !c.fetched[naming.ID()] {
			return nil, errUnexpectedLabel
		}
		key := c.keyUnder(naming, e)
		if key != nil {
			ids = append(ids, appendNodeID(nil, c.claims.registry.number(naming), key))
		}
	}
	return ids, nil
}

func (c *claimScan) relationship(e target.Element) error {
	s := &c.scratch
	change := plan.Change{Shape: c.claim.shape, Values: e.Key}
	s.start = appendNodeID(s.start[:0], c.claim.namings[1], change.StartKey())
	s.end = appendNodeID(s.end[:0], c.claim.namings[2], change.EndKey())
	s.own = appendNamed(s.own[:0], c.claim.namings[0], change.Key())
	ends := [2]id{s.start, s.end}
	s.id = appendRelationshipID(s.id[:0], ends, s.own)
	hasKeyOf := func(other *claim) bool { return c.keyUnder(other.Own, e) != nil }
	if c.claims.of(s.id) != c.claim || slices.ContainsFunc(c.before, hasKeyOf) {
		return nil
	}
	for _, end := range ends {
		if c.elsewhere.Len() == 0 {
			break
		}
		_, belongsElsewhere, err := c.elsewhere.Get(end)
		if belongsElsewhere || err != nil {
			return err
		}
	}
	return c.add(s.id, e, nil)
}

func (c *claimScan) add(element id, e target.Element, labels []string) error {
	var names []string
	var values []any
	for _, name := range c.properties {
		value := e.Properties[name]
		if value != nil {
			names, values = append(names, name), append(values, value)
		}
	}
	if !c.lastSet.is(names, labels) {
		c.lastSet = c.claims.registry.set(names, labels)
	}
	c.summaries.add(c.claim, element, c.lastSet, 1)
	if !c.withValues {
		return nil
	}
	s := &c.scratch
	s.content = appendContent(s.content[:0], c.lastSet, nil, values, nil)
	s.known = appendKnown(s.known[:0], 0, content(s.content).hash(), c.lastSet)
	return c.known.Add(element, s.known)
}
