package dryrun

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// sink compares a step's edits with what the target holds.
type sink struct {
	*session
	step target.Step
}

func (s *session) Sink(step target.Step) pipeline.Sink[*target.Edit] { return sink{s, step} }

func (s sink) Write(ctx context.Context, batch pipeline.Batch[*target.Edit]) (result pipeline.Result, err error) {
	changes := make([]*plan.Change, len(batch.Values))
	for i, e := range batch.Values {
		changes[i] = e.Change
	}
	stored := make([][]target.Element, len(changes))
	if s.step.Merges() {
		stored, err = s.Look(ctx, changes)
		if err != nil {
			return result, err
		}
	}
	for i, c := range changes {
		if len(stored[i]) == 0 {
			if err := s.create(c); err != nil {
				return result, err
			}
			continue
		}
		differences := differencesFrom(c, stored[i][0])
		if differences == "" {
			result.Unchanged++
		} else {
			s.found.add("update", whatOf(c.Shape), c.Shape.Own.Label, c.String()+": "+differences)
		}
	}
	return result, nil
}

// create takes note of a new element, unless it is a node that an earlier change has made.
func (s sink) create(c *plan.Change) error {
	if c.IsNode() {
		fate, known, err := s.fateOf(c.Shape.Own, c.Key())
		if err != nil || known && fate == created && s.step.Merges() {
			return err
		}
		if err := s.setFate(c.Shape.Own, c.Key(), created); err != nil {
			return err
		}
	}
	s.found.add("create", whatOf(c.Shape), c.Shape.Own.Label, c.String())
	return nil
}

// differencesFrom says what a change would do to an element.
func differencesFrom(c *plan.Change, stored target.Element) string {
	var differences []string
	for i, name := range c.Shape.Names {
		before, after := stored.Properties[name], c.Properties()[i]
		if !plan.SameValue(before, after) {
			differences = append(differences, fmt.Sprintf("%s from %.60s to %.60s", name, graph.AppendJSON(nil, before), graph.AppendJSON(nil, after)))
		}
	}
	for _, label := range c.Shape.Extra {
		if !slices.Contains(stored.Labels, label) {
			differences = append(differences, "new label "+label)
		}
	}
	for _, label := range c.Shape.Removed {
		if slices.Contains(stored.Labels, label) {
			differences = append(differences, "no more label "+label)
		}
	}
	return strings.Join(differences, ", ")
}
