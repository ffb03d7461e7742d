package run

import (
	"context"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// mayLose reports whether a change may leave a mapping with elements to delete. A changed row can lose one too, unless
// it is always exactly one node whose key is the document's own.
func mayLose(spec *job.Job, c changefeed.Change) bool {
	return slices.ContainsFunc(spec.Mappings(), func(m *job.Mapping) bool {
		isNode := slices.ContainsFunc(spec.Nodes, func(n *job.Node) bool { return &n.Mapping == m })
		isNodeByID := isNode && m.Where == "" && m.Each == "" && len(m.Key) == 1 && m.Key[0].Value.Field == "_id"
		return m.Delete == job.DeleteMissing && (c.Kind == changefeed.Delete || c.Source == m.Source && !isNodeByID)
	})
}

// sweep reads the sources in full, and deletes what they have lost. It is for a graph.Follower, which does not say
// which rows have gone.
func sweep(ctx context.Context, r *runner, watch *countWatch) error {
	p := plan.NewJob(r.spec, plan.Part{NoQueries: true}, plan.Config{Memory: r.options.Memory, KeepBadRows: true, Storable: r.options.Storable})
	defer p.Close()
	presence, err := p.TrackPresence()
	if err != nil {
		return err
	}
	err = p.Read(ctx, func(name string, options sources.Options) (graph.RowReader, error) {
		return r.feeds.noteHolder(r.open(ctx, r.spec.Sources[name].Location, options))
	})
	if err != nil {
		return err
	}
	if err := r.feeds.release(); err != nil {
		return err
	}
	if err := r.live.failed.spareIn(p); err != nil {
		return err
	}
	found, err := findDeletions(ctx, r, p, presence)
	if err != nil {
		return err
	}
	if _, err := found.deleteNodes(ctx, watch); err != nil {
		return err
	}
	return found.deleteRelationships(ctx, watch)
}

// noteFailure remembers a row that did not land, if a sweep could take it for lost.
func (r *runner) noteFailure(source string, row graph.Row) {
	if r.feeds.of(source) != nil && r.feeds.keyless && deletesMissing(r.spec) {
		r.live.failed.add(source, row)
	}
}
