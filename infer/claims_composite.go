package infer

import (
	"math"
	"slices"
	"strings"
)

// findCompositeClaims looks in all records for the columns of each key that has several.
func (s *survey) findCompositeClaims(all []*records) {
	for _, t := range s.tables {
		if len(t.rows.key) < 2 {
			continue
		}
		to := &target{entity: t.rows.entity, columns: t.rows.key, primary: true}
		for _, r := range all {
			for _, columns := range r.namedLike(to) {
				s.judgeComposite(columns, to)
			}
		}
	}
	for _, r := range all {
		standing := r.standingClaims()
		r.claims = slices.DeleteFunc(r.claims, func(c *claim) bool {
			return slices.ContainsFunc(standing, func(other *claim) bool { return other.implies(c) })
		})
	}
}

// namedLike returns each set of columns that has the names of a key, where some may have the same words in front, as
// in (country, billing_zip) for (country, zip).
func (r *records) namedLike(to *target) (sets [][]*column) {
	plainName := func(c *column) string {
		return strings.Join(words(c.bareName), "")
	}
	prefixes, byName := []string{""}, map[string]*column{}
	for _, c := range r.columns {
		byName[plainName(c)] = c
		prefix, found := strings.CutSuffix(plainName(c), plainName(to.columns[len(to.columns)-1]))
		if found && prefix != "" {
			prefixes = append(prefixes, prefix)
		}
	}
	for _, prefix := range prefixes {
		var set []*column
		for _, part := range to.columns {
			c := byName[prefix+plainName(part)]
			if c == nil {
				c = byName[plainName(part)]
			}
			if c != nil && c.isPlain() && (c.plain.finalKind() == part.plain.finalKind() || c.plain.canIdentify() && part.plain.canIdentify()) {
				set = append(set, c)
			}
		}
		if len(set) == len(to.columns) && !slices.Equal(set, to.columns) {
			sets = append(sets, set)
		}
	}
	return sets
}

func (s *survey) judgeComposite(columns []*column, to *target) {
	if to.set == nil {
		to.set = s.store.Set(tupleOf(to.columns...))
	}
	c := &claim{columns: columns, values: columns[0].plain, set: s.store.Set(tupleOf(columns...)), to: to, hint: likeKey}
	c.found = c.set.In(to.set, 0)
	if c.found.Values == 0 || 2*c.found.Values < c.set.Values || c.pointsBack() {
		return
	}
	// Two tables may both have a row for every pair of two others, and nothing to do with each other.
	combinations, onlyJoins := 1.0, true
	for _, part := range to.columns {
		combinations *= float64(part.plain.all().Distinct)
		isTime := !part.plain.canIdentify() || isMeasure(words(part.name)) && part.meaning.suffix == ""
		onlyJoins = onlyJoins && (isTime || part.owner.claimOn(part) != nil)
	}
	density := float64(to.set.Distinct) / combinations
	switch {
	case !c.fewDangle():
		c.doubt = "too many values are not there"
	case onlyJoins && (density > 0.8 || math.Pow(density, float64(c.found.Distinct)) > 1e-3):
		c.doubt = "the values could be there by chance"
	}
	columns[0].owner.claims = append(columns[0].owner.claims, c)
}

// implies reports whether the target of a composite claim leads on to that of another claim, or covers a doubtful one.
func (c *claim) implies(other *claim) bool {
	at := slices.Index(c.columns, other.columns[0])
	if len(c.columns) == 1 || len(other.columns) > 1 || at < 0 {
		return false
	}
	part := c.to.columns[at]
	onward := part.owner.claimOn(part)
	return other.doubt != "" || onward != nil && onward.to == other.to
}
