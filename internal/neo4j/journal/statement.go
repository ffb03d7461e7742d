package journal

import (
	"cmp"
	"context"
	"maps"
	"strconv"

	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// RunStatement runs a statement of the user's as one step, in a transaction with its mark.
func (j *Journal) RunStatement(ctx context.Context, text string, step int) (target.Effect, error) {
	var changed bool
	counts, err := j.Do(ctx, target.Lead, func(tx *transaction.Tx) error {
		if err := tx.Exec(ctx, text, nil); err != nil {
			return err
		}
		changed = tx.Changed()
		return j.finishStatement(ctx, tx, step, false)
	})
	return effectOf(counts, changed), err
}

// RunAlone is [Journal.RunStatement] for a statement that manages transactions or the schema, so that its mark can't
// commit with it. A run that takes the job over ends it.
func (j *Journal) RunAlone(ctx context.Context, text string, step int) (target.Effect, error) {
	done, changed, err := transaction.RunAlone(ctx, j.db, j.settings(j.lead(), j.options.Timeout), text)
	if err != nil {
		return target.Effect{}, cmp.Or(j.checkHolder(ctx), err)
	}
	// The statement may have deleted the fence, so this transaction can't begin with it.
	var counts pipeline.Counts
	err = fault.Retry(ctx, 0, func() error {
		var err error
		counts, err = j.unfenced(ctx, j.lead(), 0, func(tx *transaction.Tx) error {
			tx.Add(done)
			return j.finishStatement(ctx, tx, step, j.renewer.wasPaused())
		})
		return boltfault.Repeatable(err)
	})
	if err != nil {
		return target.Effect{}, err
	}
	j.options.Tally.Add(counts)
	return effectOf(counts, changed), nil
}

// checkHolder returns target.ErrFenced if another run has taken the job over, as one that ends a statement has.
// That run may have no more than its lease yet.
func (j *Journal) checkHolder(ctx context.Context) error {
	rivals, _ := j.db.Query(ctx, `MATCH (n:_Graphferry {job: $job})
WHERE n.holder <> $run OR n.kind = 'lease' AND NOT EXISTS { (:_Graphferry {job: $job, kind: 'lease', run: $run}) }
RETURN 1`, j.Params())
	if len(rivals) > 0 {
		return target.ErrFenced
	}
	return nil
}

func effectOf(counts pipeline.Counts, changed bool) target.Effect {
	return target.Effect{Changed: changed, Deleted: counts.NodesDeleted+counts.RelationshipsDeleted > 0}
}

// finishStatement marks a statement's step as done. First it puts back the bookkeeping that a statement such as
// MATCH (n) DETACH DELETE n has removed, unless another run may have removed it: one has left its traces, or the lease
// may have run out while nothing held the fence.
func (j *Journal) finishStatement(ctx context.Context, tx *transaction.Tx, step int, leaseInDoubt bool) error {
	tx.Add(pipeline.Counts{Batches: 1})
	if !j.IsOn() {
		return nil
	}
	records, err := tx.QueryUncounted(ctx, `MATCH (n:_Graphferry {job: $job})
RETURN count(CASE WHEN n.run = $run OR n.kind = 'job' THEN 1 END),
  count(CASE WHEN n.kind = 'worker' AND n.run <> $run OR n.holder <> $run THEN 1 END)`, j.Params())
	if err != nil {
		return err
	}
	const jobAndLease = 2
	missing := int64(len(j.workers)+jobAndLease) - transaction.Integer(records[0].Values[0])
	rivals := transaction.Integer(records[0].Values[1])
	if rivals > 0 || missing > 0 && leaseInDoubt {
		return target.ErrFenced
	}
	if missing > 0 {
		params := j.stateParams(j.job, j.resume)
		maps.Copy(params, j.leaseParams())
		if _, err := tx.QueryUncounted(ctx, inTurn(putLease, putWorkers, putState), params); err != nil {
			return err
		}
		tx.Add(pipeline.Counts{NodesDeleted: -missing})
	}
	changes := markProperties(state.Mark{Step: step + 1})
	changes["batch"] = strconv.Itoa(j.workers[j.lead()].batches)
	_, err = j.lockWorker(ctx, tx, j.lead(), changes)
	return err
}
