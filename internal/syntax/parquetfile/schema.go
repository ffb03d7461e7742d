package parquetfile

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/sources"
)

// element is an entry of the file's schema, with its children.
type element struct {
	*format.SchemaElement
	children []*element
	isLeaf   bool
}

// readSchema returns the root of a file's schema, once that is known to fit the limits and the row groups.
func readSchema(footer *fileFooter, limits sources.Limits) (*element, error) {
	root, err := (&schemaReader{entries: footer.Schema, limits: limits}).element(0)
	if err != nil {
		return nil, err
	}
	leaves := root.leaves()
	switch {
	case leaves > parquet.MaxColumnIndex+1:
		return nil, fmt.Errorf("the number of columns is %w of %d for Parquet", limit.ErrExceeded, parquet.MaxColumnIndex+1)
	case leaves > limit.Columns(limits):
		return nil, limit.ColumnsError(limits)
	case leaves == 0 && footer.NumRows > 0:
		return nil, errors.New("the Parquet file has rows but no columns")
	}
	for _, group := range footer.RowGroups {
		if group.NumRows > 0 && len(group.Columns) != leaves {
			return nil, damaged("a row group does not have the schema's columns")
		}
	}
	return root, nil
}

// schemaReader makes a tree of the entries, which list it depth first.
type schemaReader struct {
	entries []format.SchemaElement
	limits  sources.Limits
	// cost is the memory of the elements' paths, which the library keeps.
	cost int64
}

func (s *schemaReader) element(depth int) (*element, error) {
	s.cost += int64(depth) * limit.ValueCost
	switch {
	case len(s.entries) == 0:
		return nil, damaged("the schema is incomplete")
	case depth > parquet.MaxColumnDepth:
		return nil, fmt.Errorf("the nesting is %w of %d levels for Parquet", limit.ErrExceeded, parquet.MaxColumnDepth)
	case (depth+1)/2 > limit.Depth(s.limits): // A list takes two levels.
		return nil, limit.DepthError(s.limits)
	case s.cost > limit.Memory(s.limits):
		return nil, limit.MemoryError(s.limits, "the Parquet file's schema")
	}
	e := &element{SchemaElement: &s.entries[0]}
	s.entries = s.entries[1:]
	for range e.NumChildren.V {
		child, err := s.element(depth + 1)
		if err != nil {
			return nil, err
		}
		e.children = append(e.children, child)
	}
	e.isLeaf = len(e.children) == 0 && depth > 0
	if e.isLeaf && !e.Type.Valid {
		return nil, fmt.Errorf("the group %s has no fields", e.Name)
	}
	return e, nil
}

func (e *element) leaves() (count int) {
	if e.isLeaf {
		return 1
	}
	for _, child := range e.children {
		count += child.leaves()
	}
	return count
}

// appendPhysical lists the tree again, with only what it takes to decode pages.
func (e *element) appendPhysical(entries []format.SchemaElement) []format.SchemaElement {
	entry := format.SchemaElement{Name: strconv.Itoa(len(entries)), RepetitionType: e.RepetitionType}
	if e.isLeaf {
		entry.Type, entry.TypeLength = e.Type, e.TypeLength
	} else {
		entry.NumChildren.V, entry.NumChildren.Valid = int32(len(e.children)), true
	}
	entries = append(entries, entry)
	for _, child := range e.children {
		entries = child.appendPhysical(entries)
	}
	return entries
}

func (e *element) is(repetition format.FieldRepetitionType) bool {
	return e.RepetitionType.Valid && e.RepetitionType.V == repetition
}

func (e *element) converted(to deprecated.ConvertedType) bool {
	return e.ConvertedType.Valid && e.ConvertedType.V == to
}

func (e *element) isVariant() bool {
	_, annotated := e.LogicalType.Value.(*format.VariantType)
	return annotated
}

