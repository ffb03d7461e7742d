package run

import "github.com/graphferry/graphferry/pipeline"

// expectStages tells the progress which steps a copy takes, and begins the first.
func (r *runner) expectStages() {
	tally := r.options.Tally
	tally.Expect(pipeline.Writing)
	if r.spec.Mirror || deletesMissing(r.spec) {
		tally.Expect(pipeline.Comparing)
	}
	if r.hasLaterStatements() {
		tally.Expect(pipeline.Querying)
	}
	if r.spec.Mirror {
		tally.Expect(pipeline.Finishing)
	}
	tally.Enter(pipeline.Reading, 0)
}

func (r *runner) hasLaterStatements() bool {
	return r.options.has(PhaseQueries) && len(r.spec.Queries) > 0 || r.options.has(PhaseAfter) && len(r.spec.After) > 0
}
