package run

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/consume"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/stores/topiclog"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// allowForTopic adapts a run to a job that reads a topic. Other processes may run it too, and to follow it means no more
// than that the topic has no end.
func allowForTopic(spec *job.Job, open sources.Opener, options Options) (sources.Opener, Options) {
	names := plan.Part{}.Sources(spec)
	if !slices.ContainsFunc(names, func(name string) bool { return spec.Sources[name].IsTopic() }) {
		return open, options
	}
	options.WaitsForLease = true
	if !options.Follow {
		return open, options
	}
	if len(names) > 1 {
		options.Tally.Warn("--follow follows only this job's topic, and its other sources are read once; to follow those too, give them a job of their own")
	}
	options.Follow = false
	return func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
		o.Follow = true
		return open(ctx, location, o)
	}, options
}

// consumeTopic writes a topic's messages from the offsets that the target has stored.
func consumeTopic(ctx context.Context, r *runner, topic topiclog.Topic) error {
	sharer, keepsOffsets := r.session.(target.Sharer)
	if !keepsOffsets {
		return fmt.Errorf("%s can't keep the offsets of a topic", r.targetName)
	}
	options := r.options.Options.Options
	options.Workers = r.options.QueryWorkers // Only that has no default, and so is what the user asked for.
	return consume.Topic(ctx, topic, sharer, r.writeTopicBatch, options)
}

// writeTopicBatch is a consume.Write that takes rows through all of the job's mappings and queries.
func (r *runner) writeTopicBatch(ctx context.Context, rows []graph.Row, commit func(work func() error) error) (pipeline.Counts, error) {
	refused := consume.Refusals{}
	var mu sync.Mutex
	batching := r.batchingTogether()
	batching.Rejects = pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		mu.Lock()
		defer mu.Unlock()
		for _, reject := range rejects {
			index := int(reject.Row.Origin.Record)
			refused[index] = cmp.Or(refused[index], reject.Err)
		}
		return nil
	})
	w := newWindow(r, batching)
	defer w.plan.Close()
	for i, row := range rows {
		row.Origin.Record = int64(i) // A message's origin shows its key, so this is free to tell which ones fail.
		if err := w.plan.Add(r.live.queueName, plan.Record{Row: row}); err != nil {
			return pipeline.Counts{}, err
		}
	}
	if err := w.prepare(ctx); err != nil {
		return pipeline.Counts{}, err
	}
	if len(refused) > 0 {
		return pipeline.Counts{}, refused
	}
	err := commit(func() error {
		if _, err := w.writeSteps(ctx, writing{batching: w.batching}); err != nil {
			return err
		}
		if len(refused) > 0 {
			return refused
		}
		return runWindowQueries(ctx, r, w.plan, writing{batching: w.batching, together: true})
	})
	if err != nil {
		return pipeline.Counts{}, err
	}
	r.record.job.Flattened = w.plan.Flattened()
	r.options.Tally.AddChanges(batching.Tally.Changes()...)
	return batching.Tally.Summary().Counts, nil
}
