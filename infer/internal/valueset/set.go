package valueset

import "slices"

// Tuple is some columns of the same records, taken together. A record that lacks one of them has no value.
type Tuple []*Column

// each visits the tuple's values. Unless whole, a value is only that of the first column.
func (t Tuple) each(whole bool, visit func(Code)) {
	others := make([]*cursor, len(t)-1)
	for i := range others {
		others[i] = t[i+1].entries.first()
	}
	for lead := t[0].entries.first(); !lead.done; lead.next() {
		code, complete := lead.code, true
		for _, other := range others {
			for !other.done && other.number < lead.number {
				other.next()
			}
			complete = complete && !other.done && other.number == lead.number
			if whole {
				code = pair(code, other.code)
			}
		}
		if complete {
			visit(code)
		}
	}
}

// Set holds values in order, each with how often it came.
type Set struct {
	// Values counts them with their repeats, and Distinct without.
	Values, Distinct int64
	entries          list
}

// Repeats returns how many values came again.
func (s *Set) Repeats() int64 { return s.Values - s.Distinct }

func (s *Set) add(code Code, count int64) {
	s.entries.add(code, count)
	s.Values += count
	s.Distinct++
}

// Set returns the values of all the tuples.
func (s *Store) Set(tuples ...Tuple) *Set { return s.collect(tuples, true) }

// SetOfFirst is Set for only the first column of each tuple, in the records that have the others too.
func (s *Store) SetOfFirst(tuples ...Tuple) *Set { return s.collect(tuples, false) }

func (s *Store) collect(tuples []Tuple, whole bool) *Set {
	var runs []*Set
	for _, tuple := range tuples {
		tuple.each(whole, func(code Code) {
			s.chunk = append(s.chunk, code)
			if len(s.chunk) == s.chunkSize {
				runs = append(runs, s.sortChunk())
			}
		})
	}
	runs = append(runs, s.sortChunk())
	for len(runs) > 1 {
		runs = append(runs[2:], s.merge(runs[0], runs[1]))
	}
	return runs[0]
}

// sortChunk empties the chunk into a set.
func (s *Store) sortChunk() *Set {
	slices.Sort(s.chunk)
	set, start := &Set{entries: list{store: s}}, 0
	for i, code := range s.chunk {
		if i+1 == len(s.chunk) || s.chunk[i+1] != code {
			set.add(code, int64(i+1-start))
			start = i + 1
		}
	}
	s.chunk = s.chunk[:0]
	return set
}

func (s *Store) merge(first, second *Set) *Set {
	merged := &Set{entries: list{store: s}}
	for a, b := first.entries.first(), second.entries.first(); !a.done || !b.done; {
		switch {
		case b.done || !a.done && a.code < b.code:
			merged.add(a.code, a.number)
			a.next()
		case a.done || b.code < a.code:
			merged.add(b.code, b.number)
			b.next()
		default:
			merged.add(a.code, a.number+b.number)
			a.next()
			b.next()
		}
	}
	return merged
}

// Overlap says how the values of one set lie in another.
type Overlap struct {
	// Values and Distinct count those that are found. Theirs counts them with their repeats in the other set.
	Values, Distinct, Theirs int64
	// Lowest and Highest are the places, from 1, of the first and the last that is found among the other's.
	Lowest, Highest int64
	// Crowded counts the found ones whose successor, one step up, is in the other set too.
	Crowded int64
}

// In looks for the set's values in another. step is the distance of neighbours there, if they are integers.
func (s *Set) In(other *Set, step uint64) (o Overlap) {
	place := int64(1)
	for ours, theirs := s.entries.first(), other.entries.first(); !ours.done && !theirs.done; {
		if ours.code < theirs.code {
			ours.next()
			continue
		}
		code, count := theirs.code, theirs.number
		theirs.next()
		if ours.code == code {
			if o.Distinct == 0 {
				o.Lowest = place
			}
			o.Highest = place
			o.Values += ours.number
			o.Theirs += count
			o.Distinct++
			if theirs.done || theirs.code == code+Code(step) {
				o.Crowded++
			}
		}
		place++
	}
	return o
}
