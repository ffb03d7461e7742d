package neo4j

import (
	"context"
	"errors"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
)

// drainQueue writes the queue's messages, a batch at a time. They are acknowledged when all their mappings have landed.
func (r *jobRun) drainQueue(ctx context.Context) error {
	if r.live.queue == nil {
		return nil
	}
	r.sync.dropFingerprints()
	options := r.options.Options.Options
	options.Workers, options.Ledger = 1, nil
	return pipeline.RunRows(ctx, r.live.queue, pipeline.SinkFunc[graph.Row](r.writeMessages), options)
}

func (r *jobRun) writeMessages(ctx context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	// Each row's origin is its index for now, to tell the queue's pipeline which ones failed.
	records := make([]plan.Record, len(batch.Values))
	for i, row := range batch.Values {
		row.Origin = graph.Origin{Record: int64(i)}
		records[i].Row = row
	}
	var mu sync.Mutex
	failed := map[int]error{}
	options := r.journal.options.Options
	options.Ledger, options.Tally = nil, &pipeline.Tally{OnWarning: r.options.Tally.Warn}
	options.Rejects = pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		mu.Lock()
		defer mu.Unlock()
		for _, reject := range rejects {
			failed[int(reject.Row.Origin.Record)] = reject.Err
		}
		return nil
	})
	p := r.newWindow(options)
	err := r.writeWindow(ctx, p, map[string][]plan.Record{r.live.queueName: records}, options)
	counts := options.Tally.Summary().Counts
	counts.Rows, counts.Batches, counts.Committed, counts.Rejected = 0, 0, 0, 0 // The queue's pipeline counts those.
	r.options.Tally.Add(counts)
	return pipeline.Result{Failed: failed}, errors.Join(err, p.Close())
}
