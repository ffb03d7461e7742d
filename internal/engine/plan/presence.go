package plan

import (
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Presence is the [Listener] of a job with delete: missing. It knows which of the elements that the deleting mappings
// own are still in the sources.
type Presence struct {
	// Owners are the deleting steps, one for each scope.
	Owners []*Owner
	// OnGiven, if not nil, hears each time that a row gives keys of an owner's scope. The owner is given by its number.
	OnGiven func(owner int, keys []any) error

	steps []*Step
	table *spill.Table
	key   []byte
}

// Owner is a step that deletes the elements of its scope when they go missing.
type Owner struct {
	Step  *Step
	Scope Scope
	// Given is how many relationships of the scope the sources name. It is not counted for nodes.
	Given int64
}

// The facts that the table holds about a key.
const (
	factPresent = iota
	factIsEnd   // a relationship of the sources has this node as an end
	factSpared  // the node's row is bad, so the relationships that it would give are not known
)

// TrackPresence readies the plan for the job's deletions, and returns nil if it has none. It must come before the
// first row.
func (p *Job) TrackPresence() (*Presence, error) {
	presence := &Presence{steps: p.Steps}
	for _, step := range p.Steps {
		if step.Delete != job.DeleteMissing || !p.Includes(step) {
			continue
		}
		if err := p.checkSoleKey(step); err != nil {
			return nil, err
		}
		scope, _ := StaticScope(step)
		if !slices.ContainsFunc(presence.Owners, func(o *Owner) bool { return o.Scope.ID() == scope.ID() }) {
			presence.Owners = append(presence.Owners, &Owner{Step: step, Scope: scope})
		}
	}
	if len(presence.Owners) == 0 {
		return nil, nil
	}
	presence.table = p.Lookups.NewTable()
	p.Listener = presence
	return presence, nil
}

// checkSoleKey refuses a second mapping that writes the relationships which a step owns, and names them differently.
func (p *Job) checkSoleKey(step *Step) error {
	r := step.Relationship
	for _, other := range p.Steps {
		o := other.Relationship
		if r == nil || o == nil || !step.sharesElements(other) {
			continue
		}
		sameKeys := slices.Equal(o.KeyNames(), r.KeyNames()) &&
			slices.Equal(o.Start.KeyNames(), r.Start.KeyNames()) &&
			slices.Equal(o.End.KeyNames(), r.End.KeyNames())
		if !sameKeys {
			return graph.Usagef("%s: delete: missing would remove the relationships of the mapping at %s, which has other keys: give both the same keys, or another type",
				step.At, other.At)
		}
	}
	return nil
}

func (p *Presence) fact(fact byte, values []any, namings ...Naming) []byte {
	p.key = append(p.key[:0], fact)
	for _, naming := range namings {
		p.key = codec.AppendStrings(codec.AppendString(p.key, naming.Label), naming.Key)
	}
	p.key = AppendKey(p.key, values)
	return p.key
}

func (p *Presence) put(fact byte, values []any, namings ...Naming) error {
	_, err := p.table.Put(p.fact(fact, values, namings...), 0)
	return err
}

func (p *Presence) has(fact byte, values []any, namings ...Naming) (bool, error) {
	_, found, err := p.table.Get(p.fact(fact, values, namings...))
	return found, err
}

// Row implements [Listener].
func (*Presence) Row(string, graph.Row, int64) error { return nil }

// Change implements [Listener].
func (p *Presence) Change(step *Step, c *Change) (forStep bool, err error) {
	if step.Node != nil {
		return true, p.recordNode(c)
	}
	return true, p.recordRelationship(step, c)
}

// Spare implements [Listener].
func (p *Presence) Spare(step *Step, c *Change) error {
	if step.Node != nil && p.table != nil {
		if err := p.put(factSpared, c.Key(), c.Shape.Own); err != nil {
			return err
		}
	}
	_, err := p.Change(step, c)
	return err
}

func (p *Presence) recordNode(c *Change) error {
	for number, owner := range p.Owners {
		if !owner.Scope.IsNode() {
			continue
		}
		key, named := KeyUnder(owner.Scope.Own, c)
		if !named {
			continue
		}
		if err := p.giveNode(number, key); err != nil {
			return err
		}
	}
	return nil
}

func (p *Presence) giveNode(owner int, key []any) error {
	if err := p.put(factPresent, key, p.Owners[owner].Scope.Own); err != nil {
		return err
	}
	return p.announce(owner, key)
}

func (p *Presence) announce(owner int, keys []any) error {
	if p.OnGiven == nil || !p.Owners[owner].Scope.Admits(keys) {
		return nil
	}
	return p.OnGiven(owner, keys)
}

func (p *Presence) recordRelationship(step *Step, c *Change) error {
	s := c.Shape
	checked, isNew := false, false
	for number, owner := range p.Owners {
		scope := &owner.Scope
		if scope.IsNode() {
			if err := p.recordEnds(number, EndsOf(step, c)); err != nil {
				return err
			}
			continue
		}
		if s.Own.Label != scope.Own.Label {
			continue
		}
		if !checked {
			known, err := p.table.Put(p.fact(factPresent, c.Keys(), s.Own, s.Start, s.End), 0)
			if err != nil {
				return err
			}
			checked, isNew = true, !known
		}
		if s.Start.Label != scope.Start.Label || s.End.Label != scope.End.Label {
			continue
		}
		if isNew && scope.Admits(c.Keys()) {
			owner.Given++
		}
		if err := p.announce(number, c.Keys()); err != nil {
			return err
		}
	}
	return nil
}

func (p *Presence) recordEnds(owner int, ends [2]End) error {
	owned := p.Owners[owner].Scope.Own
	for _, end := range ends {
		if end.Naming.Label != owned.Label || !slices.Equal(end.Naming.Key, owned.Key) {
			continue
		}
		var err error
		if end.Missing == job.MissingCreate {
			err = p.giveNode(owner, end.Key)
		} else {
			err = p.put(factIsEnd, end.Key, owned)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// KeyUnder returns the key that a node's change gives the node under a naming, if it gives it one.
func KeyUnder(naming Naming, c *Change) (key []any, named bool) {
	if c.Shape.Own.Label != naming.Label && !slices.Contains(c.Shape.Extra, naming.Label) {
		return nil, false
	}
	for _, name := range naming.Key {
		inKey := slices.Index(c.Shape.Own.Key, name)
		inProperties := slices.Index(c.Shape.Names, name)
		switch {
		case inKey >= 0:
			key = append(key, c.Key()[inKey])
		case inProperties >= 0 && c.Properties()[inProperties] != nil:
			key = append(key, c.Properties()[inProperties])
		default:
			return nil, false
		}
	}
	return key, true
}

// IsGiven reports whether a row names an element that a step owns.
func (p *Presence) IsGiven(c *Change) (bool, error) {
	s := c.Shape
	if c.IsNode() {
		return p.has(factPresent, c.Values, s.Own)
	}
	return p.has(factPresent, c.Values, s.Own, s.Start, s.End)
}

// Keeps reports whether an element that a step owns must stay: a row names it, or it is a relationship of a bad row's node.
func (p *Presence) Keeps(c *Change) (bool, error) {
	given, err := p.IsGiven(c)
	if given || err != nil || c.IsNode() {
		return given, err
	}
	spared, err := p.has(factSpared, c.StartKey(), c.Shape.Start)
	if spared || err != nil {
		return spared, err
	}
	return p.has(factSpared, c.EndKey(), c.Shape.End)
}

// MayBeEnd reports whether a relationship in the sources may have this owned node as an end.
func (p *Presence) MayBeEnd(c *Change) (bool, error) {
	byAnotherKey := func(need Need) bool { return need.Label == c.Shape.Own.Label && need.id != c.Shape.Own.id }
	for _, step := range p.steps {
		if step.Relationship != nil && slices.ContainsFunc(step.Needs(), byAnotherKey) {
			return true, nil
		}
	}
	return p.has(factIsEnd, c.Values, c.Shape.Own)
}
