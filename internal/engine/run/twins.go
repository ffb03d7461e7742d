package run

import (
	"context"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// warnOfTwinKeys warns where the rows give a key as text and the target has it as a number, or the other way round.
// The counts tell which labels have any nodes.
func warnOfTwinKeys(ctx context.Context, reader target.Reader, p *plan.Plan, counts state.Counts, tally *pipeline.Tally) error {
	for _, use := range p.KeyUses() {
		rival, hasRival := use.Rival()
		if !hasRival || counts[state.Label(use.Naming.Label)] == 0 {
			continue
		}
		found, err := reader.HasKeyOfKind(ctx, use.Naming, use.Property, rival)
		if err != nil {
			return err
		}
		if found {
			tally.Warn(use.Warning("between the rows and the database"))
		}
	}
	return nil
}
