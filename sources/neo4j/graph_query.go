package neo4j

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// checkQuery has the server plan the query, which finds mistakes and writes before anything runs.
func (r *graphReader) checkQuery(ctx context.Context) error {
	tokens := cypher.Code(r.options.Query)
	if len(tokens) > 0 && tokens[0].Is("EXPLAIN") {
		return graph.Usagef("--query: with EXPLAIN it returns nothing")
	}
	var summary neo4j.ResultSummary
	err := r.server.retrying(ctx, func() (err error) {
		summary, err = r.server.streamWithSummary(ctx, "EXPLAIN\n"+r.options.Query, boltvalue.ToMap(r.options.Params), func([]any) error { return nil })
		return err
	})
	refusal, refused := errors.AsType[*neo4j.Neo4jError](err)
	switch {
	case refused && strings.HasPrefix(refusal.Code, "Neo.ClientError.Statement."):
		return graph.Usagef("--query: %s", refusal.Msg)
	case err != nil:
		return err
	case summary.StatementType() != neo4j.StatementTypeReadOnly:
		return graph.Usagef("--query would write to the database: use one that only reads, and returns nodes, relationships or paths")
	}
	return nil
}

// queryResult gathers the elements in a query's result. Relationships wait until their ends have been passed on.
type queryResult struct {
	reader        *graphReader
	pass          func(batch) error
	source        origin
	found         bool
	ends          idSet
	known         *spill.Table
	relationships *spill.Spool
	record        []byte
}

func (r *graphReader) readQuery(ctx context.Context, in *intake) error {
	space := spill.NewSpace(32 << 20)
	defer space.Close()
	q := &queryResult{
		reader: r, source: r.server.source, known: space.NewTable(), relationships: space.NewSpool(),
		pass: func(b batch) error { return in.pass(ctx, b) },
	}
	// An element counts only the first time, so the query can simply run again.
	err := r.server.retrying(ctx, func() error {
		return r.server.stream(ctx, r.options.Query, boltvalue.ToMap(r.options.Params), func(values []any) error { return q.gather(values) })
	})
	if err != nil {
		return err
	}
	if !q.found {
		r.warnf("the query returned no node, relationship or path; other values are not exported")
	}
	missing := func(yield func(int64) bool) {
		for id := range q.ends.ascending() {
			if !r.nodes.has(id) && !yield(id) {
				return
			}
		}
	}
	if err := r.server.scan(ctx, missing, []*scanStep{nodeStep(filter{})}, q.pass); err != nil {
		return err
	}
	if err := in.flushNodes(ctx); err != nil {
		return err
	}
	err = q.passRelationships()
	if err != nil || !r.options.Induced {
		return err
	}
	return r.server.scan(ctx, r.nodes.ascending(), []*scanStep{relationshipStep(filter{})}, func(b batch) error {
		among, _ := r.admit(b)
		return in.guard.pass(ctx, among)
	})
}

func (q *queryResult) gather(value any) error {
	switch v := value.(type) {
	case neo4j.Node:
		q.found = true
		if q.reader.nodes.has(v.GetId()) {
			return nil
		}
		var b batch
		if err := b.addNode(q.source, v); err != nil {
			return err
		}
		return q.pass(b)
	case neo4j.Relationship:
		q.found = true
		return q.hold(v)
	case neo4j.Path:
		return q.gather([]any{boltvalue.List(v.Nodes), boltvalue.List(v.Relationships)})
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			if err := q.gather(v[name]); err != nil {
				return err
			}
		}
	case []any:
		for _, item := range v {
			if err := q.gather(item); err != nil {
				return err
			}
		}
	}
	return nil
}

func (q *queryResult) hold(r neo4j.Relationship) error {
	if r.Type == "" {
		return nil // It was deleted while it was being sent.
	}
	id, start, end := r.Id, r.StartId, r.EndId //nolint:staticcheck // See seek.
	q.ends.add(start)
	q.ends.add(end)
	if q.reader.options.Induced && id >= 0 {
		return nil // It is among those that are read later; only a virtual one is not.
	}
	q.record = codec.AppendInt(q.record[:0], id)
	known, err := q.known.Put(q.record, 0)
	if known || err != nil {
		return err
	}
	var b batch
	if err := b.addRelationship(q.source, start, end, r.Type, r.Props); err != nil {
		return err
	}
	q.record = codec.AppendElement(codec.AppendInt(codec.AppendInt(q.record[:0], start), end), b.elements[0])
	_, err = q.relationships.Append(q.record)
	return err
}

func (q *queryResult) passRelationships() error {
	for held := q.relationships.Reader(); ; {
		record, err := held.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		d := codec.Decoder(record)
		ends := [2]int64{d.Int(), d.Int()}
		if err := q.pass(batch{elements: []graph.Element{d.Element()}, ids: [][2]int64{ends}, size: elementOverhead + len(record)}); err != nil {
			return err
		}
	}
}
