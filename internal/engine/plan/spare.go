package plan

import (
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
)

// SpareRowsOf is [Job.Spare] for the rows of a change that is rejected.
func (p *Job) SpareRowsOf(c *Change) error {
	rows, err := p.Rows(c)
	if err != nil {
		return err
	}
	for i, row := range rows {
		if err := p.Spare(p.sourceAt(c.rows[i]), row); err != nil {
			return err
		}
	}
	return nil
}

// RefuseAt makes the good row at a place a bad one after all, and spares it. What it has given stays in the plan.
func (p *Job) RefuseAt(place int64, relationshipType string, cause error) error {
	rows, err := p.RowsToReject(&Change{Shape: &Shape{}, rows: []int64{place}})
	if len(rows) == 0 {
		return err
	}
	if err := p.Spare(p.sourceAt(place), rows[0]); err != nil {
		return err
	}
	p.refusedFor.AddChanges(pipeline.Changes{What: pipeline.OfRelationships, Name: relationshipType, Rejected: 1})
	return p.refuse(rows[0], cause)
}

// Spare says that a row was rejected, so that its elements are not deleted. The listener hears of those that it names.
// It is safe for concurrent use once the plan is complete.
func (p *Job) Spare(name string, row graph.Row) error {
	if p.OnRejected != nil {
		p.OnRejected(name, row)
	}
	if p.Listener == nil {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.sources[name]
	ownLabels := Names{}
	for i := range s.nodes {
		m := &s.nodes[i]
		var err error
		m.mapped, err = m.Keys(row)
		if err != nil {
			p.doubts.add(m.step, row.Origin)
			continue
		}
		for _, node := range m.mapped {
			ownLabels.Add(node.Label)
		}
	}
	// A foreign key in the row may be its bad part. That is no matter if the relationship has one of the row's own nodes
	// as an end, since all the relationships of those are spared.
	anchored := func(step *Step) bool { return ownLabels.Meets(step.StartLabels) || ownLabels.Meets(step.EndLabels) }
	for i := range s.relationships {
		m := &s.relationships[i]
		var err error
		m.mapped, err = m.Keys(row)
		unnamed := err != nil || len(m.mapped) == 0 && m.step.Where == ""
		if unnamed && !anchored(m.step) {
			p.doubts.add(m.step, row.Origin)
		}
	}
	return p.eachChange(s, func(step *Step, c *Change) error {
		if step.Node != nil || !anchored(step) {
			p.doubts.sawBad(step, c, row.Origin)
		}
		return p.Listener.Spare(step, c)
	})
}

// doubts knows the steps for which a bad row's element can't be told.
type doubts struct {
	unnamed map[*Step]graph.Origin
	// good has the types of the keys in each step's good rows, and bad those in its bad rows.
	good map[*Step]keyTypes
	bad  map[*Step]map[keyTypes]graph.Origin
}

func newDoubts() doubts {
	return doubts{map[*Step]graph.Origin{}, map[*Step]keyTypes{}, map[*Step]map[keyTypes]graph.Origin{}}
}

// keyTypes is the kinds of a key's values, a byte each.
type keyTypes uint64

func keyTypesOf(c *Change) (types keyTypes) {
	for _, value := range c.Keys() {
		types = types<<8 | keyTypes(graph.KindOf(value))
	}
	return types
}

func (d doubts) add(step *Step, origin graph.Origin) {
	_, known := d.unnamed[step]
	if !known {
		d.unnamed[step] = origin
	}
}

func (d doubts) sawGood(step *Step, c *Change) { d.good[step] = keyTypesOf(c) }

func (d doubts) sawBad(step *Step, c *Change, origin graph.Origin) {
	if d.bad[step] == nil {
		d.bad[step] = map[keyTypes]graph.Origin{}
	}
	d.bad[step][keyTypesOf(c)] = origin
}

// of counts a key of another type than in the good rows as one that can't be told.
func (d doubts) of(step *Step) (origin graph.Origin, doubtful bool) {
	origin, doubtful = d.unnamed[step]
	if doubtful {
		return origin, true
	}
	for types, origin := range d.bad[step] {
		if types != d.good[step] {
			return origin, true
		}
	}
	return graph.Origin{}, false
}

// IsInDoubt reports whether a step must delete nothing, because a bad row's element can't be told, and then warns of
// that. The rows of all steps that write the step's elements count.
func (p *Job) IsInDoubt(step *Step, tally *pipeline.Tally) bool {
	for _, other := range p.Steps {
		sameKind := (other.Node == nil) == (step.Node == nil)
		sharesElements := other == step || sameKind && (other.Tokens.Meets(step.Tokens) || other.Extras.Meets(step.Tokens))
		givesEnds := other.Tokens.Meets(step.StartLabels) || other.Tokens.Meets(step.EndLabels)
		anchors := other.Node != nil && other.Source == step.Source && givesEnds
		if !sharesElements && !anchors {
			continue
		}
		origin, doubtful := p.doubts.of(other)
		if doubtful {
			tally.Warn(fmt.Sprintf("%s: nothing is deleted for this mapping, because the key of the bad row at %s can't be read", step.At, origin))
			return true
		}
	}
	return false
}
