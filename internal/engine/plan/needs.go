package plan

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Need is a naming by which a plan looks nodes up, and so wants a constraint or an index.
type Need struct {
	Naming
	// Unique says that the plan merges by the naming, and never creates a second node with one key.
	Unique bool
}

// Needs returns the namings by which a step finds nodes.
func (s *Step) Needs() []Need {
	var needs []Need
	add := func(labels Names, key []string, unique bool) {
		for _, label := range labels.Sorted() {
			needs = append(needs, Need{NewNaming(label, key), unique})
		}
	}
	r := s.Relationship
	if r != nil {
		add(s.StartLabels, r.Start.KeyNames(), r.Start.Missing == job.MissingCreate)
		add(s.EndLabels, r.End.KeyNames(), r.End.Missing == job.MissingCreate)
	} else if s.Merges() {
		add(s.Tokens, s.KeyNames(), true)
	}
	return needs
}

// Needs returns those of all steps, each once.
func (p *Plan) Needs() []Need {
	var needs []Need
	places := map[string]int{}
	for _, step := range p.Steps {
		for _, need := range step.Needs() {
			need.Unique = need.Unique && !p.creates(need.Label)
			at, known := places[need.id]
			if known {
				needs[at].Unique = needs[at].Unique || need.Unique
			} else {
				places[need.id] = len(needs)
				needs = append(needs, need)
			}
		}
	}
	return needs
}

var notPlain = regexp.MustCompile(`[^\pL\pN]+`)

// Rule returns the constraint or index that meets the need. Its name depends on nothing else.
func (n Need) Rule() *graph.SchemaRule {
	kind, suffix := graph.RangeIndex, "index"
	if n.Unique {
		kind, suffix = graph.UniqueConstraint, "unique"
	}
	readable := notPlain.ReplaceAllString(n.Label+"_"+strings.Join(n.Key, "_"), "_")
	return &graph.SchemaRule{
		Name: fmt.Sprintf("%.60s_%s_%06x", readable, suffix, xxh3.HashString(n.id)>>40),
		Kind: kind, Tokens: []string{n.Label}, Properties: n.Key,
	}
}
