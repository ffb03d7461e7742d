package journal

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/grace"
)

// holdings is what the bookkeeping nodes say of a job.
type holdings struct {
	job      state.Job
	progress *state.Progress
	// overlapping names the other parts of the job that write some of the same elements.
	overlapping []string
}

// takeOver fences older runs out, moves their marks to the job's node, and sets up this run's workers.
func (j *Journal) takeOver(ctx context.Context) error {
	j.terminate(ctx, "metaData.graphferry = $job AND metaData.run <> $run")
	if j.options.Restart {
		j.terminate(ctx, "metaData.graphferry = $tag", "tag", j.memberTag())
	}
	_, err := j.unfenced(ctx, j.lead(), 0, func(tx *transaction.Tx) error {
		found, err := j.collect(ctx, tx)
		if err != nil {
			return err
		}
		if j.options.Restart {
			found.progress = nil
		}
		j.remember(found.job, found.progress)
		if err := j.displace(ctx, tx, found.overlapping); err != nil {
			return err
		}
		const removeEarlier = `MATCH (n:_Graphferry {job: $job})
WHERE n.kind = 'worker' OR n.kind = 'lease' AND n.run <> $run OR n.kind = 'ids' AND $fresh
  OR n.kind IN ['topic', 'offset', 'member'] AND $restart DETACH DELETE n`
		params := j.stateParams(j.job, j.resume, "fresh", found.progress == nil, "restart", j.options.Restart)
		_, err = tx.QueryUncounted(ctx, inTurn(removeEarlier, putWorkers, putState), params)
		return err
	})
	return boltfault.Repeatable(err)
}

func (j *Journal) remember(job state.Job, progress *state.Progress) {
	j.job, j.resume = job, progress
	j.nodesCreated.Store(0)
	if progress != nil {
		j.nodesCreated.Store(progress.NodesCreated)
	}
}

// displace fences out the runs of overlapping parts of the job, and has those parts forget what they have written.
// Their marks stay.
func (j *Journal) displace(ctx context.Context, tx *transaction.Tx, names []string) error {
	if len(names) == 0 {
		return nil
	}
	forget := map[string]any{state.JobDigestProperty: nil, state.InputProperty: nil}
	_, err := tx.QueryUncounted(ctx, `MATCH (n:_Graphferry) WHERE n.job IN $names
SET n += CASE n.kind WHEN 'worker' THEN {run: ''} ELSE $forget END
WITH n WHERE n.kind = 'lease' DELETE n`, map[string]any{"names": boltvalue.List(names), "forget": forget})
	return err
}

// collect locks the job's nodes, which waits for all open batches, and reads them.
func (j *Journal) collect(ctx context.Context, tx *transaction.Tx) (found holdings, err error) {
	const lock = "MATCH (n:_Graphferry {job: $job}) WHERE n.kind IN ['job', 'lease', 'worker'] SET n.locked = true REMOVE n.locked"
	const read = "MATCH (n:_Graphferry) WHERE n.job STARTS WITH $whole AND n.kind <> 'ids' RETURN properties(n)"
	records, err := tx.QueryUncounted(ctx, inTurn(lock)+read, j.Params("whole", j.options.Name.Job))
	if err != nil {
		return found, err
	}
	var own []map[string]any
	for _, record := range records {
		node := record.Values[0].(map[string]any)
		name, _ := node["job"].(string)
		if name == j.name {
			own = append(own, node)
		} else if j.options.Name.Overlaps(name) && !slices.Contains(found.overlapping, name) {
			found.overlapping = append(found.overlapping, name)
		}
	}
	for _, node := range own {
		if err := boltvalue.FromMap(node); err != nil {
			return found, err
		}
	}
	found.job, err = jobOf(own)
	if err != nil {
		return found, err
	}
	if !slices.ContainsFunc(own, func(node map[string]any) bool { return node["kind"] == "lease" && node["run"] == j.run }) {
		return found, target.ErrFenced
	}
	found.progress = progressOf(own)
	return found, nil
}

// jobOf returns the state on one job's nodes, whose properties are graph values.
func jobOf(nodes []map[string]any) (state.Job, error) {
	var stored map[string]any
	for _, node := range nodes {
		found := transaction.Integer(node["version"])
		if found > version {
			return state.Job{}, fmt.Errorf("the bookkeeping of %s has version %d, from a newer graphferry: upgrade this one", node["job"], found)
		}
		if node["kind"] == "job" {
			stored = node
		}
	}
	return state.FromProperties(stored)
}

