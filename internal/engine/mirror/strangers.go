package mirror

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/pipeline/job"
)

// strangers knows which of the nodes that the job does not own are missing from the target.
//
// Mostly the writer finds that out. But where a relationship creates one of the job's own nodes only if such a node is
// there, it decides what is wanted, and must be known before.
type strangers struct {
	*wanted
	reader target.Reader
	// asked has the nodes that were looked for, and missing those that were not found. Both are nil if there were none.
	asked, missing *spill.Table
	waiting        []id
}

func findStrangers(ctx context.Context, w *wanted, reader target.Reader) (*strangers, error) {
	s := &strangers{wanted: w, reader: reader}
	for index, step := range w.plan.Steps {
		needed, decides := s.decidingSide(step)
		if !decides {
			continue
		}
		err := w.unresolved[index].Each(func(record []byte) error {
			_, size := binary.Varint(record)
			p, _ := cutPart(record[size:])
			ends, _ := p.id.split()
			return s.add(ctx, ends[needed])
		})
		if err != nil {
			return nil, err
		}
	}
	return s, s.look(ctx)
}

// decidingSide returns the end that a step needs, if it creates the other one under a label of the job's.
func (s *strangers) decidingSide(step *plan.Step) (side int, decides bool) {
	if step.Relationship == nil {
		return 0, false
	}
	ends := endsOf(step)
	labels := [2]plan.Names{step.StartLabels, step.EndLabels}
	for side, end := range ends {
		creates := ends[1-side].Missing == job.MissingCreate && slices.ContainsFunc(labels[1-side].Sorted(), s.claims.isMainLabel)
		if creates && end.Missing != job.MissingCreate {
			return side, true
		}
	}
	return 0, false
}

func (s *strangers) wereLookedFor() bool { return s.asked != nil }

func (s *strangers) add(ctx context.Context, node id) error {
	const chunkSize = 5000
	if s.claims.of(node) != nil {
		return nil
	}
	if s.asked == nil {
		s.asked, s.missing = s.plan.Lookups.NewTable(), s.plan.Lookups.NewTable()
	}
	asked, err := s.asked.Put(node, 0)
	if !asked {
		s.waiting = append(s.waiting, slices.Clone(node))
	}
	if err != nil || len(s.waiting) < chunkSize {
		return err
	}
	return s.look(ctx)
}

// look counts a node of the job's own as missing: if it is to have that name, an alias finds it.
func (s *strangers) look(ctx context.Context) error {
	var changes []*plan.Change
	for _, node := range s.waiting {
		changes = append(changes, &plan.Change{Shape: plan.Scope{Own: s.registry.namings[node.namings()[0]]}.Shape(), Values: node.keys()})
	}
	found, err := s.reader.Look(ctx, changes)
	if err != nil {
		return err
	}
	for i, node := range s.waiting {
		isStranger := func(e target.Element) bool {
			return !slices.ContainsFunc(e.Labels, func(label string) bool { return label != changes[i].Shape.Own.Label && s.claims.isMainLabel(label) })
		}
		if slices.ContainsFunc(found[i], isStranger) {
			continue
		}
		if _, err := s.missing.Put(node, 0); err != nil {
			return err
		}
	}
	s.waiting = nil
	return nil
}

func (s *strangers) lacks(node id) (bool, error) {
	if !s.wereLookedFor() {
		return false, nil
	}
	_, missing, err := s.missing.Get(node)
	return missing, err
}
