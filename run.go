package graphferry

import (
	"cmp"
	"context"
	"os"
	"path/filepath"

	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources/all"
)

// RunOptions say how to run a job.
type RunOptions struct {
	Options
	WriteOptions
	// Memory is the limit in bytes past which data goes to temporary files; 512 MB by default.
	Memory int64
	// NoConstraints keeps the run from creating the constraints and indexes that the job's keys need.
	NoConstraints bool
	// StateDir is the folder for what lets a run write only the changes; graphferry in XDG_STATE_HOME by default.
	StateDir string
	// Full reads and writes everything, changed or not.
	Full bool
	// AllowMassDelete lets a run delete more than half of a mapping's elements.
	AllowMassDelete bool
	// AllowPartialRead lets a run delete although a source has said that it may not have given all its rows.
	AllowPartialRead bool
	// Follow goes on after the first copy, and writes the sources' changes until ctx ends.
	Follow bool
	// Phase, if not empty, limits the run to one part of the job.
	Phase neo4j.Phase
	// Shard, from 0 and below Shards, limits the run to a share of the phase.
	Shard, Shards int

	// DryRun writes nothing, and gives the result its Actions.
	DryRun bool
	// To is where the graph goes instead of the configured server: another Neo4j, or a file or folder.
	To string
	// Output says how to write that file. Its messages and counts go to the tally.
	Output formats.Options

	// wholeSource says that the job was inferred from all of its source.
	wholeSource bool
}

// Run loads or syncs the graph that the job file at path describes. A later run writes only what has changed, and an
// interrupted one carries on where it stopped. The run's name is the job's, or else the file's absolute path.
func Run(ctx context.Context, path string, options RunOptions) (Result, error) {
	c := options.begin()
	defer c.close()
	if err := options.Check(); err != nil {
		return c.result(), err
	}
	spec, err := c.loadJob(path)
	if err != nil {
		return c.result(), err
	}
	tidy := func() {}
	if spec.Mirror {
		ctx, tidy = c.keepingCopies(ctx, path, SyncOptions{RunOptions: options})
	}
	result, err := c.runJob(ctx, spec, jobName(spec, path), options)
	if err == nil {
		tidy()
	}
	return result, err
}

// Check returns the usage error, if any, for options that don't go together. [Run] calls it too.
func (o RunOptions) Check() error {
	target, err := o.target()
	if err != nil {
		return err
	}
	if o.DryRun {
		return refuse("a dry run", setting{"to", o.To != ""}, setting{"follow", o.Follow},
			setting{"rejects", o.Rejects != ""}, setting{"restart", o.Restart})
	}
	if all.IsNeo4j(target) {
		return refuse("a run into Neo4j", outputSettings(o.Output)...)
	}
	err = refuse("a run into a file", setting{"follow", o.Follow}, setting{"phase", o.Phase != ""}, setting{"shard", o.Shards != 0},
		setting{"allow-mass-delete", o.AllowMassDelete}, setting{"allow-partial-read", o.AllowPartialRead}, setting{"no-constraints", o.NoConstraints})
	if err != nil {
		return err
	}
	return checkOutput(o.To, o.Output)
}

func outputSettings(o formats.Options) []setting {
	return []setting{
		{"to-format", o.Format != ""}, {"overwrite", o.Overwrite}, {"strict", o.Strict}, {"dialect", o.Dialect != ""},
		{"caption", len(o.Caption) > 0}, {"merge", o.Merge}, {"merge-key", len(o.MergeKeys) > 0},
		{"schema-only", o.SchemaOnly}, {"statement-rows", o.StatementRows != 0},
	}
}

// target returns the resolved location that the graph goes to.
func (o RunOptions) target() (string, error) { return all.Resolve(cmp.Or(o.To, configuredServer)) }

func (o RunOptions) forSink(write neo4j.Options) neo4j.RunOptions {
	return neo4j.RunOptions{
		Options:          write,
		Memory:           o.Memory,
		NoConstraints:    o.NoConstraints,
		StateDir:         cmp.Or(o.StateDir, defaultStateDir()),
		Full:             o.Full,
		AllowMassDelete:  o.AllowMassDelete,
		AllowPartialRead: o.AllowPartialRead,
		WholeSource:      o.wholeSource,
		Follow:           o.Follow,
		Phase:            o.Phase,
		Shard:            o.Shard,
		Shards:           o.Shards,
	}
}

// defaultStateDir returns nothing if the user has no home.
func defaultStateDir() string {
	state := os.Getenv("XDG_STATE_HOME")
	if state != "" {
		return filepath.Join(state, "graphferry")
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".local", "state", "graphferry")
}

func (c *call) runJob(ctx context.Context, spec *job.Job, name string, o RunOptions) (Result, error) {
	target, err := o.target()
	if err != nil {
		return c.result(), err
	}
	if !all.IsNeo4j(target) {
		err := c.runToFile(ctx, spec, o)
		return c.result(), err
	}
	db, err := c.session.Database(ctx, target)
	if err != nil {
		return c.result(), err
	}
	var actions []*neo4j.Action
	err = c.write(o.WriteOptions, name, func(write neo4j.Options) (err error) {
		if o.DryRun {
			actions, err = neo4j.Preview(ctx, db, spec, c.session.Open, o.forSink(write))
			return err
		}
		return neo4j.Run(ctx, db, spec, c.session.Open, o.forSink(write))
	})
	return Result{Summary: c.tally.Summary(), Actions: actions}, err
}

func (c *call) runToFile(ctx context.Context, spec *job.Job, o RunOptions) error {
	c.expectWriting(o.To, o.Output)
	return c.write(o.WriteOptions, "", func(write neo4j.Options) error {
		elements, err := jobgraph.Open(ctx, spec, c.session.Open, jobgraph.Options{Memory: o.Memory, Rejects: write.Rejects, Tally: c.tally})
		if err != nil {
			return err
		}
		defer elements.Close()
		return c.writeGraph(ctx, elements, o.To, o.Output)
	})
}
