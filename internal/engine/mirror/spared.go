package mirror

import (
	"slices"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/spill"
)

// spared is the elements that rejected rows keep: those that they name, and the relationships that their source gives
// their nodes.
type spared struct {
	plan *plan.Job
	// table has each named element under its id, and each named node under its id and source too.
	table       *spill.Table
	createdEnds *spill.Table

	mu sync.Mutex
	// sources have a rejected row.
	sources []string
}

func newSpared(p *plan.Job) *spared {
	return &spared{plan: p, table: p.Lookups.NewTable(), createdEnds: p.Lookups.NewTable()}
}

func (s *spared) noteSource(source string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Contains(s.sources, source) {
		s.sources = append(s.sources, source)
	}
}

func (s *spared) isEmpty() bool { return len(s.sources) == 0 }

func (s *spared) add(step *plan.Step, element id) error {
	_, err := s.table.Put(element, 0)
	if err != nil || !element.isNode() {
		return err
	}
	_, err = s.table.Put(slices.Concat(element, id(step.Source)), 0)
	return err
}

// addCreatedEnd keeps a node that may be there only for a rejected row's relationship.
func (s *spared) addCreatedEnd(node id) error {
	_, err := s.createdEnds.Put(node, 0)
	return err
}

// names reports whether a rejected row names an element.
func (s *spared) names(element id) (bool, error) {
	if s.isEmpty() {
		return false, nil
	}
	_, found, err := s.table.Get(element)
	return found, err
}

// keeps reports whether an element of a claim must not be deleted.
func (s *spared) keeps(element id, one *claim) (bool, error) {
	named, err := s.names(element)
	if named || err != nil || s.isEmpty() {
		return named, err
	}
	if element.isNode() {
		_, isEnd, err := s.createdEnds.Get(element)
		return isEnd, err
	}
	ends, _ := element.split()
	for _, source := range s.sourcesGiving(one) {
		for _, end := range ends {
			_, found, err := s.table.Get(slices.Concat(end, id(source)))
			if found || err != nil {
				return found, err
			}
		}
	}
	return false, nil
}

// sourcesGiving lists the sources that have a rejected row, and a mapping that may give a claim's relationships.
func (s *spared) sourcesGiving(one *claim) (sources []string) {
	for _, step := range s.plan.Steps {
		if step.Relationship == nil || !slices.Contains(s.sources, step.Source) {
			continue
		}
		if step.Tokens[one.Own.Label] || !step.Relationship.Type.IsConstant() {
			sources = append(sources, step.Source)
		}
	}
	return sources
}
