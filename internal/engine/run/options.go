package run

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline/job"
)

// Options say how to run a job. Those of sinks/neo4j.RunOptions have the same meaning.
type Options struct {
	// The name says which phase and shard to run, even if its Job is empty. Workers is for the mappings.
	target.Options
	// QueryWorkers is for the queries. Unlike mappings, they keep their order by default.
	QueryWorkers  int
	Memory        int64
	NoConstraints bool
	// Storable is as in plan.Config.
	Storable func(name string, value any) any

	StateDir         string
	OneOff           bool
	Full             bool
	AllowMassDelete  bool
	AllowPartialRead bool
	Follow           bool
	WholeSource      bool

	// FreeKeys is how many keys a mirror compares even if the counts agree; a negative number means none.
	FreeKeys int64
	// Rest is the time between the chores of a run that follows, such as looking for what others have deleted. A negative
	// one means none.
	Rest time.Duration
	// DryRun is not nil if the target only pretends to write.
	DryRun *DryRun
}

// DryRun hears what a target does not get to see.
type DryRun struct {
	// OnRefusal hears the error with which a guard would stop the run. The run goes on.
	OnRefusal func(error)
	// OnSkip hears of each relationship that is skipped.
	OnSkip func(*plan.Change)
}

// hearSkip reports a skipped relationship to a dry run.
func (o Options) hearSkip(c *plan.Change) {
	if o.DryRun != nil {
		o.DryRun.OnSkip(c)
	}
}

// The phases of a job, in order.
const (
	PhaseBefore        = "before"
	PhaseNodes         = "nodes"
	PhaseRelationships = "relationships"
	PhaseQueries       = "queries"
	PhaseAfter         = "after"
)

var phases = []string{PhaseBefore, PhaseNodes, PhaseRelationships, PhaseQueries, PhaseAfter}

func (o Options) has(phase string) bool { return o.Name.Phase == "" || o.Name.Phase == phase }

func (o Options) isSharded() bool { return o.Name.Shards > 1 }

// isLasting reports whether the run keeps state for the next.
func (o Options) isLasting() bool { return o.Name.Job != "" && !o.OneOff }

// room is what a window, a reading of changes or a check of the cache may hold in memory.
func (o Options) room() int64 { return cmp.Or(o.Memory, plan.DefaultMemory) / 8 }

func (o Options) rest() time.Duration { return cmp.Or(o.Rest, usualRest) }

func (o Options) part() plan.Part {
	return plan.Part{
		Shard: o.Name.Shard, Shards: o.Name.Shards,
		NoNodes: !o.has(PhaseNodes), NoRelationships: !o.has(PhaseRelationships), NoQueries: !o.has(PhaseQueries),
	}
}

// newPlan returns an empty plan for the run's part of a job. The caller must close it.
func (o Options) newPlan(spec *job.Job) *plan.Job {
	return plan.NewJob(spec, o.part(), plan.Config{Memory: o.Memory, KeepBadRows: o.Rejects != nil, Tally: o.Tally, Storable: o.Storable})
}

// refuse returns the error by which a guard stops the run, unless that is only reported.
func (o Options) refuse(refusal error) error {
	if o.DryRun == nil || refusal == nil {
		return refusal
	}
	o.DryRun.OnRefusal(refusal)
	return nil
}

// Check returns a *graph.UsageError if the options don't fit each other or the job.
func (o Options) Check(spec *job.Job) error {
	used := phasesOf(spec)
	name := o.Name
	isPart := o.isSharded() || name.Phase != ""
	runsOnce := o.has(PhaseBefore) && len(spec.Before) > 0 || o.has(PhaseAfter) && len(spec.After) > 0
	creates := slices.ContainsFunc(spec.Mappings(), func(m *job.Mapping) bool { return m.Mode == job.ModeCreate })
	switch {
	case name.Phase != "" && !slices.Contains(phases, name.Phase):
		return graph.Usagef("there is no phase %q: choose one of %v", name.Phase, phases)
	case name.Shard < 0 || name.Shard >= max(name.Shards, 1):
		return graph.Usagef("there is no shard %d of %d", name.Shard, name.Shards)
	case spec.Mirror && isPart:
		return graph.Usagef("a mirror compares all that its sources give with the graph, so it can't go with --shard or --phase")
	case o.isSharded() && name.Phase == "" && len(used) > 1:
		return graph.Usagef("--shard needs --phase: run all shards of one phase to their end, in the order %v", used)
	case o.isSharded() && runsOnce:
		return graph.Usagef("the statements of before and after run once, so leave --shard out for those phases")
	case o.isSharded() && deletesMissing(spec):
		return graph.Usagef("delete: missing needs to know the fate of every row, so it can't go with --shard")
	case o.Follow && isPart:
		return graph.Usagef("--follow can't go with --shard or --phase")
	case o.Follow && creates:
		return graph.Usagef("--follow can't go with mode: create: each change to a row would create its elements again")
	}
	return nil
}

// notePhase says which phases there are, where statements could make one easy to forget.
func (o Options) notePhase(spec *job.Job) {
	if o.Name.Phase == "" || !hasStatements(spec) {
		return
	}
	o.Tally.Note(fmt.Sprintf("this is the phase %s; the job's phases are %v", o.Name.Phase, phasesOf(spec)))
}

// phasesOf lists the phases in which a job has work.
func phasesOf(spec *job.Job) []string {
	var used []string
	for i, size := range []int{len(spec.Before), len(spec.Nodes), len(spec.Relationships), len(spec.Queries), len(spec.After)} {
		if size > 0 {
			used = append(used, phases[i])
		}
	}
	return used
}
