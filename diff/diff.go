// Package diff compares two graphs by labels, types, typed values, structure and schema, and never by id. Its memory is
// flat: large graphs wait in temporary files.
//
// Nodes are matched by their labels and properties, and relationships by their type, properties and ends. Where
// several nodes are equal, their surroundings tell them apart, up to 12 relationships away. So a difference that
// is reported is real, and the only ones that are missed lie in how equal nodes with equal surroundings are joined.
package diff

import (
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Options vary a comparison.
type Options struct {
	// NoSchema leaves indexes and constraints out.
	NoSchema bool
	// Examples is how many differences to put into words. All are counted, whatever it is.
	Examples int
	// Memory is roughly how many bytes to hold before temporary files take over; 160 MB if zero.
	Memory int64
	// OnRead hears now and then how much more has been read. It may be called from two goroutines at once.
	OnRead func(nodes, relationships int64)
}

// The two graphs, as indexes.
const (
	first = iota
	second
)

var sideNames = [2]string{"first", "second"}

// side is one of the graphs.
type side struct {
	nodes, relationships *spill.Spool
	rules                []*graph.SchemaRule
	// colors gives each node's id a hash of what the node is. Nodes that stand for each other have the same.
	colors *spill.Table
}

type comparison struct {
	options Options
	// Tables are read at random and the rest in order, so tables have memory of their own.
	tables, space *spill.Space
	sides         [2]*side
	groups        map[groupName]*Group
	examples      []example
	report        Report
}

// Compare reads two graphs to their ends, at the same time, and closes neither.
func Compare(ctx context.Context, a, b graph.ElementReader, o Options) (*Report, error) {
	if o.Memory == 0 {
		o.Memory = 160 << 20
	}
	c := &comparison{options: o, tables: spill.NewSpace(o.Memory * 3 / 4), space: spill.NewSpace(o.Memory / 4), groups: map[groupName]*Group{}}
	defer c.tables.Close()
	defer c.space.Close()

	// The spools get no memory to speak of, which would only keep it from the sorters.
	spools := spill.NewSpace(min(o.Memory/16, 4<<20))
	defer spools.Close()
	reading, readingCtx := errgroup.WithContext(ctx)
	for i, reader := range []graph.ElementReader{a, b} {
		c.sides[i] = &side{nodes: spools.NewSpool(), relationships: spools.NewSpool(), colors: c.tables.NewTable()}
		reading.Go(func() error { return c.sides[i].read(readingCtx, reader, o.OnRead) })
	}
	if err := reading.Wait(); err != nil {
		return nil, err
	}
	if !o.NoSchema {
		c.compareSchemas()
	}
	before := c.report.Total
	twins, err := c.match(ctx, nodeMatching{c})
	if err == nil {
		_, err = c.match(ctx, relationshipMatching{c})
	}
	if err == nil && twins && c.report.Total == before {
		err = c.compareStructure(ctx)
	}
	if err != nil {
		return nil, err
	}
	return c.finish(ctx)
}

func (s *side) read(ctx context.Context, reader graph.ElementReader, onRead func(nodes, relationships int64)) error {
	var (
		record               []byte
		nodes, relationships int64
	)
	for {
		element, err := reader.Next(ctx)
		finished := errors.Is(err, io.EOF)
		if onRead != nil && (finished || nodes+relationships >= 1024) {
			onRead(nodes, relationships)
			nodes, relationships = 0, 0
		}
		switch e := element.(type) {
		case *graph.SchemaRule:
			s.rules = append(s.rules, e)
		case *graph.Node:
			nodes++
			record = appendNode(record[:0], e)
			err = s.addNode(record, e)
		case *graph.Relationship:
			relationships++
			record = appendRelationship(record[:0], e)
			_, err = s.relationships.Append(record)
		}
		if finished {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (s *side) addNode(record []byte, n *graph.Node) error {
	node := nodeIn(record)
	twice, err := s.colors.Put(node.id, node.color())
	if twice {
		return fmt.Errorf("%s: an earlier node has the id %.80q too", n.Origin, n.ID)
	}
	if err == nil {
		_, err = s.nodes.Append(record)
	}
	return err
}

// endColors returns the colors of a relationship's start and end.
func (s *side) endColors(r relationshipRecord) (colors [2]int64, err error) {
	for i, id := range r.ends {
		var found bool
		colors[i], found, err = s.colors.Get(id)
		if err != nil {
			return colors, err
		}
		d := codec.Decoder(r.origin)
		if !found {
			return colors, fmt.Errorf("%s: the relationship names the node %.80q, which is not in the input", d.Origin(), id)
		}
	}
	return colors, nil
}

// eachRecord passes on a spool's records, in order.
func eachRecord(ctx context.Context, spool *spill.Spool, each func(record []byte) error) error {
	for records, n := spool.Reader(), 0; ; n++ {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && n%1024 == 0 {
			err = ctx.Err()
		}
		if err == nil {
			err = each(record)
		}
		if err != nil {
			return err
		}
	}
}