// inTurn joins statements that return nothing, so that they take one round trip.
func inTurn(statements ...string) (joined string) {
	for _, statement := range statements {
		joined += "CALL () { " + statement + " }\n"
	}
	return joined
}

const (
	putWorkers = `UNWIND range(0, $lead) AS worker
MERGE (w:_Graphferry {run: $run, worker: worker}) SET w += {job: $job, kind: 'worker', version: $version}`
	// putState replaces the job's node, and takes the marks off the workers' nodes.
	putState = `MERGE (j:_Graphferry {job: $job, kind: 'job'}) SET j = $properties
WITH j MATCH (w:_Graphferry {job: $job, kind: 'worker'}) SET w += $noMark`
)

// stateParams is [Journal.Params] with those of putWorkers and putState.
func (j *Journal) stateParams(job state.Job, progress *state.Progress, more ...any) map[string]any {
	properties := job.Properties()
	if progress != nil {
		maps.Copy(properties, markProperties(progress.Mark()))
	}
	maps.Copy(properties, map[string]any{"job": j.name, "kind": "job", "version": int64(version), "holder": j.run})
	return j.Params(append(more, "lead", j.lead(), "properties", boltvalue.ToMap(properties), "noMark", noMark())...)
}

// Save implements target.Journal.
func (j *Journal) Save(ctx context.Context, job state.Job, progress *state.Progress) error {
	j.remember(job, progress)
	if !j.IsOn() {
		return nil
	}
	_, err := j.Do(ctx, target.Lead, func(tx *transaction.Tx) error {
		_, err := tx.QueryUncounted(ctx, putState, j.stateParams(job, progress))
		return err
	})
	return err
}

// End implements target.Journal.
func (j *Journal) End(ctx context.Context, failure error, last *state.Job) error {
	j.renewer.stop()
	if !j.IsOn() || j.sharing || errors.Is(failure, target.ErrFenced) {
		return failure
	}
	if failure != nil {
		ctx, cancel := grace.FromNow(ctx)
		defer cancel()
		_ = j.release(ctx, false, last, last != nil) // Otherwise the lease runs out, and the next run gathers the marks.
		return failure
	}
	err := j.surelyRelease(context.WithoutCancel(ctx), true, last, last != nil)
	if j.options.WaitsForLease && errors.Is(err, target.ErrFenced) {
		return nil // All is written, and the job's state is left to another of its processes.
	}
	return err
}

// surelyRelease is release with retries.
func (j *Journal) surelyRelease(ctx context.Context, finished bool, last *state.Job, keepsJob bool) error {
	unsure := false
	return fault.Retry(ctx, 0, func() error {
		err := j.release(ctx, finished, last, keepsJob)
		if unsure && errors.Is(err, target.ErrFenced) {
			return nil // The attempt before this one went through.
		}
		unsure = unsure || errors.Is(err, boltfault.ErrUnknownOutcome)
		return boltfault.Repeatable(err)
	})
}

// release removes this run's lease and workers. The job's node stays if keepsJob is set or progress is left.
func (j *Journal) release(ctx context.Context, finished bool, last *state.Job, keepsJob bool) error {
	_, err := j.unfenced(ctx, j.lead(), 0, func(tx *transaction.Tx) error {
		found, err := j.collect(ctx, tx)
		if err != nil {
			return err
		}
		if finished {
			found.progress = nil
		}
		if found.progress != nil {
			found.progress.NodesCreated = max(found.progress.NodesCreated, j.nodesCreated.Load())
		}
		if last != nil {
			found.job = *last
		}
		const removeOwn = `MATCH (n:_Graphferry {job: $job})
WHERE n.run = $run AND n.kind <> 'member' OR n.kind = 'ids' AND $done OR n.kind = 'job' AND $done AND NOT $lasting DETACH DELETE n`
		params := j.stateParams(found.job, found.progress, "done", found.progress == nil, "lasting", keepsJob)
		_, err = tx.QueryUncounted(ctx, inTurn(putState, removeOwn), params)
		return err
	})
	return err
}
