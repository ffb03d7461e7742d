package neo4j

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/idguard"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// windowSize is how many bytes of relationships share one check of the hold.
const windowSize = 4 << 20

// endGuard keeps a relationship from being given to a node that only had the id of its end. Nodes and relationships
// are read in different transactions, so relationships wait until the hold is seen to have lasted. If it has not, their
// ends are read again, and compared with the nodes that were passed on.
type endGuard struct {
	server *graphServer
	hold   *idguard.Hold
	emit   emitter
	// endsComeLater says that a relationship may have been read before its ends.
	endsComeLater bool

	fingerprinter *idguard.Fingerprinter
	space         *spill.Space
	log           *spill.Spool // pairs of an id and a fingerprint, which are seldom needed
	fingerprints  *spill.Table // the log by id, once it is
	record        []byte

	// One window is filled while the hold is checked for those before it, oldest first.
	filling  window
	checking []window
	doubted  int64 // relationships that were left out
}

// window is a run of relationships.
type window struct {
	batch
	held chan bool
}

// guardEnds must come before the first element is read. The caller closes the guard.
func (r *graphReader) guardEnds(ctx context.Context, emit emitter) *endGuard {
	mayFollow := make(chan bool, 1)
	go func() { mayFollow <- r.server.mayFollow(ctx) }()
	g := &endGuard{
		server: r.server, hold: idguard.Begin(ctx, r.server.db), emit: emit, endsComeLater: r.options.Query != "",
		fingerprinter: idguard.NewFingerprinter(r.rules), space: spill.NewSpace(32 << 20),
	}
	g.log = g.space.NewSpool()
	if <-mayFollow {
		g.hold.Close() // It would not keep the leader from reusing ids.
	}
	return g
}

func (g *endGuard) close() {
	g.hold.Close()
	_ = g.space.Close() // Its files have no name.
}

// pass takes a batch of nodes, or one of relationships whose ends it has had.
func (g *endGuard) pass(ctx context.Context, b batch) error {
	if b.hasNodes() {
		return g.passNodes(b)
	}
	if len(b.elements) > 0 {
		g.filling.extend(b)
	}
	if g.filling.size < windowSize {
		return nil
	}
	return g.advance(ctx, windowsInCheck(g.server.db.RoundTrip()))
}

func (g *endGuard) passNodes(b batch) error {
	g.record = g.record[:0]
	for i, element := range b.elements {
		node := element.(*graph.Node)
		g.record = codec.AppendInt(g.record, b.ids[i][0])
		g.record = codec.AppendInt(g.record, g.fingerprinter.Node(node.Labels, node.Properties))
	}
	if _, err := g.log.Append(g.record); err != nil {
		return err
	}
	return g.emit(b.elements)
}

// flush passes on the relationships that still wait.
func (g *endGuard) flush(ctx context.Context) error { return g.advance(ctx, 0) }

// windowsInCheck returns how many windows may wait: a check can take two round trips, and reading must go on meanwhile.
func windowsInCheck(roundTrip time.Duration) int { return min(1+int(roundTrip/distant), 8) }

// advance has the window that is being filled checked, and passes on the oldest until only some are left.
func (g *endGuard) advance(ctx context.Context, left int) error {
	if len(g.filling.elements) > 0 {
		held := make(chan bool, 1)
		go func() { held <- g.hold.Stands(ctx) }()
		g.checking = append(g.checking, window{batch: g.filling.batch, held: held})
		g.filling = window{batch: newBatch(len(g.filling.elements))}
	}
	for len(g.checking) > left {
		due := g.checking[0]
		g.checking = slices.Delete(g.checking, 0, 1)
		if err := g.passChecked(ctx, due); err != nil {
			return err
		}
	}
	return nil
}

func (g *endGuard) passChecked(ctx context.Context, due window) error {
	if <-due.held {
		return g.emit(due.elements)
	}
	return g.passUnheld(ctx, due.batch)
}

// passUnheld passes on those of the relationships whose ends are still the nodes that they were.
func (g *endGuard) passUnheld(ctx context.Context, b batch) error {
	changed, err := g.server.changedByNow(ctx)
	if err != nil {
		return err
	}
	if !changed {
		return g.emit(b.elements)
	}
	count := len(b.elements)
	if g.endsComeLater {
		b, err = g.stillJoining(ctx, b)
		if err != nil {
			return err
		}
	}
	same, err := g.sameEnds(ctx, b)
	if err != nil {
		return err
	}
	b = b.keep(func(i int) bool { return same.has(b.ids[i][0]) && same.has(b.ids[i][1]) })
	g.doubted += int64(count - len(b.elements))
	return g.emit(b.elements)
}

// stillJoining returns those of the relationships whose type joins their ends' ids now.
func (g *endGuard) stillJoining(ctx context.Context, b batch) (batch, error) {
	const statement = "UNWIND $rows AS row MATCH (a) WHERE id(a) = row[1] MATCH (b) WHERE id(b) = row[2] " +
		"WITH row, [(a)-[r]->(b) WHERE type(r) = row[3] | 1] AS found WHERE size(found) > 0 RETURN collect(row[0])"
	rows := make([]any, len(b.elements))
	for i, element := range b.elements {
		rows[i] = []any{i, b.ids[i][0], b.ids[i][1], element.(*graph.Relationship).Type}
	}
	joining := make([]bool, len(rows))
	err := g.server.retrying(ctx, func() error {
		return g.server.stream(ctx, statement, map[string]any{"rows": rows}, func(values []any) error {
			for _, i := range values[0].([]any) {
				joining[i.(int64)] = true
			}
			return nil
		})
	})
	return b.keep(func(i int) bool { return joining[i] }), err
}

// sameEnds returns the ids of the ends that have the fingerprints with which they were passed on.
func (g *endGuard) sameEnds(ctx context.Context, b batch) (*idSet, error) {
	if err := g.indexLog(); err != nil {
		return nil, err
	}
	var ends, same idSet
	for _, ids := range b.ids {
		ends.add(ids[0])
		ends.add(ids[1])
	}
	return &same, g.server.scan(ctx, ends.ascending(), []*scanStep{nodeStep(filter{})}, func(nodes batch) error {
		for i, element := range nodes.elements {
			node, id := element.(*graph.Node), nodes.ids[i][0]
			fingerprint, _, err := g.fingerprints.Get(codec.AppendInt(g.record[:0], id))
			if err != nil {
				return err
			}
			if fingerprint == g.fingerprinter.Node(node.Labels, node.Properties) {
				same.add(id)
			}
		}
		return nil
	})
}

// indexLog fills the table of fingerprints, once. All nodes have come by then.
func (g *endGuard) indexLog() error {
	if g.fingerprints != nil {
		return nil
	}
	defer g.log.Close()
	g.fingerprints = g.space.NewTable()
	for log := g.log.Reader(); ; {
		record, err := log.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		for d := codec.Decoder(record); len(d) > 0; {
			id, fingerprint := d.Int(), d.Int()
			if _, err := g.fingerprints.Put(codec.AppendInt(g.record[:0], id), fingerprint); err != nil {
				return err
			}
		}
	}
}
