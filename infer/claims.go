package infer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer/internal/valueset"
)

// target is something that can be referred to: an entity's key, or another unique column of a table.
type target struct {
	entity  *entity
	columns []*column
	primary bool
	set     *valueset.Set
}

func (t *target) String() string { return t.columns[0].owner.String() + "." + namesOf(t.columns) }

// claim says that some columns refer to a target, and holds the evidence.
type claim struct {
	columns []*column
	// values are those of the first column: its own, or the items of its lists.
	values *values
	set    *valueset.Set
	to     *target
	hint   hint
	found  valueset.Overlap
	// doubt says why the claim may be wrong, and is empty if it stands.
	doubt string
}

func (c *claim) isList() bool { return c.values != c.columns[0].plain }

func (c *claim) dangling() int64 { return c.set.Values - c.found.Values }

func (c *claim) evidence() string {
	if c.set.Values == 0 {
		return fmt.Sprintf("%s has no values yet, and is named after %s.", c.subject(), c.to)
	}
	return fmt.Sprintf("%s: %d of %d values are in %s.", c.subject(), c.found.Values, c.set.Values, c.to)
}

func (c *claim) subject() string { return c.columns[0].owner.String() + "." + namesOf(c.columns) }

// claimOn returns the claim that stands for a column alone, or nil.
func (r *records) claimOn(c *column) *claim {
	for _, made := range r.claims {
		if made.doubt == "" && len(made.columns) == 1 && made.columns[0] == c {
			return made
		}
	}
	return nil
}

func (r *records) standingClaims() []*claim {
	return slices.DeleteFunc(slices.Clone(r.claims), func(c *claim) bool { return c.doubt != "" })
}

// singleTargets returns the keys of one column, and the other columns of tables that could be unique.
func (s *survey) singleTargets(entities []*entity) (targets []*target) {
	const mostAlternatives = 50 // Each column is judged against each target.
	for _, e := range entities {
		first := e.members[0]
		if len(first.key) == 1 {
			targets = append(targets, &target{entity: e, columns: first.key, primary: true, set: s.keysOf(e)})
		}
		if first.holder != nil || len(e.members) > 1 || first.count == 0 {
			continue
		}
		for _, c := range first.columns[:min(mostAlternatives, len(first.columns))] {
			if c.canBeKey() && !slices.Contains(first.key, c) && (c.rank != unlikely || !c.plain.areNumeric()) {
				targets = append(targets, &target{entity: e, columns: []*column{c}})
			}
		}
	}
	return targets
}

// findClaims judges each column against each target.
func (r *records) findClaims(targets []*target) {
	for _, c := range r.columns {
		isOwnID := c.rank <= ownID && c.rank != plainID || slices.Contains(r.key, c) && (c.rank == plainID || r.holder != nil || c.isNamesake())
		v := c.referringValues()
		if v == nil || isOwnID {
			continue
		}
		best := choose(claimsFor(c, v, targets))
		if best != nil {
			r.claims = append(r.claims, best)
		}
	}
	// A copy of the target's name beside its id says nothing more.
	byKey := slices.DeleteFunc(r.standingClaims(), func(c *claim) bool { return !c.to.primary })
	r.claims = slices.DeleteFunc(r.claims, func(c *claim) bool {
		return !c.to.primary && slices.ContainsFunc(byKey, func(other *claim) bool { return other.to.entity == c.to.entity })
	})
}

// referringValues returns the values by which a column could refer to something, or nil.
func (c *column) referringValues() *values {
	v := c.plain
	switch {
	case c.items != nil && c.nested == nil && !c.opaque && c.lists == c.present:
		v = c.items
	case !c.isPlain():
		return nil
	case c.cells != nil && c.cells.items != nil && c.cells.separator != "" && v.finalKind() == graph.KindString:
		v = c.cells.items
	}
	if v.canIdentify() || v.areIntegers() {
		return v
	}
	return nil
}

