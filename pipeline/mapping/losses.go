package mapping

import (
	"maps"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
	"github.com/graphferry/graphferry/internal/engine/mapper"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/stores/incremental"
	"github.com/graphferry/graphferry/pipeline"
)

// checkLosses plans the samples as a run would, and warns of what that would lose.
func (c *inspection) checkLosses() error {
	p := plan.NewJob(c.job, plan.Part{NoQueries: true}, plan.Config{KeepBadRows: true})
	defer p.Close()
	for _, name := range slices.Sorted(maps.Keys(c.samples)) {
		p.ReadAs(name, c.texts[name])
		for _, row := range c.samples[name].Rows {
			if err := p.Add(name, plan.Record{Row: row}); err != nil {
				return err
			}
		}
		c.checkCursor(name, c.samples[name].Rows)
	}
	for _, step := range p.Steps {
		warn := func(message string) { mapper.Report(&c.problems, step.At, true, "%s", message) }
		if err := step.ReportFolds(&pipeline.Tally{OnWarning: warn}); err != nil {
			return err
		}
	}
	for _, use := range p.KeyUses() {
		if use.IsMixed() {
			mapper.Report(&c.problems, use.At, true, "%s", use.Warning("in the first rows"))
		}
	}
	return nil
}

func (c *inspection) checkCursor(name string, rows []graph.Row) {
	source := c.job.Sources[name]
	if source.Cursor == "" || c.job.Mirror {
		return
	}
	for _, row := range rows {
		risk := cursor.Risk(incremental.ValueIn(row, source.Cursor))
		if risk != "" {
			mapper.Report(&c.problems, source.At, true, "the cursor %s %s", source.Cursor, risk)
			return
		}
	}
}
