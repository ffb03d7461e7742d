package parquetfile

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"math/bits"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/typedjson"
)

// A row group is held in memory, compressed, until it is complete. Its rows go to the columns in small lots.
const (
	rowGroupBytes = 32 << 20
	lotBytes      = 256 << 10
	lotValues     = 32 << 10
)

// Write writes the file. Next gives the rows that were observed, each as codec.AppendMap wrote it, and then io.EOF.
func (t *Table) Write(ctx context.Context, out io.Writer, next func() ([]byte, error)) error {
	s := &shredder{table: t}
	schema, hints := s.planRow()
	metadata, err := json.Marshal(hints)
	if err != nil {
		return err
	}
	// The page index has each page's bounds, cut short. A page's own statistics would repeat a value whole, four times.
	writer := parquet.NewGenericWriter[any](out, schema, parquet.Compression(&parquet.Snappy), parquet.DataPageVersion(1),
		parquet.DataPageStatistics(false), parquet.PageBufferSize(min(256<<10, 8<<20/len(s.values))),
		parquet.KeyValueMetadata(hintsKey, string(metadata)))
	s.writers = writer.ColumnWriters()
	for size, groupSize := 0, 0; ; {
		record, err := next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		decoder := codec.Decoder(record)
		if err := s.row(decoder.Map()); err != nil {
			return err
		}
		size += len(record)
		if size < lotBytes && s.waiting < lotValues {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.flush(); err != nil {
			return err
		}
		size, groupSize = 0, groupSize+size
		if groupSize >= rowGroupBytes {
			if err := s.endGroup(writer); err != nil {
				return err
			}
			groupSize = 0
		}
	}
	if err := s.endGroup(writer); err != nil {
		return err
	}
	return writer.Close()
}

// column is the plan for one place in the rows, which covers the leaves from first up to end.
type column struct {
	name       string
	form       form
	kind       graph.Kind
	sparse     bool
	first, end int
	fields     []*column
	item       *column
	// rows counts, for a column of the row itself, the rows for which it has its value or null.
	rows int
}

// shredder takes rows apart into the values and levels of their leaves.
type shredder struct {
	table   *Table
	columns []*column
	byName  map[string]*column
	rows    int
	// exact is the exact column, if any value needs it.
	exact      *column
	needsExact bool
	// values has, for each leaf, what its writer has yet to get. waiting counts them.
	values  [][]parquet.Value
	waiting int
	writers []*parquet.ColumnWriter
}

func (s *shredder) planRow() (*parquet.Schema, fileHints) {
	root := &s.table.root
	hints := fileHints{Version: version, Row: &hint{}}
	var fields group
	s.columns = s.planFields(root, "", &fields, hints.Row)
	s.byName = make(map[string]*column, len(s.columns))
	for _, c := range s.columns {
		s.byName[c.name] = c
	}
	if s.needsExact || root.overgrown || len(s.columns) == 0 {
		for hints.Exact = "_exact"; root.fields[hints.Exact] != nil; {
			hints.Exact = "_" + hints.Exact
		}
		var node parquet.Node
		s.exact, node = s.plan(&shape{}, hints.Exact, &hint{})
		fields.add(hints.Exact, node)
	}
	if root.overgrown {
		s.table.warnf("there are more than %d columns, so other programs will find the later ones as JSON in %s", maxLeaves, hints.Exact)
	}
	return parquet.NewSchema("row", &fields), hints
}

func (s *shredder) planFields(of *shape, prefix string, into *group, h *hint) (columns []*column) {
	h.Fields = map[string]*hint{}
	for _, name := range of.names {
		field := of.fields[name]
		h.Fields[name] = &hint{Sparse: field.seen < of.maps}
		c, node := s.plan(field, prefix+name, h.Fields[name])
		c.name, c.sparse = name, h.Fields[name].Sparse
		s.needsExact = s.needsExact || c.sparse && field.nulls > 0
		columns = append(columns, c)
		into.add(name, node)
	}
	return columns
}

func (s *shredder) plan(of *shape, path string, h *hint) (*column, parquet.Node) {
	c := &column{first: len(s.values)}
	c.form, c.kind = of.form()
	s.needsExact = s.needsExact || c.form == mixed || c.form == widened || c.form == native && of.inexact
	node, leaves := parquet.String(), 1
	switch {
	case c.form == mixed:
		s.table.warnf("the column %s holds several types, so other programs will see text there; graphferry reads back the exact values", path)
	case c.form == asText:
		h.Kind = c.kind.String()
	case c.form == asTypedJSON:
		h.Kind = typedJSONKind
	case c.kind == graph.KindMap:
		var fields group
		c.fields, node, leaves = s.planFields(of, path+".", &fields, h), &fields, 0
	case c.kind == graph.KindList:
		h.Item = &hint{}
		c.item, node = s.plan(of.item, path+"[]", h.Item)
		node, leaves = parquet.List(node), 0
	case c.kind == graph.KindVector:
		coordinates := graph.CoordinateType(bits.TrailingZeros8(of.coordinates))
		h.Kind, node = vectorHint(coordinates), vectorNode(coordinates)
	case c.kind == graph.KindPoint:
		var fields group
		fields.add("srid", parquet.Optional(parquet.Int(32)))
		for _, axis := range []string{"x", "y", "z"} {
			fields.add(axis, parquet.Optional(leafNodes[graph.KindFloat]))
		}
		h.Kind, node, leaves = c.kind.String(), &fields, len(fields.fields)
	default:
		node = leafNodes[c.kind]
	}
	s.values = append(s.values, make([][]parquet.Value, leaves)...)
	c.end = len(s.values)
	return c, parquet.Optional(node)
}

var leafNodes = map[graph.Kind]parquet.Node{
	graph.KindBoolean:       parquet.Leaf(parquet.BooleanType),
	graph.KindInteger:       parquet.Leaf(parquet.Int64Type),
	graph.KindFloat:         parquet.Leaf(parquet.DoubleType),
	graph.KindString:        parquet.String(),
	graph.KindBytes:         parquet.Leaf(parquet.ByteArrayType),
	graph.KindDate:          parquet.Date(),
	graph.KindLocalDateTime: parquet.TimestampAdjusted(parquet.Microsecond, false),
	graph.KindDateTime:      parquet.TimestampAdjusted(parquet.Microsecond, true),
}

// group is a parquet.Group whose fields keep their order.
type group struct {
	parquet.Group
	fields []parquet.Field
}

func (g *group) add(name string, node parquet.Node) {
	if g.Group == nil {
		g.Group = parquet.Group{}
	}
	g.Group[name] = node
	g.fields = append(g.fields, parquet.Group{name: node}.Fields()...)
}

func (g *group) Fields() []parquet.Field { return slices.Clone(g.fields) }

// row adds a row, and uses its map up: what the columns hold exactly is deleted, and the rest is the exact column's.
// The columns that it lacks get their nulls later.
func (s *shredder) row(fields map[string]any) error {
	for name := range fields {
		c := s.byName[name]
		if c == nil {
			continue
		}
		if err := s.catchUp(c); err != nil {
			return err
		}
		c.rows++
		if s.field(c, fields, 0, 0, 0) {
			delete(fields, name)
		}
	}
	s.rows++
	if len(fields) > 0 {
		s.value(s.exact, string(typedjson.AppendFields(nil, fields)), 0, 0, 0)
	} else if s.exact != nil {
		s.nulls(s.exact, 0, 0)
	}
	return nil
}

func (s *shredder) field(c *column, fields map[string]any, repetition, definition, lists int) (exact bool) {
	value, present := fields[c.name]
	return s.value(c, value, repetition, definition, lists) && (value != nil || !present || !c.sparse)
}

// value adds a value that lies within so many lists, whose parent is defined at the given level. It reports whether
// the value will read back exactly.
func (s *shredder) value(c *column, value any, repetition, definition, lists int) (exact bool) {
	if value == nil {
		s.nulls(c, repetition, definition)
		return true
	}
	definition, exact = definition+1, true
	switch {
	case c.fields != nil:
		for _, field := range c.fields {
			exact = s.field(field, value.(map[string]any), repetition, definition, lists) && exact
		}
	case c.item != nil:
		items := value.([]any)
		if len(items) == 0 {
			s.nulls(c, repetition, definition)
		}
		for _, item := range items {
			exact = s.value(c.item, item, repetition, definition+1, lists+1) && exact
			repetition = lists + 1
		}
	case c.kind == graph.KindVector && c.form == native:
		s.vector(c, value.(graph.Vector), repetition, definition, lists)
	case c.kind == graph.KindPoint:
		point := value.(graph.Point)
		s.add(c.first, parquet.Int32Value(int32(point.SRID)), repetition, definition+1)
		s.add(c.first+1, parquet.DoubleValue(point.X), repetition, definition+1)
		s.add(c.first+2, parquet.DoubleValue(point.Y), repetition, definition+1)
		if point.Is3D() {
			s.add(c.first+3, parquet.DoubleValue(point.Z), repetition, definition+1)
		} else {
			s.add(c.first+3, parquet.NullValue(), repetition, definition)
		}
	default:
		s.add(c.first, c.leafValue(value), repetition, definition)
		return c.form == asText || c.form == asTypedJSON || graph.KindOf(value) == c.kind && fits(value)
	}
	return exact
}

func (s *shredder) add(leaf int, value parquet.Value, repetition, definition int) {
	s.values[leaf] = append(s.values[leaf], value.Level(repetition, definition, leaf))
	s.waiting++
}

func (s *shredder) nulls(c *column, repetition, definition int) {
	for leaf := c.first; leaf < c.end; leaf++ {
		s.add(leaf, parquet.NullValue(), repetition, definition)
	}
}

func (c *column) leafValue(value any) parquet.Value {
	if c.form == asTypedJSON {
		return parquet.ByteArrayValue(typedjson.Append(nil, value))
	}
	if c.form == native || c.form == widened {
		switch v := value.(type) {
		case bool:
			return parquet.BooleanValue(v)
		case int64:
			if c.form == widened {
				return parquet.DoubleValue(float64(v))
			}
			return parquet.Int64Value(v)
		case float64:
			return parquet.DoubleValue(v)
		case []byte:
			return parquet.ByteArrayValue(v)
		case graph.Date:
			return parquet.Int32Value(int32(v.UTC().Unix() / secondsPerDay))
		case graph.LocalDateTime:
			return parquet.Int64Value(v.UTC().UnixMicro())
		case graph.DateTime:
			return parquet.Int64Value(v.UTC().UnixMicro())
		}
	}
	return parquet.ByteArrayValue([]byte(strings.ToValidUTF8(graph.Text(value), "\uFFFD")))
}