// collection reports whether a group is annotated as a list or a map, and has the one repeated child of those.
func (e *element) collection() (isList, isMap bool) {
	if len(e.children) != 1 || !e.children[0].is(format.Repeated) {
		return false, false
	}
	_, isList = e.LogicalType.Value.(*format.ListType)
	_, isMap = e.LogicalType.Value.(*format.MapType)
	isMap = isMap || e.converted(deprecated.Map) || e.converted(deprecated.MapKeyValue)
	fields := len(e.children[0].children)
	return isList || e.converted(deprecated.List), isMap && (fields == 1 || fields == 2)
}

// node is a place in the rows: a leaf, a struct, a list or a map. It covers the leaves from first up to end.
type node struct {
	name, path string
	first, end int
	// definition is the level from which the value is not null.
	definition int
	// repetition is the level at which a list or map goes on.
	repetition                 int
	sparse, isPoint, isVariant bool
	// coordinates is set for a list that stands for a vector.
	coordinates *graph.CoordinateType

	convert   converter
	fields    []*node
	key, item *node
}

// levels are those of a node's parent.
type levels struct{ definition, repetition int }

func (l levels) repeated() levels { return levels{l.definition + 1, l.repetition + 1} }

// field makes the node of an element, as its repetition says.
func (r *Reader) field(e *element, path string, at levels, h *hint) *node {
	if e.is(format.Optional) {
		at.definition++
	}
	if !e.is(format.Repeated) {
		return r.content(e, path, at, h)
	}
	item := r.content(e, path, at.repeated(), h.Item.orEmpty())
	return &node{
		name: e.Name, path: path, first: item.first, end: item.end,
		definition: at.definition, repetition: at.repetition + 1, item: item,
	}
}

// content makes the node of one occurrence of an element.
func (r *Reader) content(e *element, path string, at levels, h *hint) *node {
	n := &node{name: e.Name, path: path, first: r.leaves, definition: at.definition, repetition: at.repetition + 1, sparse: h.Sparse}
	isList, isMap := e.collection()
	switch {
	case isList:
		n.coordinates = hintedCoordinates(h.Kind)
		// Older writers left out the group between a list and its items; the format's rules say how to tell.
		repeated := e.children[0]
		if len(repeated.children) != 1 || repeated.children[0].is(format.Repeated) || repeated.Name == "array" || repeated.Name == e.Name+"_tuple" {
			n.item = r.content(repeated, path, at.repeated(), h.Item.orEmpty())
		} else {
			n.item = r.field(repeated.children[0], path, at.repeated(), h.Item.orEmpty())
		}
	case isMap:
		entry := e.children[0].children
		n.key = r.field(entry[0], path, at.repeated(), &hint{})
		if len(entry) == 2 {
			n.item = r.field(entry[1], path, at.repeated(), h.Item.orEmpty())
		}
	case len(e.children) > 0 && !r.inVariant && (h.variant || e.isVariant()):
		r.inVariant = true
		n.fields, n.isVariant = r.fields(e, fmt.Sprintf("%.200s.", path), at, &hint{}), true
		r.inVariant = false
	case len(e.children) > 0:
		n.fields, n.isPoint = r.fields(e, fmt.Sprintf("%.200s.", path), at, h), h.Kind == graph.KindPoint.String()
	default:
		n.convert = r.meant(h.meaning, e, path, r.converter(e, path, h))
		r.leaves++
	}
	n.end = r.leaves
	return n
}

// fields gives a name that is repeated a number, so that no column hides another.
func (r *Reader) fields(e *element, prefix string, at levels, h *hint) (fields []*node) {
	uses := map[string]int{}
	for _, child := range e.children {
		field := r.field(child, prefix+child.Name, at, h.Fields[child.Name].orEmpty())
		for uses[field.name] > 0 {
			uses[child.Name]++
			field.name = fmt.Sprintf("%s_%d", child.Name, uses[child.Name])
		}
		uses[field.name]++
		if field.name != child.Name {
			r.options.Warnf("%s: a second column %s is read as %s", r.name, field.path, field.name)
		}
		fields = append(fields, field)
	}
	return fields
}
