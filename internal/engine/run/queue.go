package run

import (
	"context"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/pipeline"
)

// drainQueue writes the queue's messages, a batch at a time. They are acknowledged when all their mappings have landed.
func drainQueue(ctx context.Context, r *runner) error {
	if r.live.queue == nil {
		return nil
	}
	topic, isTopic := graph.As[topiclog.Topic](r.live.queue)
	if isTopic {
		return consumeTopic(ctx, r, topic)
	}
	r.options.Tally.Enter(pipeline.Following, 0)
	options := r.options.Options.Options
	options.Workers, options.Ledger = 1, nil
	return pipeline.RunRows(ctx, r.live.queue, queueSink{r}, options)
}

// queueSink writes each batch of messages as a window.
type queueSink struct{ *runner }

func (q queueSink) Write(ctx context.Context, batch pipeline.Batch[graph.Row]) (pipeline.Result, error) {
	// Each row's origin is its index for now, to tell the queue's batcher which ones failed.
	records := make([]plan.Record, len(batch.Values))
	for i, row := range batch.Values {
		row.Origin = graph.Origin{Record: int64(i)}
		records[i].Row = row
	}
	var mu sync.Mutex
	failed := map[int]error{}
	batching := q.options.Options.Options
	batching.Tally = &pipeline.Tally{OnWarning: q.options.Tally.Warn}
	batching.Rejects = pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		mu.Lock()
		defer mu.Unlock()
		for _, reject := range rejects {
			failed[int(reject.Row.Origin.Record)] = reject.Err
		}
		return nil
	})
	err := q.writeMessages(ctx, records, batching)
	counts := batching.Tally.Summary().Counts
	counts.Rows, counts.Batches, counts.Committed, counts.Rejected = 0, 0, 0, 0 // The queue's batcher counts those.
	q.options.Tally.Add(counts)
	q.options.Tally.AddChanges(batching.Tally.Changes()...)
	return pipeline.Result{Failed: failed}, err
}

func (q queueSink) writeMessages(ctx context.Context, records []plan.Record, batching pipeline.Options) error {
	w := newWindow(q.runner, batching)
	defer w.plan.Close()
	rows := map[string][]plan.Record{q.live.queueName: records}
	if _, err := w.writeMappings(ctx, rows); err != nil {
		return err
	}
	return runWindowQueries(ctx, q.runner, w.plan, writing{batching: w.batching})
}
