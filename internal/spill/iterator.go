package spill

import (
	"bytes"
	"cmp"
	"container/heap"
	"errors"
	"io"
)

// run gives records in order, and then io.EOF. A record is valid until the next call.
type run func() (key, value []byte, err error)

// Iterator reads a sorter's records in order, by merging its runs.
type Iterator struct {
	// waiting has the runs, oldest first, until the first record is asked for.
	waiting []run
	heads   headHeap
}

// Next returns the next record, which is valid until the next call, or io.EOF.
func (it *Iterator) Next() (key, value []byte, err error) {
	if it.waiting != nil {
		err = it.start()
	} else if len(it.heads) > 0 {
		err = it.advanceLeast()
	}
	if err != nil {
		return nil, nil, err
	}
	if len(it.heads) == 0 {
		return nil, nil, io.EOF
	}
	return it.heads[0].key, it.heads[0].value, nil
}

func (it *Iterator) start() error {
	runs := it.waiting
	it.waiting = nil
	for number, next := range runs {
		key, value, err := next()
		if errors.Is(err, io.EOF) {
			continue
		}
		if err != nil {
			return err
		}
		it.heads = append(it.heads, &head{number: number, next: next, key: key, value: value})
	}
	heap.Init(&it.heads)
	return nil
}

func (it *Iterator) advanceLeast() (err error) {
	least := it.heads[0]
	least.key, least.value, err = least.next()
	if err == nil {
		heap.Fix(&it.heads, 0)
		return nil
	}
	if errors.Is(err, io.EOF) {
		heap.Pop(&it.heads)
		return nil
	}
	return err
}

// Each visits the remaining records. A record is valid during the call.
func (it *Iterator) Each(visit func(key, value []byte) error) error { return Each(it.Next, visit) }

// Each visits the records that next gives, until it gives io.EOF.
func Each(next func() (key, value []byte, err error), visit func(key, value []byte) error) error {
	for {
		key, value, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
}

// head is the record at which a run stands.
type head struct {
	number     int
	next       run
	key, value []byte
}

type headHeap []*head

func (h *headHeap) Len() int      { return len(*h) }
func (h *headHeap) Swap(i, j int) { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *headHeap) Push(x any)    { *h = append(*h, x.(*head)) }

func (h *headHeap) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(a.number, b.number)) < 0
}

func (h *headHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
