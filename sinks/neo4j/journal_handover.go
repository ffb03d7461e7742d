package neo4j

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/process/grace"
)

// takeOver fences older runs out, moves their markers to the job's node, and sets up this run's workers.
func (j *journal) takeOver(ctx context.Context) error {
	j.terminate(ctx, "metaData.graphferry = $job AND metaData.run <> $run")
	_, err := j.unfenced(ctx, j.lead(), 0, func(t *txn) error {
		state, progress, err := j.collect(ctx, t)
		if err != nil {
			return err
		}
		if j.options.Restart {
			progress = nil
		}
		j.state, j.resume = state, progress
		j.change(progress.marker())
		if _, err := t.quietly(ctx, `MATCH (n:_Graphferry {job: $job})
WHERE n.kind = 'worker' OR n.kind = 'lease' AND n.run <> $run OR n.kind = 'ids' AND $fresh DETACH DELETE n`, j.params("fresh", progress == nil)); err != nil {
			return err
		}
		return j.setUp(ctx, t, progress.marker())
	})
	return repeatable(err)
}

// collect locks the job's nodes, which waits for all open batches, and returns its state and progress.
func (j *journal) collect(ctx context.Context, t *txn) (state map[string]any, progress *bookmark, err error) {
	const all = "MATCH (n:_Graphferry {job: $job}) WHERE n.kind <> 'ids' "
	if _, err := t.quietly(ctx, all+"SET n.locked = true REMOVE n.locked", j.params()); err != nil {
		return nil, nil, err
	}
	records, err := t.quietly(ctx, all+"RETURN properties(n)", j.params())
	if err != nil {
		return nil, nil, err
	}
	state, leased := map[string]any{}, false
	var nodes []map[string]any
	for _, record := range records {
		node := record.Values[0].(map[string]any)
		if err := errors.Join(boltvalue.FromMap(node), checkVersion(node)); err != nil {
			return nil, nil, err
		}
		if node["kind"] == "job" {
			state = node
		}
		leased = leased || node["kind"] == "lease" && node["run"] == j.run
		nodes = append(nodes, node)
	}
	if !leased {
		return nil, nil, ErrFenced
	}
	return state, bookmarkOf(nodes), nil
}

func checkVersion(node map[string]any) error {
	if version := integer(node["version"]); version > bookkeepingVersion {
		return fmt.Errorf("the bookkeeping of %s has version %d, from a newer graphferry: upgrade this one", node["job"], version)
	}
	return nil
}

func (j *journal) setUp(ctx context.Context, t *txn, state map[string]any) error {
	if _, err := t.quietly(ctx, `UNWIND range(0, $lead) AS worker
MERGE (w:_Graphferry {run: $run, worker: worker}) SET w += {job: $job, kind: 'worker', version: $version}`, j.params("lead", j.lead())); err != nil {
		return err
	}
	return j.writeState(ctx, t, state)
}

// restore puts back the bookkeeping that a statement of the user's, such as MATCH (n) DETACH DELETE n, has removed.
// It returns how many nodes that was.
func (j *journal) restore(ctx context.Context, t *txn, marker map[string]any) (int64, error) {
	if !j.on() {
		return 0, nil
	}
	records, err := t.quietly(ctx, `MATCH (n:_Graphferry {job: $job})
RETURN count(CASE WHEN n.run = $run OR n.kind = 'job' THEN 1 END), count(CASE WHEN n.kind = 'worker' AND n.run <> $run THEN 1 END)`, j.params())
	if err != nil {
		return 0, err
	}
	if integer(records[0].Values[1]) > 0 {
		return 0, ErrFenced
	}
	const jobAndLease = 2
	missing := int64(len(j.workers)+jobAndLease) - integer(records[0].Values[0])
	if missing > 0 {
		if _, err := t.quietly(ctx, putLease, j.leaseParams()); err != nil {
			return 0, err
		}
		if err := j.setUp(ctx, t, j.state); err != nil {
			return 0, err
		}
	}
	changes := maps.Clone(marker)
	changes["batch"] = fmt.Sprint(j.workers[j.lead()].batches)
	_, err = j.lockWorker(ctx, t, j.lead(), changes)
	return missing, err
}

// end closes the journal after a run that ended with failure, which may be nil, and returns the run's outcome.
// A failed run leaves its progress for the next. The job's node stays if there is progress, or with the given state.
func (j *journal) end(ctx context.Context, failure error, state map[string]any) error {
	j.stopRenewing()
	if !j.on() || errors.Is(failure, ErrFenced) {
		return failure
	}
	if failure != nil {
		ctx, cancel := grace.FromNow(ctx)
		defer cancel()
		_ = j.release(ctx, false, state) // Otherwise the lease runs out, and the next run gathers the markers.
		return failure
	}
	ctx = context.WithoutCancel(ctx)
	unsure := false
	return persist(ctx, 0, func() error {
		err := j.release(ctx, true, state)
		if unsure && errors.Is(err, ErrFenced) {
			return nil // The attempt before this one went through.
		}
		unsure = unsure || errors.Is(err, ErrUnknownOutcome)
		return repeatable(err)
	})
}

func (j *journal) release(ctx context.Context, finished bool, state map[string]any) error {
	_, err := j.unfenced(ctx, j.lead(), 0, func(t *txn) error {
		_, progress, err := j.collect(ctx, t)
		if err != nil {
			return err
		}
		if finished {
			progress = nil
		}
		changes := progress.marker()
		maps.Copy(changes, state)
		if err := j.writeState(ctx, t, changes); err != nil {
			return err
		}
		_, err = t.quietly(ctx, `MATCH (n:_Graphferry {job: $job})
WHERE n.run = $run OR n.kind = 'ids' AND $done OR n.kind = 'job' AND $done AND NOT $lasting DETACH DELETE n`,
			j.params("done", progress == nil, "lasting", state != nil))
		return err
	})
	return err
}
