package plan

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Shape is all of a change but its values. Many changes share one, and nobody changes it.
type Shape struct {
	// Own names a node. For a relationship, its Label is the type.
	Own Naming
	// Extra are a node's further labels.
	Extra []string
	// Removed are labels that a node is to lose.
	Removed []string
	// Start and End name a relationship's ends.
	Start, End Naming
	// Names are those of the properties outside the key.
	Names []string

	pattern string
	hash    uint64
	// keyKinds has, for each property of a node's key, the kinds of value that a step has seen in it.
	keyKinds []keyKind
}

// Pattern is equal for shapes that differ only in Names.
func (s *Shape) Pattern() string { return s.pattern }

// Equal reports whether two shapes are the same.
func (s *Shape) Equal(other *Shape) bool {
	return s == other || s.pattern == other.pattern && slices.Equal(s.Names, other.Names)
}

func (s *Shape) appendPattern(dst []byte) []byte {
	for _, naming := range []*Naming{&s.Own, &s.Start, &s.End} {
		dst = codec.AppendStrings(codec.AppendString(dst, naming.Label), naming.Key)
	}
	return codec.AppendStrings(dst, s.Extra)
}

// encode gives bytes that go into digests which are stored, so they must stay as they are.
func (s *Shape) encode(dst []byte) []byte {
	dst = codec.AppendStrings(s.appendPattern(dst), s.Names)
	if len(s.Removed) > 0 {
		dst = codec.AppendStrings(dst, s.Removed)
	}
	return dst
}

// Complete returns a copy of a shape that was filled in field by field, with all that its methods need.
func (s *Shape) Complete() *Shape { return decodeShape(s.encode(nil)) }

// KeyLen returns how many of a change's values are keys.
func (s *Shape) KeyLen() int { return len(s.Start.Key) + len(s.End.Key) + len(s.Own.Key) }

// IsNode tells a node's shape from a relationship's.
func (s *Shape) IsNode() bool { return len(s.Start.Key) == 0 }

func decodeShape(encoded []byte) *Shape {
	d := codec.Decoder(encoded)
	s := &Shape{
		Own: NewNaming(d.Text(), d.Texts()), Start: NewNaming(d.Text(), d.Texts()), End: NewNaming(d.Text(), d.Texts()),
		Extra: d.Texts(), Names: d.Texts(), hash: xxh3.Hash(encoded),
	}
	if len(d) > 0 {
		s.Removed = d.Texts()
	}
	s.pattern = string(codec.AppendStrings(s.appendPattern(nil), s.Removed))
	s.keyKinds = make([]keyKind, len(s.Own.Key))
	return s
}

// Change is what one or more rows say about one node or relationship.
type Change struct {
	Shape *Shape
	// Values holds the start's key, the end's key, the element's own key, and its other properties, where nil removes.
	Values []any
	// Time is a node's place in the time tree, or nil.
	Time any

	rows []int64
}

// StartKey returns the key of a relationship's start.
func (c *Change) StartKey() []any { return c.Values[:len(c.Shape.Start.Key)] }

// EndKey returns the key of a relationship's end.
func (c *Change) EndKey() []any { return c.Values[len(c.Shape.Start.Key):][:len(c.Shape.End.Key)] }

// Key returns the element's own key.
func (c *Change) Key() []any {
	return c.Values[len(c.Shape.Start.Key)+len(c.Shape.End.Key):][:len(c.Shape.Own.Key)]
}

// Keys returns the keys of the start, the end and the element itself, in that order.
func (c *Change) Keys() []any { return c.Values[:len(c.Values)-len(c.Shape.Names)] }

// Properties returns the values that go with Shape.Names.
func (c *Change) Properties() []any { return c.Values[len(c.Values)-len(c.Shape.Names):] }

// IsNode tells a node from a relationship.
func (c *Change) IsNode() bool { return c.Shape.IsNode() }

// String shows the element as a pattern with its keys, for messages.
func (c *Change) String() string {
	s := c.Shape
	if c.IsNode() {
		return s.Own.Describe(c.Key())
	}
	return s.Start.Describe(c.StartKey()) + "-[:" + s.Own.Label + DescribeProperties(s.Own.Key, c.Key()) + "]->" + s.End.Describe(c.EndKey())
}

// Absorb applies a later change to the same element. The key keeps its first spelling, as under MERGE. It returns a
// property whose value is lost by that, if there is one.
func (c *Change) Absorb(later *Change) (overwritten string) {
	c.Time = later.Time
	replace := func(at, from int) {
		old, now := c.Properties()[at], later.Properties()[from]
		if overwritten == "" && old != nil && !SameValue(old, now) {
			overwritten = later.Shape.Names[from]
		}
		c.Properties()[at] = now
	}
	if c.Shape == later.Shape || haveSameNames(c.Shape, later.Shape) {
		for i := range later.Shape.Names {
			replace(i, i)
		}
		return overwritten
	}
	var newNames, newLabels []string
	var newValues []any
	for i, name := range later.Shape.Names {
		at := slices.Index(c.Shape.Names, name)
		if at >= 0 {
			replace(at, i)
			continue
		}
		newNames = append(newNames, name)
		newValues = append(newValues, later.Properties()[i])
	}
	for _, label := range later.Shape.Extra {
		if !slices.Contains(c.Shape.Extra, label) {
			newLabels = append(newLabels, label)
		}
	}
	if len(newNames)+len(newLabels) > 0 {
		shape := *c.Shape
		shape.Names = slices.Concat(shape.Names, newNames)
		shape.Extra = slices.Concat(shape.Extra, newLabels)
		c.Shape = shape.Complete()
		c.Values = append(c.Values, newValues...)
	}
	return overwritten
}

// SameValue reports whether two values have the same type and content.
func SameValue(a, b any) bool {
	switch a.(type) {
	case nil, bool, int64, string:
		return a == b
	}
	return bytes.Equal(codec.AppendValue(nil, a), codec.AppendValue(nil, b))
}
