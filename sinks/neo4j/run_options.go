package neo4j

import (
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline/job"
)

// RunOptions say how to run a job.
type RunOptions struct {
	Options
	// Memory is the limit in bytes past which data goes to temporary files; 512 MB by default.
	Memory int64
	// NoConstraints keeps the run from creating the constraints and indexes that the job's keys need.
	NoConstraints bool

	// StateDir is a folder for fingerprints, by which a run with a Name writes only what changed. It is only a cache.
	StateDir string
	// OneOff removes the job's bookkeeping once the run has succeeded, so it uses no fingerprints or cursors.
	OneOff bool
	// Full reads and writes everything, whatever the cursors and fingerprints say.
	Full bool
	// AllowMassDelete lets delete: missing remove more than half of a mapping's elements.
	AllowMassDelete bool
	// Follow goes on after the first copy, and writes the changes of each graph.Follower until ctx ends.
	Follow bool

	// Phase, if not empty, limits the run to one part of the job.
	Phase Phase
	// Shard, from 0 and below Shards, limits the run to a share of the phase. Shards can run at the same time.
	Shard, Shards int
}

// Phase is a part of a job. Each must have finished, in all its shards, before the next begins.
type Phase string

// The phases, in order.
const (
	PhaseBefore        Phase = "before"
	PhaseNodes         Phase = "nodes"
	PhaseRelationships Phase = "relationships"
	PhaseQueries       Phase = "queries"
	PhaseAfter         Phase = "after"
)

var phases = []Phase{PhaseBefore, PhaseNodes, PhaseRelationships, PhaseQueries, PhaseAfter}

func (o RunOptions) has(phase Phase) bool { return o.Phase == "" || o.Phase == phase }

func (o RunOptions) part() plan.Part {
	return plan.Part{
		Shard: o.Shard, Shards: o.Shards,
		NoNodes: !o.has(PhaseNodes), NoRelationships: !o.has(PhaseRelationships), NoQueries: !o.has(PhaseQueries),
	}
}

func (o RunOptions) planConfig() plan.Config {
	return plan.Config{Memory: o.Memory, KeepBadRows: o.Rejects != nil, Tally: o.Tally}
}

func (o RunOptions) check(spec *job.Job) error {
	var used []Phase
	for i, size := range []int{len(spec.Before), len(spec.Nodes), len(spec.Relationships), len(spec.Queries), len(spec.After)} {
		if size > 0 {
			used = append(used, phases[i])
		}
	}
	sharded := o.Shards > 1
	switch {
	case o.Phase != "" && !slices.Contains(phases, o.Phase):
		return graph.Usagef("there is no phase %q: choose one of %v", o.Phase, phases)
	case o.Shard < 0 || o.Shard >= max(o.Shards, 1):
		return graph.Usagef("there is no shard %d of %d", o.Shard, o.Shards)
	case sharded && o.Phase == "" && len(used) > 1:
		return graph.Usagef("--shard needs --phase: run all shards of one phase to their end, in the order %v", used)
	case sharded && (o.has(PhaseBefore) && len(spec.Before) > 0 || o.has(PhaseAfter) && len(spec.After) > 0):
		return graph.Usagef("the statements of before and after run once, so leave --shard out for those phases")
	case sharded && slices.ContainsFunc(spec.Mappings(), func(m *job.Mapping) bool { return m.Delete == job.DeleteMissing }):
		return graph.Usagef("delete: missing needs to know the fate of every row, so it can't go with --shard")
	case o.Follow && (sharded || o.Phase != ""):
		return graph.Usagef("--follow can't go with --shard or --phase")
	case o.Follow && slices.ContainsFunc(spec.Mappings(), func(m *job.Mapping) bool { return m.Mode == job.ModeCreate }):
		return graph.Usagef("--follow can't go with mode: create: each change to a row would create its elements again")
	case o.Phase != "" && len(slices.DeleteFunc(slices.Clone(used), func(p Phase) bool { return p == PhaseNodes || p == PhaseRelationships })) > 0:
		o.Tally.Note(fmt.Sprintf("this is the phase %s; the job's phases are %v", o.Phase, used))
	}
	return nil
}