// claimsFor returns a judged claim for each target that the column's name or values could mean.
func claimsFor(c *column, v *values, targets []*target) (claims []*claim) {
	name := c.meaning
	for _, to := range targets {
		said := hintFor(c, name, to)
		if to.columns[0] != c && (said != noHint || to.primary || to.columns[0].rank == ownID || to.columns[0].name == "email") {
			claims = append(claims, &claim{columns: []*column{c}, values: v, to: to, hint: said})
		}
	}
	// A column that is named after one table means no other, whatever its values.
	if slices.ContainsFunc(claims, func(made *claim) bool { return made.hint == named }) {
		claims = slices.DeleteFunc(claims, func(made *claim) bool { return made.hint != named })
	}
	return slices.DeleteFunc(claims, func(made *claim) bool { return !made.judge(name) })
}

// judge looks the values up, and sets the doubt. It reports whether the claim is worth a word.
func (c *claim) judge(name columnName) bool {
	if !c.mayOverlap() {
		return false
	}
	c.set = c.values.all()
	if c.set.Values == 0 {
		return c.hint == named && name.isID() && c.to.primary
	}
	c.found = c.set.In(c.to.set, c.to.columns[0].plain.step)
	if c.found.Values == 0 || c.hint < qualified && 2*c.found.Values < c.set.Values || c.pointsBack() {
		return false
	}
	switch {
	case !c.fewDangle():
		c.doubt = "too many values are not there"
	case c.valuesProve():
	default:
		c.doubt = c.doubtOfName(name)
	}
	if c.doubt != "" && c.hint == vague {
		return len(name.role) > 0 && c.spreads() && c.fewDangle() && !slices.Contains(c.columns[0].owner.key, c.columns[0])
	}
	return c.doubt == "" || c.hint != noHint && (name.isMarked() || !c.values.areNumeric() || !name.plural && !isMeasure(name.role))
}

// mayOverlap spares the sorting of values that can't be the target's. It proves that a target is unique.
func (c *claim) mayOverlap() bool {
	key := c.to.columns[0]
	ours, theirs := c.values, key.plain
	if c.hint == noHint {
		if ours.count == 0 || ours.areNumeric() != theirs.areNumeric() {
			return false
		}
		if !ours.areNumeric() && (ours.shortest > theirs.longest || ours.longest < theirs.shortest) {
			return false
		}
		if ours.areNumeric() && theirs.countUp() {
			return false
		}
	}
	isBytes := func(v *values) bool { return v.ownKind() == graph.KindBytes }
	hasFloats := ours.kinds&(1<<graph.KindFloat) != 0 || ours.kind == "float"
	if ours.count > 0 && theirs.count > 0 && (isBytes(ours) != isBytes(theirs) || hasFloats && theirs.finalKind() != graph.KindInteger) {
		return false
	}
	if c.to.set == nil && key.isUnique() {
		c.to.set = theirs.all()
	}
	return c.to.set != nil
}

// pointsBack reports whether the target more likely refers to the columns: they are a key too, and no smaller.
func (c *claim) pointsBack() bool {
	from, to := c.columns[0].owner, c.to.columns[0].owner
	isUnique := c.set.Repeats() == 0 && c.set.Values == from.count && !c.isList()
	if !isUnique || c.hint >= qualified || from.holder != nil || c.to.primary && len(c.columns) == 1 && c.to.columns[0].rank <= ownID {
		return false
	}
	if !slices.Contains(from.key, c.columns[0]) {
		return !c.to.primary && c.set.Distinct >= c.to.set.Distinct
	}
	if len(c.columns) == 1 && !c.to.primary {
		return true
	}
	return c.set.Distinct > c.to.set.Distinct || c.set.Distinct == c.to.set.Distinct && from.table.name < to.table.name
}

// fewDangle reports whether the values that are not found are slips, or one mark such as 0 for "none".
func (c *claim) fewDangle() bool {
	share := func(part, whole int64) float64 { return float64(part) / float64(whole) }
	ofValues, ofDistinct := share(c.found.Values, c.set.Values), share(c.found.Distinct, c.set.Distinct)
	strays := c.set.Distinct - c.found.Distinct
	switch {
	case c.hint == named:
		return max(ofValues, ofDistinct) >= 0.9 || strays <= 2 && c.found.Distinct > strays || strays == 1 && ofValues >= 0.5
	case c.hint >= kindred:
		return max(ofValues, ofDistinct) >= 0.9 || strays == 1 && c.found.Distinct > 1
	}
	return ofValues >= 0.95 && (ofDistinct >= 0.8 || strays == 1)
}

