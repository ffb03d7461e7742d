package infer

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer/internal/valueset"
)

// keyRank says how much a column looks like a key, from most to least.
type keyRank int

const (
	documentID keyRank = iota
	plainID
	// ownID is named after its table, as customer_id is in customers.
	ownID
	// someID ends in a word such as id or code.
	someID
	// leading is the first column, and holds numbers in order or codes.
	leading
	// naturalName is one such as email or sku.
	naturalName
	unlikely
)

var (
	naturalNames = []string{"email", "sku", "slug", "isbn", "url", "username", "login", "name"}
	// ordinals are the last words of columns that tell apart the rows of one owner.
	ordinals = []string{"line", "seq", "sequence", "position", "pos", "index", "idx", "ordering", "version", "revision", "year", "month", "date", "day"}
)

func rankOf(c *column) keyRank {
	found := words(c.bareName)
	switch {
	case c.name == "_id":
		return documentID
	case len(found) == 1 && slices.Contains(keyWords[:4], found[0]):
		return plainID
	case c.isNamedAfterOwner():
		return ownID
	case slices.Contains(keyWords, lastOf(found)) && !digitsAsName.MatchString(c.name):
		return someID
	case len(found) == 1 && slices.Contains(naturalNames, found[0]):
		return naturalName
	case c.leads():
		return leading
	}
	return unlikely
}

func (c *column) isNamedAfterOwner() bool {
	n := c.meaning
	return n.suffix != "" && n.suffix != "ref" && slices.Contains(c.owner.nouns, n.stem()) || isNamedAfter(c.name, labelFor(c.owner.name))
}

// isNamesake reports whether a column has its table's name, as productLine has in product_lines.
func (c *column) isNamesake() bool { return slices.Contains(c.owner.nouns, c.meaning.stem()) }

// leads reports whether a column is a table's first, and its values are like ids. A few numbers may differ by chance.
func (c *column) leads() bool {
	const enoughRows, longestCode = 20, 40
	v := c.plain
	switch {
	case !c.owner.table.hasHeader || c.owner.holder != nil || c != c.owner.columns[0] || isMeasure(words(c.name)), isEndpoint(c.meaning):
		return false
	case v.areIntegers():
		return v.countUp() || v.count >= enoughRows
	}
	return v.count > 1 && (c.isNamesake() || !v.spaced && v.longest <= longestCode)
}

// canBeKey reports whether every record has a value here of a kind that ids have.
func (c *column) canBeKey() bool { return c.isFull() && c.plain.canIdentify() }

func (c *column) isUnique() bool { return c.canBeKey() && c.plain.all().Repeats() == 0 }

// keyCandidates returns the columns that look like keys and that every record has, the likeliest first.
func (r *records) keyCandidates() []*column {
	candidates := slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool { return !c.canBeKey() || c.rank == unlikely })
	slices.SortStableFunc(candidates, func(a, b *column) int { return cmp.Compare(a.standing(), b.standing()) })
	return candidates
}

// standing is the rank, but puts a leading column before another table's id that happens not to repeat.
func (c *column) standing() keyRank {
	if c.rank == leading {
		return someID
	}
	return c.rank
}

// findKey gives a table the likeliest single column that is unique and never null.
func (r *records) findKey() {
	for _, c := range r.keyCandidates() {
		if c.isUnique() {
			r.key = []*column{c}
			return
		}
	}
}

// hasKeyByChance reports whether the key is a reference with too few rows to have repeated yet. A constraint on it
// would refuse the rows that come later. A key that something refers to is one anyway.
func (r *records) hasKeyByChance(all []*records) bool {
	const unlikelyToDiffer = 1e-3
	if len(r.key) != 1 || len(r.entity.members) > 1 {
		return false
	}
	reference := r.claimOn(r.key[0])
	refers := func(other *records) bool {
		return slices.ContainsFunc(other.standingClaims(), func(c *claim) bool { return c.to.entity == r.entity })
	}
	if reference == nil || slices.ContainsFunc(all, refers) {
		return false
	}
	pairs := float64(r.count) * float64(r.count-1) / 2
	return math.Exp(-pairs/float64(reference.to.set.Distinct+1)) > unlikelyToDiffer
}

// findCompositeKey tries two columns and then three, of those that refer to something or sound like parts of a key.
func (s *survey) findCompositeKey(r *records) {
	const mostTried = 6
	parts := slices.DeleteFunc(slices.Clone(r.columns), func(c *column) bool {
		isOrdinal := slices.Contains(ordinals, lastOf(words(c.name))) && c.isFull() && c.plain.finalKind() != graph.KindFloat && c.plain.finalKind() != graph.KindInvalid
		return !isOrdinal && (!c.canBeKey() || c.rank > someID && r.claimOn(c) == nil)
	})
	parts = parts[:min(mostTried, len(parts))]
	var pairs, triples [][]*column
	for last := range parts {
		for middle := range last {
			pairs = append(pairs, []*column{parts[middle], parts[last]})
			for first := range middle {
				triples = append(triples, []*column{parts[first], parts[middle], parts[last]})
			}
		}
	}
	for _, key := range slices.Concat(pairs, triples) {
		if s.areUnique(key) {
			r.key = key
			return
		}
	}
}

// areUnique reports whether no two records agree in all these columns, which every record has.
func (s *survey) areUnique(columns []*column) bool {
	combinations := 1.0
	for _, c := range columns {
		combinations *= float64(c.plain.all().Distinct)
	}
	return combinations >= float64(columns[0].owner.count) && s.store.Set(tupleOf(columns...)).Repeats() == 0
}

func tupleOf(columns ...*column) (tuple valueset.Tuple) {
	for _, c := range columns {
		tuple = append(tuple, c.plain.codes)
	}
	return tuple
}

// explainKey says what proves a table's key, and why a column that sounds more like one is not.
func (r *records) explainKey(n *notes) {
	if r.key != nil && r.count > 0 {
		n.add("The key %s is unique and never null in %s.", namesOf(r.key), r.extent())
	}
	for _, c := range r.columns {
		if c.rank > ownID || !c.isPlain() || len(r.key) == 1 && r.key[0].rank <= ownID || slices.Contains(r.key, c) {
			continue
		}
		repeats, nulls := c.plain.all().Repeats(), r.count-c.plain.count
		if repeats+nulls > 0 {
			n.warn(r.table.options, "%s is not the key, and nothing can refer to it: of %d rows, %d repeat a value and %d have none.", c, r.count, repeats, nulls)
		}
	}
}

func namesOf(columns []*column) string {
	names := strings.Join(each(columns, func(c *column) string { return c.name }), ", ")
	if len(columns) > 1 {
		return "(" + names + ")"
	}
	return names
}
