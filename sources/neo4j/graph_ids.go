package neo4j

import (
	"context"
	"iter"
	"maps"
	"math/bits"
	"slices"
)

// idSet is a set of ids, at a bit each. Its zero value is empty.
type idSet struct{ pages map[int64]*idPage }

const (
	idPageShift = 12
	idPageMask  = 1<<idPageShift - 1
)

type idPage [1 << idPageShift / 64]uint64

func (s *idSet) has(id int64) bool {
	page := s.pages[id>>idPageShift]
	return page != nil && page[id&idPageMask/64]>>(id&63)&1 == 1
}

// add reports whether the id is new.
func (s *idSet) add(id int64) bool {
	page := s.pages[id>>idPageShift]
	if page == nil {
		if s.pages == nil {
			s.pages = map[int64]*idPage{}
		}
		page = new(idPage)
		s.pages[id>>idPageShift] = page
	}
	word, bit := &page[id&idPageMask/64], uint64(1)<<(id&63)
	isNew := *word&bit == 0
	*word |= bit
	return isNew
}

// ascending returns the ids in order.
func (s *idSet) ascending() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for _, number := range slices.Sorted(maps.Keys(s.pages)) {
			for i, word := range s.pages[number] {
				for ; word != 0; word &= word - 1 {
					if !yield(number<<idPageShift + int64(i*64+bits.TrailingZeros64(word))) {
						return
					}
				}
			}
		}
	}
}

// survey returns, in order, ids among which are those of all the nodes that the filter may select. It steps over the
// gaps that deleted nodes leave, at the price of one pass over the ids alone.
func (s *graphServer) survey(ctx context.Context, f filter) (iter.Seq[int64], error) {
	statement := f.scanned() + " WITH id(n) AS i WITH i / 1024 AS page, min(i) AS first, max(i) AS last " +
		"RETURN collect(first), collect(last)"
	var firsts, lasts []int64
	err := s.retrying(ctx, func() error {
		return s.stream(ctx, statement, nil, func(values []any) error {
			firsts, lasts = sortedIDs(values[0]), sortedIDs(values[1])
			return nil
		})
	})
	return func(yield func(int64) bool) {
		for i, first := range firsts {
			for id := first; id <= lasts[i]; id++ {
				if !yield(id) {
					return
				}
			}
		}
	}, err
}

func sortedIDs(list any) []int64 {
	var ids []int64
	for _, id := range list.([]any) {
		ids = append(ids, id.(int64))
	}
	slices.Sort(ids)
	return ids
}
