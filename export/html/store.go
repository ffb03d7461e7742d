package html

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// store holds the whole graph, in temporary files if need be.
type store struct {
	space                *spill.Space
	nodes, relationships *spill.Spool
	// kinds holds the model's number for each node's labels, by ID.
	kinds *spill.Table
}

func newStore() *store {
	space := spill.NewSpace(96 << 20)
	return &store{space: space, nodes: space.NewSpool(), relationships: space.NewSpool(), kinds: space.NewTable()}
}

func (s *store) addNode(id string, kind int64, record []byte) error {
	if _, err := s.kinds.Put([]byte(id), kind); err != nil {
		return err
	}
	_, err := s.nodes.Append(record)
	return err
}

// countLinks tells the model which kinds of node each relationship joins.
func (s *store) countLinks(ctx context.Context, m *model) error {
	return each(ctx, s.relationships, func(r *graph.Relationship) error {
		start, hasStart, err := s.kinds.Get([]byte(r.Start))
		if err != nil {
			return err
		}
		end, hasEnd, err := s.kinds.Get([]byte(r.End))
		if hasStart && hasEnd {
			m.links[link{start, r.Type, end}]++
		}
		return err
	})
}

// each visits the elements of a spool.
func each[E graph.Element](ctx context.Context, spool *spill.Spool, visit func(E) error) error {
	return spool.Each(func(record []byte) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		decoder := codec.Decoder(record)
		return visit(decoder.Element().(E))
	})
}
