package mirror

import (
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/pipeline"
)

// Unchanged returns, by label and type, the job's elements that are neither written nor deleted, whether or not their
// rows were read. It is right until the first write.
func (d *Difference) Unchanged() (all []pipeline.Changes) {
	for _, one := range d.claims.all {
		changes := pipeline.Changes{What: pipeline.OfRelationships, Name: one.Own.Label, Unchanged: d.summaries[one.key].Count - d.writtenOf[one]}
		if one.IsNode() {
			changes.What = pipeline.OfNodes
		}
		all = append(all, changes)
	}
	return all
}

// toScan returns about how many elements a scan of all claims reads, in a target that has some counts.
func (c *claims) toScan(counts state.Counts) int64 {
	scanned := state.Counts{}
	for _, one := range c.all {
		token := state.TokenOf(one.shape)
		scanned[token] = counts[token]
	}
	return scanned.Total()
}
