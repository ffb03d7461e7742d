package plan

import (
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/spill/codec"
)

// Shape is all of a change but its values. Many changes share one, and nobody changes it.
type Shape struct {
	// Own names a node. For a relationship, its Label is the type.
	Own Space
	// Extra are a node's further labels.
	Extra []string
	// Start and End name a relationship's ends.
	Start, End Space
	// Names are those of the properties outside the key.
	Names []string

	pattern string
	hash    uint64
}

// Pattern is equal for shapes that differ only in Names.
func (s *Shape) Pattern() string { return s.pattern }

// Equal reports whether two shapes are the same.
func (s *Shape) Equal(other *Shape) bool {
	return s == other || s.pattern == other.pattern && slices.Equal(s.Names, other.Names)
}

func (s *Shape) appendPattern(dst []byte) []byte {
	for _, space := range []*Space{&s.Own, &s.Start, &s.End} {
		dst = codec.AppendStrings(codec.AppendString(dst, space.Label), space.Key)
	}
	return codec.AppendStrings(dst, s.Extra)
}

func (s *Shape) encode(dst []byte) []byte { return codec.AppendStrings(s.appendPattern(dst), s.Names) }

func decodeShape(encoded []byte) *Shape {
	d := codec.Decoder(encoded)
	s := &Shape{
		Own: NewSpace(d.Text(), d.Texts()), Start: NewSpace(d.Text(), d.Texts()), End: NewSpace(d.Text(), d.Texts()),
		Extra: d.Texts(), Names: d.Texts(), hash: xxh3.Hash(encoded),
	}
	s.pattern = string(s.appendPattern(nil))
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

// Properties returns the values that go with Shape.Names.
func (c *Change) Properties() []any { return c.Values[len(c.Values)-len(c.Shape.Names):] }

// IsNode tells a node from a relationship.
func (c *Change) IsNode() bool { return len(c.Shape.Start.Key) == 0 }

// String shows the element as a pattern with its keys, for messages.
func (c *Change) String() string {
	s := c.Shape
	if c.IsNode() {
		return s.Own.Describe(c.Key())
	}
	return s.Start.Describe(c.StartKey()) + "-[:" + s.Own.Label + DescribeProperties(s.Own.Key, c.Key()) + "]->" + s.End.Describe(c.EndKey())
}

// absorb applies a later change to the same element. The key keeps its first spelling, as under MERGE.
func (c *Change) absorb(later *Change) {
	c.Time = later.Time
	if c.Shape.Equal(later.Shape) {
		copy(c.Properties(), later.Properties())
		return
	}
	shape := *c.Shape
	shape.Names, shape.Extra = slices.Clone(shape.Names), slices.Clone(shape.Extra)
	first := len(c.Values) - len(shape.Names)
	for i, name := range later.Shape.Names {
		if at := slices.Index(shape.Names, name); at >= 0 {
			c.Values[first+at] = later.Properties()[i]
		} else {
			shape.Names, c.Values = append(shape.Names, name), append(c.Values, later.Properties()[i])
		}
	}
	for _, label := range later.Shape.Extra {
		if !slices.Contains(shape.Extra, label) {
			shape.Extra = append(shape.Extra, label)
		}
	}
	if len(shape.Names) > len(c.Shape.Names) || len(shape.Extra) > len(c.Shape.Extra) {
		c.Shape = decodeShape(shape.encode(nil))
	}
}
