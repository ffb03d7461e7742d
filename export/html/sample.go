package html

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/graphferry/graphferry/export/internal/picture"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// sample holds the IDs of the chosen nodes, each with that of the node from which it was reached, or its own.
type sample map[string]string

// handful is how many neighbours a node adds to the sample in one turn. Taking turns keeps a hub from filling it.
const handful = 8

// turn is the nth handful of a node's neighbours.
type turn struct {
	node string
	nth  int64
}

func (t turn) key() []byte { return codec.AppendInt(codec.AppendString(nil, t.node), t.nth) }

// growSample goes along the relationships from the node that has most. Only if it runs out of nodes to reach does it
// begin again, at the best connected node that is left.
func growSample(ctx context.Context, s *store, size int) (sample, error) {
	index, err := indexNeighbours(ctx, s)
	if err != nil {
		return nil, err
	}
	starts, err := index.byDegree.Sorted()
	if err != nil {
		return nil, err
	}
	chosen := sample{}
	for len(chosen) < size {
		_, id, err := starts.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if err := chosen.growFrom(string(id), index, size); err != nil {
			return nil, err
		}
	}
	return chosen, nil
}

func (s sample) has(id string) bool {
	_, chosen := s[id]
	return chosen
}

func (s sample) growFrom(start string, index *neighbourIndex, size int) error {
	if s.has(start) {
		return nil
	}
	s[start] = start
	for turns := []turn{{node: start}}; len(turns) > 0 && len(s) < size; turns = turns[1:] {
		now := turns[0]
		neighbours, err := index.of(now)
		if err != nil {
			return err
		}
		for _, id := range neighbours {
			if !s.has(id) && len(s) < size {
				s[id] = now.node
				turns = append(turns, turn{node: id})
			}
		}
		if len(neighbours) == handful {
			turns = append(turns, turn{now.node, now.nth + 1})
		}
	}
	return nil
}

// neighbourIndex finds a node's neighbours in a graph of any size.
type neighbourIndex struct {
	handfuls *spill.Spool
	offsets  *spill.Table // in handfuls, by turn
	// byDegree holds the nodes' IDs, the best connected first.
	byDegree *spill.Sorter

	// While the index is built, these are about the node whose neighbours are coming.
	next   turn
	ids    []string
	degree uint64
}

func indexNeighbours(ctx context.Context, s *store) (*neighbourIndex, error) {
	pairs := s.space.NewSorter()
	defer pairs.Close()
	if err := addPairs(ctx, s, pairs); err != nil {
		return nil, err
	}
	index := &neighbourIndex{handfuls: s.space.NewSpool(), offsets: s.space.NewTable(), byDegree: s.space.NewSorter()}
	err := pairs.Each(func(key, neighbour []byte) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		decoder := codec.Decoder(key)
		index.next.node = decoder.Text()
		if bytes.Equal(decoder, endOfNode) {
			return index.endNode()
		}
		return index.addNeighbour(string(neighbour))
	})
	return index, err
}

// endOfNode sorts after the hash of any neighbour.
var endOfNode = bytes.Repeat([]byte{0xff}, 9)

// addPairs gives the sorter each node's neighbours, shuffled in the same way in every run, and then its end.
func addPairs(ctx context.Context, s *store, pairs *spill.Sorter) error {
	var key []byte
	add := func(node, neighbour string) error {
		key = codec.AppendString(key[:0], node)
		key = binary.BigEndian.AppendUint64(key, picture.Hash([]byte(node+neighbour)))
		return pairs.Add(key, []byte(neighbour))
	}
	err := each(ctx, s.relationships, func(r *graph.Relationship) error {
		if err := add(r.Start, r.End); err != nil {
			return err
		}
		return add(r.End, r.Start)
	})
	if err != nil {
		return err
	}
	return each(ctx, s.nodes, func(node *graph.Node) error {
		key = codec.AppendString(key[:0], node.ID)
		return pairs.Add(append(key, endOfNode...), nil)
	})
}

func (x *neighbourIndex) addNeighbour(id string) error {
	x.degree++
	x.ids = append(x.ids, id)
	if len(x.ids) < handful {
		return nil
	}
	return x.endHandful()
}

func (x *neighbourIndex) endHandful() error {
	offset, err := x.handfuls.Append(codec.AppendStrings(nil, x.ids))
	if err != nil {
		return err
	}
	_, err = x.offsets.Put(x.next.key(), offset)
	x.ids = x.ids[:0]
	x.next.nth++
	return err
}

func (x *neighbourIndex) endNode() error {
	if len(x.ids) > 0 {
		if err := x.endHandful(); err != nil {
			return err
		}
	}
	id := []byte(x.next.node)
	key := binary.BigEndian.AppendUint64(nil, ^x.degree)
	key = binary.BigEndian.AppendUint64(key, picture.Hash(id))
	x.next, x.degree = turn{}, 0
	return x.byDegree.Add(key, id)
}

func (x *neighbourIndex) of(t turn) ([]string, error) {
	offset, found, err := x.offsets.Get(t.key())
	if !found || err != nil {
		return nil, err
	}
	record, err := x.handfuls.At(offset)
	if err != nil {
		return nil, err
	}
	decoder := codec.Decoder(record)
	return decoder.Texts(), nil
}
