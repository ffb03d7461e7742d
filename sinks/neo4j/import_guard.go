package neo4j

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/writer"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
)

var errNodesDiffer = errors.New("nodes of this import have been deleted since it made them, or changed, so it can't go on: remove the rest and give --restart")

// importGuard keeps an import from relating a node that has taken the id of one of its own. Those have no key, so
// either a hold has lasted since they were made, or they are compared with the input.
type importGuard struct {
	db     *bolt.DB
	nodes  *plan.Step
	writer *writer.Writer

	mu   sync.Mutex
	hold *idguard.Hold
	// failure is that of the comparison from which the hold dates.
	failure error
}

func (g *importGuard) current() (*idguard.Hold, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.hold, g.failure
}

func (g *importGuard) close() {
	hold, _ := g.current()
	hold.Close()
}

// vouch fails unless each id that has been used until now had the node that the import made.
func (g *importGuard) vouch(ctx context.Context) error {
	hold, err := g.current()
	if err != nil || hold.Stands(ctx) {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.hold == hold { // Otherwise another worker has just done this.
		hold.Close()
		g.hold = idguard.Begin(ctx, g.db)
		g.failure = g.compare(ctx)
	}
	return g.failure
}

// compare checks that each id that the writer knows has a node with the labels and properties of the input, and no others.
func (g *importGuard) compare(ctx context.Context) error {
	const nodesAtOnce, bytesAtOnce = 2000, 2 << 20
	stream, err := g.nodes.Sorted()
	if err != nil {
		return err
	}
	defer stream.Close()
	var expected []any
	for bytes := 0; ; {
		err := stream.Next()
		if errors.Is(err, io.EOF) {
			return g.compareSome(ctx, expected)
		}
		if err != nil {
			return err
		}
		node := stream.Change()
		id, written, err := g.writer.KeptID(node)
		if err != nil {
			return err
		}
		if !written {
			continue
		}
		expected = append(expected, []any{id, boltvalue.List(node.Shape.Extra), propertiesOf(node)})
		bytes += stream.Size()
		if len(expected) < nodesAtOnce && bytes < bytesAtOnce {
			continue
		}
		if err := g.compareSome(ctx, expected); err != nil {
			return err
		}
		expected, bytes = nil, 0
	}
}

func propertiesOf(node *plan.Change) map[string]any {
	properties := make(map[string]any, len(node.Shape.Names))
	for i, value := range node.Properties() {
		if value != nil {
			properties[node.Shape.Names[i]] = value
		}
	}
	return properties
}

// compareSome takes a list of an id, labels and properties for each node. A value with NaN differs even from itself.
func (g *importGuard) compareSome(ctx context.Context, expected []any) error {
	rows, err := transaction.Query(ctx, g.db, `UNWIND $rows AS r MATCH (n) WHERE id(n) = r[0]
WITH n, r[1] AS labels, r[2] AS properties
WHERE all(label IN labels WHERE label IN labels(n)) AND all(label IN labels(n) WHERE label IN labels)
  AND size(keys(n)) = size(keys(properties)) AND all(key IN keys(properties) WHERE n[key] = properties[key] OR n[key] <> n[key])
RETURN count(*) AS same`, map[string]any{"rows": expected})
	if err != nil {
		return err
	}
	if transaction.Integer(rows[0]["same"]) < int64(len(expected)) {
		return errNodesDiffer
	}
	return nil
}
