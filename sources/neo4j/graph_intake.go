package neo4j

import (
	"context"
	"slices"

	"github.com/graphferry/graphferry/graph"
)

// intake takes the batches as they are read, and gives the guard those of their elements that the reader admits.
//
// A node that is deleted while it is being sent arrives bare, with no properties. So a bare node waits, with those after
// it, until it has been found again.
type intake struct {
	reader  *graphReader
	guard   *endGuard
	waiting batch
}

func isBare(element graph.Element) bool {
	node, isNode := element.(*graph.Node)
	return isNode && len(node.Properties) == 0
}

// pass takes a batch of nodes or one of relationships.
func (in *intake) pass(ctx context.Context, b batch) error {
	if b.hasNodes() && (in.waiting.hasNodes() || slices.ContainsFunc(b.elements, isBare)) {
		in.waiting.extend(b)
		if in.waiting.size < windowSize {
			return nil
		}
		return in.flushNodes(ctx)
	}
	if err := in.flushNodes(ctx); err != nil {
		return err
	}
	return in.admit(ctx, b)
}

// flush passes on all that waits.
func (in *intake) flush(ctx context.Context) error {
	if err := in.flushNodes(ctx); err != nil {
		return err
	}
	return in.guard.flush(ctx)
}

func (in *intake) flushNodes(ctx context.Context) error {
	if !in.waiting.hasNodes() {
		return nil
	}
	b := in.waiting
	in.waiting = batch{}
	var bare []int64
	for i, element := range b.elements {
		if isBare(element) {
			bare = append(bare, b.ids[i][0])
		}
	}
	found, err := in.reader.server.findBare(ctx, bare)
	if err != nil {
		return err
	}
	return in.admit(ctx, b.keep(func(i int) bool { return !isBare(b.elements[i]) || found.has(b.ids[i][0]) }))
}

func (in *intake) admit(ctx context.Context, b batch) error {
	admitted, endless := in.reader.admit(b)
	in.reader.endless += endless
	return in.guard.pass(ctx, admitted)
}

// findBare returns those of the ids that have a bare node. The second match leaves out one that went just after the first.
func (s *graphServer) findBare(ctx context.Context, ids []int64) (*idSet, error) {
	const statement = "WITH $ids AS ids " + seek + " AND keys(n) = [] WITH collect(i) AS ids " + seek + " RETURN collect(i)"
	var found idSet
	return &found, s.retrying(ctx, func() error {
		return s.stream(ctx, statement, map[string]any{"ids": ids}, func(values []any) error {
			for _, id := range values[0].([]any) {
				found.add(id.(int64))
			}
			return nil
		})
	})
}