// valuesProve reports whether so many of the values would hardly be the target's by chance.
func (c *claim) valuesProve() bool {
	const negligible = 1e-6
	found := float64(c.found.Distinct)
	if c.values.areNumeric() {
		// Where an id's neighbour is seldom one, a number is seldom one by chance. Two come free, as 0 and 1 would.
		density := float64(c.found.Crowded+1) / (found + 1)
		return c.values.areIntegers() && c.to.columns[0].plain.areIntegers() && density < 0.5 && found >= 8 && math.Pow(density, found-2) < negligible
	}
	length := c.values.shortest
	switch {
	case length >= 16 && !c.values.spaced:
		return true
	case length >= 3:
		return found >= 5
	case length == 2:
		return found >= 20
	}
	return false
}

// doubtOfName says why the name does not settle what the values leave open, or nothing if it does.
func (c *claim) doubtOfName(name columnName) string {
	key := c.to.columns[0].meaning
	isID := name.isID() || name.suffix != "" && name.suffix == key.suffix
	numeric := c.values.areNumeric()
	switch {
	case c.hint <= vague:
		return "the name does not say what it refers to, and the values could be there by chance"
	case hasAny(name.role, foreign) && c.hint != named:
		return "the name says that the ids are another system's"
	case !numeric, c.hint == kindred:
		return ""
	case !isID && (isMeasure(name.role) || name.plural && !c.isList()):
		return "the name is that of an amount"
	case isID && (c.hint == named || c.hint == likeKey):
		return ""
	case !c.spreads():
		return "the values are only the lowest ids, as small numbers would be by chance"
	case !isID && c.hint != named && !name.isMarked() && c.hint == qualified && !c.spans():
		return "the name does not say that the numbers are ids"
	}
	return ""
}

// spreads reports whether the values reach as far up the target's ids as so many references are likely to.
func (c *claim) spreads() bool {
	reach := float64(c.found.Highest) / float64(c.to.set.Distinct)
	return !c.values.areIntegers() || reach >= 0.5 || math.Pow(reach, float64(c.found.Distinct)) >= 0.05
}

// spans reports whether the values go from the target's first ids to its last.
func (c *claim) spans() bool {
	return float64(c.found.Highest-c.found.Lowest+1) >= 0.9*float64(c.to.set.Distinct)
}

// compare orders claims on one column, the best first. It gives 0 for two that the evidence can't tell apart.
func (c *claim) compare(other *claim) int {
	score := func(c *claim) []int {
		nounLength := 0
		if c.hint == qualified {
			nounLength = len(c.to.columns[0].owner.noun)
		}
		return []int{
			oneIf(c.doubt == ""), int(c.hint), nounLength, oneIf(c.hint == endpoint && c.spans()),
			oneIf(c.to.columns[0].owner.claimOn(c.to.columns[0]) == nil),
		}
	}
	order := slices.Compare(score(other), score(c))
	if order == 0 && c.to.entity == other.to.entity {
		sameName := func(c *claim) int { return oneIf(c.columns[0].meaning.suffix == c.to.columns[0].meaning.suffix) }
		return cmp.Or(cmp.Compare(other.found.Values, c.found.Values), sameName(other)-sameName(c), oneIf(other.to.primary)-oneIf(c.to.primary))
	}
	return order
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// choose returns the best of a column's claims, or nil. One that has an equal is doubtful.
func choose(claims []*claim) *claim {
	if len(claims) == 0 {
		return nil
	}
	slices.SortStableFunc(claims, func(a, b *claim) int {
		return cmp.Or(a.compare(b), cmp.Compare(a.dangling(), b.dangling()), cmp.Compare(a.to.set.Distinct, b.to.set.Distinct))
	})
	best := claims[0]
	var rivals []string
	for _, other := range claims[1:] {
		if best.compare(other) == 0 && other.to.entity != best.to.entity && other.dangling() <= 2*best.dangling() {
			rivals = append(rivals, other.to.String())
		}
	}
	if rivals != nil {
		const mostNamed = 3
		best.doubt = cmp.Or(best.doubt, "the name does not say which is meant") + "; the values are also in " + strings.Join(rivals[:min(mostNamed, len(rivals))], ", ")
	}
	return best
}
