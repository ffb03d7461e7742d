package neo4j

import (
	"context"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/dryrun"
	"github.com/graphferry/graphferry/internal/engine/run"
	"github.com/graphferry/graphferry/internal/neo4j/fallback"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jversion"
	"github.com/graphferry/graphferry/internal/neo4j/session"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Run runs a job. Its mappings give the result of merging their rows one by one, in order, nodes before relationships.
// It reads all sources first, so a job or a row that is found bad there writes nothing. A queue is read last, and
// until it ends or ctx does. A mirror also takes away what its sources no longer give.
func Run(ctx context.Context, db *bolt.DB, spec *job.Job, open sources.Opener, options RunOptions) error {
	forEngine, err := options.forEngine(ctx, db)
	if err != nil {
		return err
	}
	return run.Job(ctx, session.Target{DB: db}, spec, open, forEngine)
}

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
	// AllowMassDelete lets a mirror or delete: missing remove more than half of a mapping's elements.
	AllowMassDelete bool
	// AllowPartialRead lets them delete although a source is a graph.Partial that may have left rows out.
	AllowPartialRead bool
	// WholeSource says that a mirror's job was inferred from all of its source. A mapping that an earlier run had and
	// this one lacks then stands for a table or a foreign key that is gone, and its elements are deleted.
	WholeSource bool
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
	PhaseBefore        Phase = run.PhaseBefore
	PhaseNodes         Phase = run.PhaseNodes
	PhaseRelationships Phase = run.PhaseRelationships
	PhaseQueries       Phase = run.PhaseQueries
	PhaseAfter         Phase = run.PhaseAfter
)

func (o RunOptions) forEngine(ctx context.Context, db *bolt.DB) (run.Options, error) {
	if err := neo4jversion.CheckTarget(db); err != nil {
		return run.Options{}, err
	}
	values, err := fallback.For(ctx, db, o.Tally.Warn)
	if err != nil {
		return run.Options{}, err
	}
	writing := o.withWorkers(db).forTarget()
	writing.Name.Phase, writing.Name.Shard, writing.Name.Shards = string(o.Phase), o.Shard, o.Shards
	return run.Options{
		Options: writing, QueryWorkers: o.Workers, Memory: o.Memory, NoConstraints: o.NoConstraints,
		StateDir: o.StateDir, OneOff: o.OneOff, Full: o.Full, Follow: o.Follow,
		AllowMassDelete: o.AllowMassDelete, AllowPartialRead: o.AllowPartialRead, WholeSource: o.WholeSource,
		Storable: values.Value,
	}, nil
}

// Action is one kind of thing that a run would do.
type Action struct {
	// Verb is "create", "update", "delete", "skip" or "reject".
	Verb string `json:"verb"`
	// What is "nodes", "relationships" or "rows", and Name the label or type.
	What    string   `json:"what"`
	Name    string   `json:"name"`
	Count   int64    `json:"count"`
	Samples []string `json:"samples"`
}

// Preview compares a job's sources, read in full, with the database, and returns what [Run] would do. It writes nothing,
// not even bookkeeping. The effects of statements and time trees, and what constraints would refuse, are not in it.
// A mirror needs the options' Name, under which the database knows what the job has given so far.
func Preview(ctx context.Context, db *bolt.DB, spec *job.Job, open sources.Opener, options RunOptions) ([]*Action, error) {
	forEngine, err := options.forEngine(ctx, db)
	if err != nil {
		return nil, err
	}
	found, err := dryrun.Job(ctx, session.Target{DB: db}, spec, open, forEngine)
	actions := make([]*Action, len(found))
	for i, action := range found {
		actions[i] = (*Action)(action)
	}
	return actions, err
}
