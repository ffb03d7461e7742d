package plan

import (
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Folds tells what became of the rows that gave an element which an earlier row of the mapping had given.
type Folds struct {
	// Count is how many such rows there were, and Differing how many of them replaced a value by another.
	Count, Differing int64
	example          string
}

// Add counts a change that was absorbed, with what [Change.Absorb] returned.
func (f *Folds) Add(into *Change, overwritten string) {
	f.Count++
	if overwritten == "" {
		return
	}
	f.Differing++
	if f.example == "" {
		f.example = overwritten + " of " + into.String()
	}
}

// Report counts the folded rows of a step, and warns if values were lost.
func (f *Folds) Report(step *Step, tally *pipeline.Tally) {
	tally.Add(pipeline.Counts{Folded: f.Count})
	if f.Differing == 0 {
		return
	}
	cure := "if they are different nodes, give the mapping a key that tells them apart"
	if step.Relationship != nil {
		cure = "to keep them apart, give the mapping a key, such as the source's row_key"
	}
	tally.Warn(fmt.Sprintf("%s: several rows give one element with different values, such as %s; the last row wins, so %d lost theirs; %s",
		step.At, f.example, f.Differing, cure))
}

// ReportFolds is [Folds.Report] for the step's own changes.
func (s *Step) ReportFolds(tally *pipeline.Tally) error {
	if !s.Merges() {
		return nil
	}
	if s.folds == nil {
		stream, err := s.Sorted()
		if err != nil {
			return err
		}
		defer stream.Close()
		if err := stream.Each(func() error { return nil }); err != nil {
			return err
		}
	}
	s.folds.Report(s, tally)
	return nil
}

// keyKind is a set of the kinds of key that people confuse, and that Neo4j never holds to be equal.
type keyKind uint8

const (
	textKey keyKind = 1 << iota
	numberKey
)

func keyKindOf(value any) keyKind {
	switch value.(type) {
	case string:
		return textKey
	case int64, float64:
		return numberKey
	}
	return 0
}

// KeyUse says what a job's rows put into one property of a label's key.
type KeyUse struct {
	Naming   Naming
	Property string
	At       job.Position
	kinds    keyKind
}

// KeyUses returns the uses of the keys that nodes are merged by.
func (p *Plan) KeyUses() []*KeyUse {
	var uses []*KeyUse
	for _, step := range p.Steps {
		if step.Node == nil || !step.Merges() {
			continue
		}
		for _, shape := range step.shapes {
			for i, property := range shape.Own.Key {
				at := slices.IndexFunc(uses, func(use *KeyUse) bool { return use.Naming.id == shape.Own.id && use.Property == property })
				if at < 0 {
					at = len(uses)
					uses = append(uses, &KeyUse{Naming: shape.Own, Property: property, At: step.At})
				}
				uses[at].kinds |= shape.keyKinds[i]
			}
		}
	}
	return uses
}

// IsMixed reports whether the rows give both texts and numbers.
func (u *KeyUse) IsMixed() bool { return u.kinds == textKey|numberKey }

// Rival returns the kind of key that would pass for the twin of one that the rows give, if they give just one kind.
func (u *KeyUse) Rival() (kind graph.Kind, ok bool) {
	if u.kinds == textKey {
		return graph.KindInteger, true
	}
	return graph.KindString, u.kinds == numberKey
}

// Warning says that the key has two types, in the place that is named.
func (u *KeyUse) Warning(where string) string {
	return fmt.Sprintf("%s: the key %s of %s nodes has two types, text and number, %s; 1 and '1' are different nodes, so give it one type, with types or {field, type}",
		u.At, u.Property, u.Naming.Label, where)
}

// WarnOfMixedKeys warns of each key to which the rows give both texts and numbers.
func (p *Plan) WarnOfMixedKeys() {
	for _, use := range p.KeyUses() {
		if use.IsMixed() {
			p.config.Tally.Warn(use.Warning("in the rows"))
		}
	}
}
