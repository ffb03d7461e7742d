package mirror

import (
	"cmp"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline/job"
)

// writes is a plan of the elements that differ, with a step for each kind of them.
type writes struct {
	*Reading
	plan  *plan.Plan
	steps map[writeKind]*plan.Step
	// owned has, by claim, the properties that the job owns, for elements that may have any.
	owned map[*claim][]string
}

type writeKind struct {
	// step is the first mapping that gives the elements.
	step         int
	namings      namings
	missing      [2]job.Missing
	timeTree     *job.TimeTree
	removesLabel bool
}

func newWrites(r *Reading) *writes {
	return &writes{Reading: r, plan: r.plan.WithoutSteps(), steps: map[writeKind]*plan.Step{}, owned: map[*claim][]string{}}
}

// addRemovals has a change take away the properties and labels that its element has and is not to have.
func (w *writes) addRemovals(change *plan.Change, one *claim, stored known) {
	has := stored.set(w.registry)
	properties := has.properties
	if stored.has(unsure) {
		if w.owned[one] == nil {
			names, _ := w.claims.namesLike(one)
			w.owned[one] = names.Sorted()
		}
		properties = w.owned[one]
	}
	shape := *change.Shape
	given := plan.Names{}
	given.Add(shape.Names...)
	shape.Names = slices.Clip(shape.Names)
	for _, name := range properties {
		if !given[name] {
			shape.Names = append(shape.Names, name)
			change.Values = append(change.Values, nil)
		}
	}
	for _, label := range has.labels {
		if !slices.Contains(shape.Extra, label) {
			shape.Removed = append(shape.Removed, label)
		}
	}
	change.Shape = &shape
}

func (w *writes) add(e *element, change *plan.Change) error {
	kind := writeKind{step: e.step, namings: e.id.namings(), missing: e.missing, timeTree: e.timeTree, removesLabel: len(change.Shape.Removed) > 0}
	step := w.steps[kind]
	if step == nil {
		step = w.addStep(kind, change.Shape)
		w.steps[kind] = step
	}
	if len(e.places) > 0 {
		return step.Add(change, e.places...)
	}
	// None of its rows was read, so the element must stand for them if it is refused.
	place, err := w.Reading.plan.Keep(step.Source, graph.Row{Origin: graph.Origin{Source: step.Source, Key: change.String()}})
	if err != nil {
		return err
	}
	return step.Add(change, place)
}

// addStep adds a step whose mapping names its elements as a shape does.
func (w *writes) addStep(kind writeKind, shape *plan.Shape) *plan.Step {
	origin := w.Reading.plan.Steps[kind.step]
	mapping := job.Mapping{Source: origin.Source, Mode: job.ModeMerge, Key: keyOf(shape.Own), At: origin.At}
	if shape.IsNode() {
		return w.plan.AddStep(&job.Node{Mapping: mapping, Label: nameOf(shape.Own), TimeTree: kind.timeTree}, nil)
	}
	return w.plan.AddStep(nil, &job.Relationship{
		Mapping: mapping,
		Type:    nameOf(shape.Own),
		Start:   job.End{Label: nameOf(shape.Start), Key: keyOf(shape.Start), Missing: kind.missing[0]},
		End:     job.End{Label: nameOf(shape.End), Key: keyOf(shape.End), Missing: kind.missing[1]},
	})
}

func nameOf(naming plan.Naming) job.Name { return job.Name{Value: job.Value{Constant: naming.Label}} }

func keyOf(naming plan.Naming) (key job.Key) {
	for _, name := range naming.Key {
		key = append(key, job.Property{Name: name, Value: job.Value{Field: name}})
	}
	return key
}

// Writes returns the plan of the elements to write. It shares its room with the reading's plan, and is not closed.
//
// Nodes that lose a label come first, so that no other element is found by it. The rest keep the job's order.
func (d *Difference) Writes() *plan.Plan {
	type place struct{ stage, step int }
	places := map[*plan.Step]place{}
	for kind, step := range d.writes.steps {
		stage := 1
		if kind.removesLabel {
			stage = 0
		} else if step.Relationship != nil {
			stage = 2
		}
		places[step] = place{stage: stage, step: kind.step}
	}
	slices.SortStableFunc(d.writes.plan.Steps, func(a, b *plan.Step) int {
		return cmp.Or(cmp.Compare(places[a].stage, places[b].stage), cmp.Compare(places[a].step, places[b].step))
	})
	return d.writes.plan
}
