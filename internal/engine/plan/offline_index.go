package plan

import (
	"bytes"
	"slices"

	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// nodeIndex finds node numbers by key. Further nodes with one key are under the key and their count.
type nodeIndex struct {
	table    *spill.Table
	namings  map[string][]Naming // by label
	repeated bool
	key      []byte
	// recent has the last two look-ups, newest first, since a large table is on disk. A node is looked for before it is
	// added, and relationships come in the order of their starts.
	recent [2]lookUp
}

type lookUp struct {
	key     []byte
	numbers []int64
}

func (x *nodeIndex) close() {
	if x != nil {
		x.table.Close()
	}
}

func (x *nodeIndex) find(naming Naming, key []any) (numbers []int64, err error) {
	x.key = naming.Identity(x.key[:0], key)
	if bytes.Equal(x.key, x.recent[0].key) {
		return x.recent[0].numbers, nil
	}
	x.recent[0], x.recent[1] = x.recent[1], x.recent[0]
	last := &x.recent[0]
	if !bytes.Equal(x.key, last.key) {
		last.key = append(last.key[:0], x.key...)
		last.numbers, err = x.read()
	}
	return last.numbers, err
}

// read returns the numbers under the current key.
func (x *nodeIndex) read() (numbers []int64, err error) {
	for {
		number, found, err := x.table.Get(codec.AppendInt(x.key, int64(len(numbers))))
		if !found {
			return numbers, err
		}
		numbers = append(numbers, number)
		if !x.repeated {
			return numbers, nil
		}
	}
}

func (x *nodeIndex) add(number int64, labels []string, properties map[string]any) error {
	for _, label := range labels {
		for _, naming := range x.namings[label] {
			key := ValuesOf(naming.Key, properties)
			if key == nil {
				continue
			}
			known, err := x.find(naming, key)
			if err != nil {
				return err
			}
			if slices.Contains(known, number) {
				continue
			}
			x.repeated = x.repeated || known != nil
			x.recent[0].numbers = append(slices.Clip(known), number)
			if _, err := x.table.Put(codec.AppendInt(x.key, int64(len(known))), number); err != nil {
				return err
			}
		}
	}
	return nil
}
