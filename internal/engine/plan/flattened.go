package plan

import (
	"strings"

	"github.com/graphferry/graphferry/internal/engine/mapper"
)

// RecallFlattened tells the mappers which properties maps have given in earlier runs, as [Job.Flattened] returned them.
// It must come before the first row.
func (p *Job) RecallFlattened(all map[string]map[string][]string) {
	p.eachFlattener(func(mapping string, f *mapper.Flattened) { f.Recall(all[mapping]) })
}

// ForgoFlattened has a null in a map's place give nothing but that null.
func (p *Job) ForgoFlattened() {
	p.eachFlattener(func(_ string, f *mapper.Flattened) { f.Forgo() })
}

// Flattened returns the properties that maps have given, by the mapping's label or type and then by the map's name.
func (p *Job) Flattened() map[string]map[string][]string {
	joined := map[string]*mapper.Flattened{}
	p.eachFlattener(func(mapping string, f *mapper.Flattened) {
		if joined[mapping] == nil {
			joined[mapping] = &mapper.Flattened{}
		}
		joined[mapping].Recall(f.Names())
	})
	all := map[string]map[string][]string{}
	for mapping, f := range joined {
		if len(f.Names()) > 0 {
			all[mapping] = f.Names()
		}
	}
	return all
}

// eachFlattener names each mapping in a way that outlasts edits to the job.
func (p *Job) eachFlattener(visit func(mapping string, f *mapper.Flattened)) {
	for name, s := range p.sources {
		for _, m := range s.nodes {
			visit(strings.Join([]string{name, "node", m.step.Node.Label.String()}, " "), m.Flattened())
		}
		for _, m := range s.relationships {
			visit(strings.Join([]string{name, "relationship", m.step.Relationship.Type.String()}, " "), m.Flattened())
		}
	}
}
