package plan

import (
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Presence knows which of the elements that the deleting mappings own are still in the sources.
type Presence struct {
	table *spill.Table
	// owned has the shape of each deleting step's elements, with no property names.
	owned map[*Step]*Shape
	// unsure has the steps for which a bad row's element could not be named, with that row's origin.
	unsure map[*Step]graph.Origin
	// spellings has the types of the keys of each step's good rows, and suspects those of its bad rows.
	spellings map[*Step]spelling
	suspects  map[*Step]map[spelling]graph.Origin
	key       []byte
}

// The facts that the table holds about a key.
const (
	factPresent = iota
	factIsEnd   // a relationship of the sources has this node as an end
	factFrozen  // the node's row is bad, so the relationships that it would give are not known
)

// spelling is the kinds of a key's first values, a byte each.
type spelling uint64

func spellingOf(c *Change) (s spelling) {
	for _, value := range c.Values[:len(c.Values)-len(c.Shape.Names)] {
		s = s<<8 | spelling(graph.KindOf(value))
	}
	return s
}

// TrackPresence readies the plan for the job's deletions, if it has any. It must come before the first row.
func (p *Job) TrackPresence() error {
	owned := map[*Step]*Shape{}
	for _, step := range p.Steps {
		if step.Delete != job.DeleteMissing || !p.Includes(step) {
			continue
		}
		shape := &Shape{Own: NewSpace(step.Tokens.Sorted()[0], step.KeyNames())}
		if step.Relationship != nil {
			spaces := step.Spaces()
			shape.Start, shape.End = spaces[0].Space, spaces[1].Space
			if err := p.checkSoleKey(step); err != nil {
				return err
			}
		}
		owned[step] = shape
	}
	if len(owned) > 0 {
		p.Presence = &Presence{
			table: p.Lookups.NewTable(), owned: owned, unsure: map[*Step]graph.Origin{},
			spellings: map[*Step]spelling{}, suspects: map[*Step]map[spelling]graph.Origin{},
		}
	}
	return nil
}

// checkSoleKey refuses a second mapping that writes the relationships which a step owns, and names them differently.
func (p *Job) checkSoleKey(step *Step) error {
	r := step.Relationship
	for _, other := range p.Steps {
		o := other.Relationship
		if o != nil && other.Tokens.Meets(step.Tokens) && other.StartLabels.Meets(step.StartLabels) && other.EndLabels.Meets(step.EndLabels) &&
			(!slices.Equal(o.KeyNames(), r.KeyNames()) || !slices.Equal(o.Start.KeyNames(), r.Start.KeyNames()) || !slices.Equal(o.End.KeyNames(), r.End.KeyNames())) {
			return graph.Usagef("%s: delete: missing would remove the relationships of the mapping at %s, which has other keys: give both the same keys, or another type", step.At, other.At)
		}
	}
	return nil
}

// Owned returns the shape of the elements that a step deletes when they go missing, or nil if it deletes none.
func (p *Presence) Owned(step *Step) *Shape {
	if p == nil {
		return nil
	}
	return p.owned[step]
}

func (p *Presence) fact(fact byte, values []any, spaces ...Space) []byte {
	p.key = append(p.key[:0], fact)
	for _, space := range spaces {
		p.key = codec.AppendStrings(codec.AppendString(p.key, space.Label), space.Key)
	}
	p.key = AppendKey(p.key, values)
	return p.key
}

func (p *Presence) put(fact byte, values []any, spaces ...Space) error {
	_, err := p.table.Put(p.fact(fact, values, spaces...), 0)
	return err
}

func (p *Presence) has(fact byte, values []any, spaces ...Space) (bool, error) {
	_, found, err := p.table.Get(p.fact(fact, values, spaces...))
	return found, err
}

// add records a good row's change.
func (p *Presence) add(step *Step, c *Change) error {
	if p == nil {
		return nil
	}
	p.spellings[step] = spellingOf(c)
	return p.record(step, c)
}

func (p *Presence) record(step *Step, c *Change) error {
	for _, owned := range p.owned {
		var err error
		switch s, ownsNodes := c.Shape, len(owned.Start.Key) == 0; {
		case step.Node != nil && ownsNodes:
			if key, ok := keyIn(owned.Own, c); ok {
				err = p.put(factPresent, key, owned.Own)
			}
		case ownsNodes:
			if err = p.recordEnd(owned.Own, s.Start, c.StartKey(), step.Relationship.Start); err == nil {
				err = p.recordEnd(owned.Own, s.End, c.EndKey(), step.Relationship.End)
			}
		case step.Relationship != nil && s.Own.Label == owned.Own.Label:
			err = p.put(factPresent, c.Values[:len(c.Values)-len(s.Names)], s.Own, s.Start, s.End)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *Presence) recordEnd(owned, space Space, key []any, end job.End) error {
	if space.Label != owned.Label || !slices.Equal(space.Key, owned.Key) {
		return nil
	}
	if end.Missing == job.MissingCreate {
		return p.put(factPresent, key, owned)
	}
	return p.put(factIsEnd, key, owned)
}

// keyIn returns the key that a node's change gives the node in a space, if it gives it one.
func keyIn(space Space, c *Change) (key []any, ok bool) {
	if c.Shape.Own.Label != space.Label && !slices.Contains(c.Shape.Extra, space.Label) {
		return nil, false
	}
	for _, name := range space.Key {
		if at := slices.Index(c.Shape.Own.Key, name); at >= 0 {
			key = append(key, c.Key()[at])
		} else if at := slices.Index(c.Shape.Names, name); at >= 0 && c.Properties()[at] != nil {
			key = append(key, c.Properties()[at])
		} else {
			return nil, false
		}
	}
	return key, true
}

// protect keeps the elements of a bad row from being deleted: those that it names, and since a foreign key in it may
// be the bad part, the relationships of its nodes.
func (p *Job) protect(s *source, row graph.Row) error {
	presence := p.Presence
	if presence == nil {
		return nil
	}
	ownLabels := Names{}
	for i := range s.nodes {
		m := &s.nodes[i]
		var err error
		if m.mapped, err = m.Keys(row); err != nil {
			presence.doubt(m.step, row.Origin)
			continue
		}
		for _, node := range m.mapped {
			ownLabels.add(node.Label)
		}
	}
	anchored := func(step *Step) bool { return ownLabels.Meets(step.StartLabels) || ownLabels.Meets(step.EndLabels) }
	for i := range s.relationships {
		m := &s.relationships[i]
		var err error
		if m.mapped, err = m.Keys(row); (err != nil || len(m.mapped) == 0 && m.step.Where == "") && !anchored(m.step) {
			presence.doubt(m.step, row.Origin)
		}
	}
	return p.eachChange(s, func(step *Step, c *Change) error {
		if step.Node != nil || !anchored(step) {
			presence.suspect(step, spellingOf(c), row.Origin)
		}
		if step.Node != nil {
			if err := presence.put(factFrozen, c.Key(), c.Shape.Own); err != nil {
				return err
			}
		}
		return presence.record(step, c)
	})
}

func (p *Presence) doubt(step *Step, origin graph.Origin) {
	if _, known := p.unsure[step]; !known {
		p.unsure[step] = origin
	}
}

func (p *Presence) suspect(step *Step, s spelling, origin graph.Origin) {
	if p.suspects[step] == nil {
		p.suspects[step] = map[spelling]graph.Origin{}
	}
	p.suspects[step][s] = origin
}

// Doubt returns a bad row whose element can't be told, so that the step must delete nothing. A key of another type than
// in the good rows counts as one that can't be told. The rows of all steps that write the step's elements count.
func (p *Presence) Doubt(step *Step, steps []*Step) (origin graph.Origin, doubtful bool) {
	for _, other := range steps {
		sameKind := (other.Node == nil) == (step.Node == nil) && (other.Tokens.Meets(step.Tokens) || other.Extras.Meets(step.Tokens))
		anchors := other.Node != nil && other.Source == step.Source && (other.Tokens.Meets(step.StartLabels) || other.Tokens.Meets(step.EndLabels))
		if !sameKind && !anchors {
			continue
		}
		if origin, doubtful = p.unsure[other]; doubtful {
			return origin, true
		}
		for s, origin := range p.suspects[other] {
			if s != p.spellings[other] {
				return origin, true
			}
		}
	}
	return graph.Origin{}, false
}

// Keeps reports whether an element that a step owns, given by its keys, must stay.
func (p *Presence) Keeps(c *Change) (keep bool, err error) {
	s := c.Shape
	if c.IsNode() {
		return p.has(factPresent, c.Values, s.Own)
	}
	if keep, err = p.has(factPresent, c.Values, s.Own, s.Start, s.End); keep || err != nil {
		return keep, err
	}
	if keep, err = p.has(factFrozen, c.StartKey(), s.Start); keep || err != nil {
		return keep, err
	}
	return p.has(factFrozen, c.EndKey(), s.End)
}

// MayBeEnd reports whether a relationship in the sources may have this owned node as an end.
func (p *Presence) MayBeEnd(c *Change, steps []*Step) (bool, error) {
	for _, step := range steps {
		if step.Relationship != nil && slices.ContainsFunc(step.Spaces(), func(n Need) bool { return n.Label == c.Shape.Own.Label && n.id != c.Shape.Own.id }) {
			return true, nil
		}
	}
	return p.has(factIsEnd, c.Values, c.Shape.Own)
}
