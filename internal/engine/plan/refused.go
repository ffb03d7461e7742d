package plan

import "github.com/graphferry/graphferry/pipeline"

// Reject is [Plan.Reject]. It counts a row that was bad as it was read for the first mapping of its source,
// if that has one label or type.
func (p *Job) Reject(options pipeline.Options) error {
	if err := p.Plan.Reject(options); err != nil {
		return err
	}
	options.Tally.Merge(&p.refusedFor)
	counted := Names{}
	for _, step := range p.Steps {
		if counted[step.Source] || !p.Includes(step) {
			continue
		}
		counted.Add(step.Source)
		name, static := step.Name().Static()
		if static {
			options.Tally.AddChanges(pipeline.Changes{What: step.What(), Name: name, Rejected: p.sources[step.Source].refused})
		}
	}
	return nil
}
