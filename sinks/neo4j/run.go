package neo4j

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Run runs a job. Its mappings give the result of merging their rows one by one, in order, nodes before relationships.
// It reads all sources first, so a job or a row that is found bad there writes nothing. A queue is read last, and
// until it ends or ctx does.
func Run(ctx context.Context, db *bolt.DB, spec *job.Job, open sources.Opener, options RunOptions) error {
	if err := options.check(spec); err != nil {
		return err
	}
	options.Tally = cmp.Or(options.Tally, pipeline.NewTally()) // The run itself needs the counts.
	if options.Name != "" && options.Phase != "" {
		options.Name += " phase " + string(options.Phase)
	}
	if options.Name != "" && options.Shards > 1 {
		options.Name += fmt.Sprintf(" shard %d/%d", options.Shard, options.Shards)
	}
	r := &jobRun{spec: spec, open: open, options: options, queryWorkers: options.Workers}
	var err error
	if r.journal, err = openJournal(ctx, db, options.withWorkers(db)); err != nil {
		return err
	}
	started := now()
	if err = r.start(ctx); err == nil && options.Follow {
		err = r.followForever(ctx)
	}
	r.live.close()
	return r.journal.end(ctx, err, r.lastingState(started, err))
}

// jobRun is one run of a job. Its steps are: each statement of before, each mapping, each query, each of after.
type jobRun struct {
	spec    *job.Job
	open    sources.Opener
	options RunOptions
	journal *journal
	// queryWorkers is the number that the user asked for. Unlike mappings, statements keep their order by default.
	queryWorkers int

	plan   *plan.Job
	schema *schema
	sync   *syncState
	live   *liveSources
	// statements has the prepared statements of before and after, and queries those of the queries that are known early.
	statements map[string]*jobStatement
	queries    map[*job.Query]*preparedStatement
}

func (r *jobRun) firstMapping() int { return len(r.spec.Before) }
func (r *jobRun) firstQuery() int   { return r.firstMapping() + len(r.spec.Mappings()) }
func (r *jobRun) firstAfter() int   { return r.firstQuery() + len(r.spec.Queries) }

// start makes one complete copy, unless the run can follow its sources from their stored positions.
func (r *jobRun) start(ctx context.Context) (err error) {
	r.live = &liveSources{}
	if r.sync, err = loadSyncState(ctx, r.journal, r.spec, r.options); err != nil {
		return err
	}
	if r.schema, err = readSchema(ctx, r.journal.db, r.options.Tally); err != nil {
		return err
	}
	if r.options.Follow && r.sync.canFollow() {
		r.options.Tally.Note("carrying on from the stored position in the change stream")
		return r.reopenFollowers(ctx)
	}
	return r.copy(ctx)
}

func (r *jobRun) copy(ctx context.Context) error {
	r.plan = plan.NewJob(r.spec, r.options.part(), r.options.planConfig())
	defer r.plan.Close()
	if err := r.plan.TrackPresence(); err != nil {
		return err
	}
	if err := r.plan.Read(ctx, func(name string, o sources.Options) (graph.RowReader, error) { return r.openSource(ctx, name, o) }); err != nil {
		return err
	}
	r.options.Tally.Add(r.plan.Counts())
	if r.options.Follow && len(r.live.followers) == 0 {
		return graph.Usagef("--follow needs a source with a change stream, such as a MongoDB collection")
	}
	for _, stage := range []func(context.Context) error{
		r.checkStatements, r.settleResumption, r.runBefore, r.writeMappings, r.runQueries, r.drainQueue, r.runAfter,
	} {
		if err := stage(ctx); err != nil {
			return err
		}
	}
	return r.sync.succeed(ctx, r.plan, r.live.positions())
}

// openSource opens a source for the plan. A queue is kept for later, and so is a query of Neo4j that no mapping reads.
func (r *jobRun) openSource(ctx context.Context, name string, options sources.Options) (graph.RowReader, error) {
	options.Since = r.sync.since(name)
	reader, err := r.open(ctx, r.spec.Sources[name].Location, options)
	if err != nil {
		return nil, err
	}
	if _, ok := graph.As[cypherResult](reader); ok {
		r.live.cypher = append(r.live.cypher, name)
		if !slices.ContainsFunc(r.spec.Mappings(), func(m *job.Mapping) bool { return m.Source == name }) {
			return nil, reader.Close()
		}
	}
	return r.live.adopt(ctx, name, reader, r.options)
}

// settleResumption decides how much of an interrupted run still counts, and records that this one has begun.
func (r *jobRun) settleResumption(ctx context.Context) (err error) {
	j, input := r.journal, r.plan.Digest()
	if j.resume != nil {
		// An interrupted run can be done again from the start as long as it has only merged.
		unsafe := int(integer(j.state[stateUnsafeStep]))
		repeatable := j.resume.step < unsafe || j.resume.step == unsafe && len(j.resume.done.Spans) == 0
		switch same := j.state[stateInput] == input; {
		case !same && !repeatable:
			return errChangedInput()
		case !same:
			r.options.Tally.Note("an interrupted run read another input, so this one merges everything again")
			err = j.rewind(ctx, 0)
		case repeatable && (r.plan.Presence != nil || r.sync.hasCursors()):
			// Deletions and cursors depend on which rows fail, and only writing them tells.
			r.options.Tally.Note("resuming an interrupted run by merging its rows again")
			err = j.rewind(ctx, min(j.resume.step, r.firstMapping()))
		}
	}
	if err != nil {
		return err
	}
	unsafe := r.firstQuery()
	if at := slices.IndexFunc(r.plan.Steps, func(s *plan.Step) bool { return !s.Merges() }); at >= 0 {
		unsafe = r.firstMapping() + at
	}
	r.sync.partial = j.resume != nil && (j.resume.step > r.firstMapping() || len(j.resume.done.Spans) > 0)
	r.sync.pending = map[string]any{stateInput: input, stateUnsafeStep: int64(unsafe)}
	if r.live.queue != nil {
		err = r.options.KeepRejects()
	}
	if err := errors.Join(err, j.carryOn()); err != nil {
		return err
	}
	return r.plan.Reject(r.options.Options.Options)
}

// lastingState returns what the job's node keeps after the run, or nil if it is to go.
func (r *jobRun) lastingState(started graph.DateTime, failure error) map[string]any {
	if r.options.OneOff || errors.As(failure, new(*graph.UsageError)) && r.journal.state[stateLastRun] == nil {
		return nil
	}
	summary := r.options.Tally.Summary()
	state := map[string]any{stateLastRun: started, stateLastError: nil, stateRows: summary.Rows, stateRejected: summary.Rejected}
	if errors.Is(failure, context.Canceled) {
		state[stateLastError] = "interrupted"
	} else if failure != nil {
		state[stateLastError] = fmt.Sprintf("%.1000s", failure)
	} else if r.sync != nil {
		maps.Copy(state, r.sync.final)
	}
	return state
}
