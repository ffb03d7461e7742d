package mirror

import (
	"cmp"
	"context"
	"errors"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/sortedmap"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Config says how to read a mirror's sources.
type Config struct {
	Spec *job.Job
	// Owned is what the job has given in earlier runs.
	Owned state.Ownership
	// WholeSource says that the elements of a mapping that is gone are to be deleted.
	WholeSource bool
	// Cache is nil unless the target agrees with it.
	Cache *Cache
	// OnlyChanges makes it a reading of changes. That needs a cache which has rows, and spoils it if it fails.
	OnlyChanges bool
	// KeepRows has the rows' parts kept, so that the next run can read only changes.
	KeepRows bool
	// Followed is not nil in a run that follows. Window is then nil for a copy, and else takes the place of the sources,
	// together with the rows in the cache.
	Followed Followed
	Window   Window
	// RetrySkipped has a window try the relationships again that were skipped for a node which is not the job's.
	RetrySkipped bool
	// Room is how many bytes a reading of changes may hold in memory.
	Room int64
	// OnSkip, if not nil, hears of each relationship that is left out for a missing end.
	OnSkip func(*plan.Change)
	Tally  *pipeline.Tally
}

// Reading is one pass over a mirror's sources, as the plan.Listener of their plan.
type Reading struct {
	Config
	plan     *plan.Job
	registry *registry
	claims   *claims
	// abandoned are the claims of mappings that are gone, whose elements stay.
	abandoned []*claim
	mappings  map[*plan.Step]*mapping

	wanted *wanted
	spared *spared
	// rows is nil unless the rows' parts are kept, and changes unless it is a reading of changes.
	rows    *rowRecorder
	changes *changeSet
	// retry has the elements that a reading of changes must look at again next time, whether or not a row changes.
	retry *idSet
	kept  *kept

	// finished says that all rows have been read.
	finished bool
	// failure is the first error of a method that can't return it.
	failure  error
	rowCount int64
	// place is the current row's in the plan.
	place   int64
	scratch struct{ start, end, own, id, content []byte }
}

// mapping is a step, with what has been looked up for the labels and types that it gives.
type mapping struct {
	*plan.Step
	index int
	// numbers has those of its own, its start's and its end's namings, by label.
	numbers [3]map[string]int
	claims  map[string]*claim
	lastSet *nameSet
}

// NewReading returns a reading that listens to an empty plan.
func NewReading(p *plan.Job, config Config) *Reading {
	r := &Reading{Config: config, plan: p, mappings: map[*plan.Step]*mapping{}, retry: newIDSet(config.Room)}
	r.registry = newRegistry(storedRegistry{})
	if config.Cache != nil {
		r.registry = config.Cache.registry
	}
	r.claims = newClaims(r.registry, config.Owned)
	for index, step := range p.Steps {
		r.mappings[step] = &mapping{Step: step, index: index, numbers: [3]map[string]int{{}, {}, {}}, claims: map[string]*claim{}}
	}
	r.wanted = newWanted(r)
	r.spared = newSpared(p)
	r.kept = newKept(following{}, config.Room)
	if config.Window != nil {
		r.kept = newKept(config.Cache.head.Following, config.Room)
	}
	if config.Followed != nil {
		r.rows = newFollowedRecorder(p, config)
	} else if config.KeepRows || config.OnlyChanges {
		r.rows = newRowRecorder(p)
	}
	if config.OnlyChanges {
		r.changes = newChangeSet(r)
	}
	p.Listener = r
	p.ForgoFlattened() // What a row gives must not depend on the rows before it. Folding sees to that.
	return r
}

// Row implements plan.Listener.
func (r *Reading) Row(source string, row graph.Row, place int64) error {
	r.rowCount++
	r.place = place
	return r.rows.begin(source, row, place)
}

// Change implements plan.Listener. The step holds nothing, since all mappings of an element are folded together.
func (r *Reading) Change(step *plan.Step, c *plan.Change) (forStep bool, err error) {
	m := r.mappings[step]
	if !m.lastSet.is(c.Shape.Names, c.Shape.Extra) {
		m.lastSet = r.registry.set(c.Shape.Names, c.Shape.Extra)
	}
	if step.Node != nil {
		r.claimOf(m, c.Shape).learn(m.lastSet)
	}
	time := c.Time
	if !step.IsTimed() {
		time = nil
	}
	r.scratch.content = appendContent(r.scratch.content[:0], m.lastSet, c.Keys(), c.Properties(), time)
	p := part{id: r.idOf(m, c), step: m.index, content: r.scratch.content}
	r.rows.add(p)
	if r.changes != nil {
		r.changes.partsRead++
		return false, nil
	}
	if r.Followed != nil {
		return false, nil // See wantAll.
	}
	return false, r.wanted.add(p, r.place)
}

// Spare implements plan.Listener.
func (r *Reading) Spare(step *plan.Step, c *plan.Change) error {
	if r.Window != nil && !r.finished {
		return nil // See keepParts.
	}
	element := r.idOf(r.mappings[step], c)
	if !element.isNode() {
		ends, _ := element.split()
		for side, end := range ends {
			if endsOf(step)[side].Missing != job.MissingCreate {
				continue
			}
			if err := r.spared.addCreatedEnd(end); err != nil {
				return err
			}
		}
	}
	return r.spared.add(step, element)
}

// Rejected takes note of a row that is rejected. It is safe for concurrent use once the reading is finished.
func (r *Reading) Rejected(source string, row graph.Row) {
	if r.Window != nil && !r.finished {
		return
	}
	r.spared.noteSource(source)
	r.rows.reject(source, row)
	if r.Followed != nil && !r.finished {
		r.rejectInCopy(r.rows.sources[source], row)
	}
}

// rejectInCopy remembers a rejected row of a copy that is to be followed.
func (r *Reading) rejectInCopy(s *source, row graph.Row) {
	if s.table == nil || s.table.KeyOf(row) == nil {
		r.kept.rows.add(id(unknownRow))
		return
	}
	key := s.appendKey(nil, s.table.KeyOf(row))
	r.kept.rows.add(id(key))
	r.failure = cmp.Or(r.failure, r.keepParts(s, key, row))
}

func (r *Reading) claimOf(m *mapping, shape *plan.Shape) *claim {
	one := m.claims[shape.Own.Label]
	if one == nil {
		one = r.claims.give(m.Step, plan.ScopeOf(m.Step, shape))
		m.claims[shape.Own.Label] = one
	}
	return one
}

// idOf returns the id of a change's element, with the ends as the mapping names them. It is valid until the next call.
func (r *Reading) idOf(m *mapping, c *plan.Change) id {
	s := &r.scratch
	own := r.numberOf(m, 0, c.Shape.Own)
	if m.Node != nil {
		s.id = appendNodeID(s.id[:0], own, c.Key())
		return s.id
	}
	s.start = appendNodeID(s.start[:0], r.numberOf(m, 1, c.Shape.Start), c.StartKey())
	s.end = appendNodeID(s.end[:0], r.numberOf(m, 2, c.Shape.End), c.EndKey())
	s.own = appendNamed(s.own[:0], own, c.Key())
	s.id = appendRelationshipID(s.id[:0], [2]id{s.start, s.end}, s.own)
	return s.id
}

func (r *Reading) numberOf(m *mapping, role int, naming plan.Naming) int {
	number, known := m.numbers[role][naming.Label]
	if !known {
		number = r.registry.number(plan.NewNaming(naming.Label, naming.Key))
		m.numbers[role][naming.Label] = number
	}
	return number
}

// Finish works out the wanted elements, once the plan has read all sources. The rows whose relationships lack an end
// join the plan's bad rows. A reading of changes may fail with a [ReadAllError].
func (r *Reading) Finish(ctx context.Context, reader target.Reader) error {
	err := r.finish(ctx, reader)
	if r.changes != nil && r.Window == nil && errors.Is(err, sortedmap.ErrDamaged) {
		return readAll("%v", err)
	}
	return err
}

func (r *Reading) finish(ctx context.Context, reader target.Reader) error {
	r.finished = true
	if err := cmp.Or(r.failure, r.rows.finish()); err != nil {
		return err
	}
	if r.Followed != nil && r.changes == nil {
		if err := r.wantAll(); err != nil {
			return err
		}
	}
	if err := r.settleNodeClaims(); err != nil {
		return err
	}
	if r.changes != nil {
		if err := r.changes.gather(); err != nil {
			return err
		}
	}
	if err := r.wanted.resolve(ctx, reader); err != nil {
		return err
	}
	if err := r.settleRelationshipClaims(); err != nil {
		return err
	}
	if r.changes == nil {
		return nil
	}
	if err := r.changes.checkKnown(); err != nil {
		return err
	}
	reason := r.wanted.needsAllRows()
	if reason != "" {
		return readAll("%s", reason)
	}
	return r.changes.lookUpKnown()
}

// Ownership returns all that the job has given, this reading included. It must be stored before anything is written.
func (r *Reading) Ownership() state.Ownership { return r.claims.ownership() }

// HasGrown reports whether the job now gives something that it did not.
func (r *Reading) HasGrown() bool { return r.claims.hasGrown() }
