// Package dryrun tells what a job would do. It has the engine run it against a target that reads from the real one, and
// only takes note of the writes.
package dryrun

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Action is one kind of thing that a run would do, as sinks/neo4j.Action describes it.
type Action struct {
	Verb, What, Name string
	Count            int64
	Samples          []string
}

const samplesPerAction = 3

// Job reads a job's sources in full, and returns what running it would do. It writes nothing, not even state.
func Job(ctx context.Context, to target.Target, spec *job.Job, open sources.Opener, options run.Options) ([]*Action, error) {
	if err := options.Check(spec); err != nil {
		return nil, err
	}
	tally := options.Tally
	mappings := *spec
	mappings.Before, mappings.Queries, mappings.After = nil, nil, nil
	if len(spec.Before)+len(spec.Queries)+len(spec.After) > 0 {
		tally.Warn("a dry run leaves out the job's before, queries and after")
		mappings.Sources = mappedSources(&mappings)
	}
	found := &actions{}
	own := tally.Aside()
	options.Tally, options.Rejects = own, found
	options.Workers, options.Full, options.Follow, options.StateDir = 1, true, false, ""
	options.DryRun = &run.DryRun{
		OnRefusal: func(refusal error) { tally.Warn("the run would stop: " + refusal.Error()) },
		OnSkip:    func(c *plan.Change) { found.add("skip", "relationships", c.Shape.Own.Label, c.String()) },
	}
	err := run.Job(ctx, pretender{Target: to, found: found}, &mappings, open, options)
	counts := own.Summary().Counts
	tally.Add(pipeline.Counts{
		Rows: counts.Rows, Nodes: counts.Nodes, Relationships: counts.Relationships, Properties: counts.Properties,
		Unchanged: counts.Unchanged, NullEnds: counts.NullEnds, Folded: counts.Folded,
	})
	return found.sorted(), err
}

func mappedSources(spec *job.Job) map[string]*job.Source {
	mapped := map[string]*job.Source{}
	for _, m := range spec.Mappings() {
		mapped[m.Source] = spec.Sources[m.Source]
	}
	return mapped
}

// actions collects what a run would do. It is safe for concurrent use.
type actions struct {
	mu  sync.Mutex
	all []*Action
}

func (a *actions) add(verb, what, name, sample string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	at := slices.IndexFunc(a.all, func(action *Action) bool { return action.Verb == verb && action.What == what && action.Name == name })
	if at < 0 {
		at = len(a.all)
		a.all = append(a.all, &Action{Verb: verb, What: what, Name: name})
	}
	action := a.all[at]
	action.Count++
	if len(action.Samples) < samplesPerAction {
		action.Samples = append(action.Samples, sample)
	}
}

// Reject implements pipeline.Rejecter.
func (a *actions) Reject(rejects []pipeline.Reject) error {
	for _, reject := range rejects {
		a.add("reject", "rows", "", reject.Error())
	}
	return nil
}

// sorted puts the writes first, in the job's order, and the deletions last.
func (a *actions) sorted() []*Action {
	rank := func(action *Action) int { return slices.Index([]string{"skip", "reject", "delete"}, action.Verb) }
	sorted := append([]*Action{}, a.all...)
	slices.SortStableFunc(sorted, func(x, y *Action) int { return cmp.Compare(rank(x), rank(y)) })
	return sorted
}
