package plan

import (
	"maps"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Names is a set of labels, types or property names.
type Names map[string]bool

// Sorted lists the names.
func (n Names) Sorted() []string { return slices.Sorted(maps.Keys(n)) }

// Meets reports whether the sets have a name in common.
func (n Names) Meets(other Names) bool {
	for name := range n {
		if other[name] {
			return true
		}
	}
	return false
}

// Add adds names to the set.
func (n Names) Add(names ...string) {
	for _, name := range names {
		n[name] = true
	}
}

// addLabel adds a label or a type, unless there is none.
func (n Names) addLabel(label string) {
	if label != "" {
		n[label] = true
	}
}

// Step holds the changes that one mapping makes, sorted by key.
type Step struct {
	*job.Mapping
	// One of Node and Relationship is set.
	Node         *job.Node
	Relationship *job.Relationship

	// These are the names that the changes use. Tokens are the labels that nodes are named by, or the types.
	Tokens, Extras, StartLabels, EndLabels, PropertyNames Names
	// Len is the number of changes, before those with one key are folded.
	Len int64

	storable   func(name string, value any) any
	space      *spill.Space
	sorter     *spill.Sorter
	digest     uint64
	properties int64
	// respelled says that an end which may be created has a key such as 1.0, so it matters which row comes first.
	respelled bool
	// labelsOverlap says that a node which the step names may have the label of another step too.
	labelsOverlap bool
	// folds is known once the changes have been read in key order.
	folds *Folds

	// shapes holds the first maxShapes shapes. A record has a later one spelled out.
	shapes  []*Shape
	numbers map[string]int
	last    *Shape
	lastRef []byte

	sortKey, record, encoded []byte
}

const maxShapes = 4096

// AddStep adds an empty step for a mapping of nodes, or else of relationships.
func (p *Plan) AddStep(node *job.Node, relationship *job.Relationship) *Step {
	s := &Step{
		Node: node, Relationship: relationship, space: p.space, sorter: p.space.NewSorter(), numbers: map[string]int{},
		storable: p.config.Storable,
		Tokens:   Names{}, Extras: Names{}, StartLabels: Names{}, EndLabels: Names{}, PropertyNames: Names{},
	}
	addStatic := func(names Names, name job.Name) {
		text, _ := name.Static()
		names.addLabel(text)
	}
	if node != nil {
		s.Mapping = &node.Mapping
		addStatic(s.Tokens, node.Label)
	} else {
		s.Mapping = &relationship.Mapping
		addStatic(s.Tokens, relationship.Type)
		addStatic(s.StartLabels, relationship.Start.Label)
		addStatic(s.EndLabels, relationship.End.Label)
	}
	p.Steps = append(p.Steps, s)
	return s
}

// Name returns the mapping's label or type.
func (s *Step) Name() job.Name {
	if s.Node != nil {
		return s.Node.Label
	}
	return s.Relationship.Type
}

// What returns "nodes" or "relationships".
func (s *Step) What() string {
	if s.Node != nil {
		return "nodes"
	}
	return "relationships"
}

// Merges reports whether changes with one key are about one element.
func (s *Step) Merges() bool { return s.Mode != job.ModeCreate }

// Gives reports whether the step can give a node this label.
func (s *Step) Gives(label string) bool {
	r := s.Relationship
	if r != nil {
		return r.Start.Missing == job.MissingCreate && s.StartLabels[label] || r.End.Missing == job.MissingCreate && s.EndLabels[label]
	}
	return s.Tokens[label] || s.Extras[label]
}

// NeedsRowOrder reports whether a change can affect one with another key, so that sorting would alter the result.
func (s *Step) NeedsRowOrder() bool {
	if s.Node != nil {
		return s.Merges() && len(s.Tokens) > 1 && s.Tokens.Meets(s.Extras)
	}
	createsStart, createsEnd := s.Relationship.Start.Missing == job.MissingCreate, s.Relationship.End.Missing == job.MissingCreate
	return s.respelled || createsStart != createsEnd && s.StartLabels.Meets(s.EndLabels)
}

// Add stores a change, with the places of its rows in the plan. It keeps nothing of the change, whose shape need not be
// complete.
func (s *Step) Add(c *Change, rows ...int64) error { return s.add(c, s.KeyOf(c), rows...) }

func (s *Step) add(c *Change, sortKey []byte, rows ...int64) error {
	s.note(c)
	s.record = codec.AppendInt(s.record[:0], s.Len)
	s.record = codec.AppendInt(s.record, int64(len(rows)))
	for _, row := range rows {
		s.record = codec.AppendInt(s.record, row)
	}
	s.record = append(s.record, s.lastRef...)
	values := len(s.record)
	s.record = s.appendValues(s.record, c)
	s.digest += xxh3.HashSeed(s.record[values:], s.last.hash+uint64(s.Len))
	s.count(c)
	return s.sorter.Add(sortKey, s.record)
}

// note learns the names and the kinds of key that a change uses, and makes its shape the last one.
func (s *Step) note(c *Change) {
	s.learn(c.Shape)
	if s.Node == nil {
		return
	}
	for i := range s.last.keyKinds {
		s.last.keyKinds[i] |= keyKindOf(c.Values[i])
	}
}

// Note has the step learn from a change as if it held it.
func (s *Step) Note(c *Change) {
	s.note(c)
	s.count(c)
}

func (s *Step) count(c *Change) {
	s.Len++
	s.properties += int64(len(c.Shape.Own.Key) + len(c.Shape.Names))
}

// IsTimed reports whether the step links its nodes to a time tree.
func (s *Step) IsTimed() bool { return s.Node != nil && s.Node.TimeTree != nil }

func (s *Step) appendValues(dst []byte, c *Change) []byte {
	for _, value := range c.Values {
		dst = codec.AppendValue(dst, value)
	}
	if s.IsTimed() {
		dst = codec.AppendValue(dst, c.Time)
	}
	return dst
}

// learn makes a shape the last one. Keys have the same names throughout a step, so they are not compared.
func (s *Step) learn(shape *Shape) {
	if s.last != nil && haveSameNames(s.last, shape) {
		return
	}
	s.encoded = shape.encode(s.encoded[:0])
	number, known := s.numbers[string(s.encoded)]
	if known {
		s.last, s.lastRef = s.shapes[number], codec.AppendInt(s.lastRef[:0], int64(number))
		return
	}
	s.last = decodeShape(s.encoded)
	if len(s.shapes) < maxShapes {
		s.numbers[string(s.encoded)] = len(s.shapes)
		s.lastRef = codec.AppendInt(s.lastRef[:0], int64(len(s.shapes)))
		s.shapes = append(s.shapes, s.last)
	} else {
		s.lastRef = codec.AppendBytes(codec.AppendInt(s.lastRef[:0], -1), s.encoded)
	}
	s.Extras.Add(s.last.Extra...)
	s.PropertyNames.Add(s.last.Names...)
	s.Tokens.addLabel(s.last.Own.Label)
	s.StartLabels.addLabel(s.last.Start.Label)
	s.EndLabels.addLabel(s.last.End.Label)
}

func haveSameNames(a, b *Shape) bool {
	return a.Own.Label == b.Own.Label && a.Start.Label == b.Start.Label && a.End.Label == b.End.Label &&
		slices.Equal(a.Extra, b.Extra) && slices.Equal(a.Removed, b.Removed) && slices.Equal(a.Names, b.Names)
}

// KeyOf returns the bytes by which a change is sorted and folded: relationships sort by their start, for locality.
// They are valid until the next call.
func (s *Step) KeyOf(c *Change) []byte {
	key := s.sortKey[:0]
	if s.Node != nil {
		_, static := s.Node.Label.Static()
		if !static {
			key = codec.AppendString(key, c.Shape.Own.Label)
		}
	} else {
		r := s.Relationship
		for i, name := range [...]*job.Name{&r.Type, &r.Start.Label, &r.End.Label} {
			if !name.IsConstant() {
				key = codec.AppendString(key, [...]string{c.Shape.Own.Label, c.Shape.Start.Label, c.Shape.End.Label}[i])
			}
		}
	}
	s.sortKey = AppendKey(key, c.Keys())
	return s.sortKey
}
