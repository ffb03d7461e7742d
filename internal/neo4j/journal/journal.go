// Package journal keeps a run's bookkeeping in Neo4j, on nodes labelled _Graphferry. Each has the version of this
// format, the name of its job, and a kind:
//
//   - job: the state that lasts between runs, the progress of an interrupted one, and which run took the job last.
//   - lease: a run's claim to the job, which it renews while it lives.
//   - worker: the mark of one worker's last batch. Every transaction of a run begins by writing one, so a newer run
//     fences an older one out by deleting them.
//   - ids: the nodes that one batch of an import created.
//   - topic: the id of a topic that the job reads, its number of partitions, and a token that its offsets share.
//   - offset: the first message of one partition that has not taken effect. A batch locks and compares it first.
//   - member: a run that has given its lease up to share a topic with others. Only the offsets fence it.
package journal

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/pipeline"
)

// version is that of the _Graphferry nodes. Version 2 only adds properties, so version 1 is read as it is.
const version = 2

// Journal is one run's bookkeeping. With no name it keeps nothing, and its transactions are plain ones.
type Journal struct {
	db      *bolt.DB
	options target.Options
	name    string
	run     string

	// job is the state as it was last stored, and resume where an interrupted run stopped, or nil.
	job    state.Job
	resume *state.Progress
	// nodesCreated counts those of the committed batches, an interrupted run's included.
	nodesCreated atomic.Int64

	// workers has one entry more than there are workers, for the goroutine that leads the run.
	workers []worker
	renewer *renewer
	// sharing says that the run holds no lease, because of [Journal.Share].
	sharing bool
	// joint is nil but during [Journal.Together].
	joint atomic.Pointer[joint]
}

type worker struct {
	batches int
	// cutOff says that its last transaction lost its connection, so the server may still hold it open.
	cutOff bool
}

// Open takes the lease on the options' job. The caller must end the journal.
func Open(ctx context.Context, db *bolt.DB, options target.Options) (*Journal, error) {
	j := &Journal{
		db: db, options: options, name: options.Name.String(), run: rand.Text(),
		workers: make([]worker, max(options.Workers, 1)+1),
	}
	if !j.IsOn() {
		return j, nil
	}
	if err := j.hideSecretNames(ctx); err != nil {
		return nil, err
	}
	if err := j.acquire(ctx); err != nil {
		return nil, err
	}
	return j, nil
}

// IsOn reports whether the journal keeps anything.
func (j *Journal) IsOn() bool { return j.name != "" }

// Stored implements target.Journal.
func (j *Journal) Stored() (state.Job, *state.Progress) { return j.job, j.resume }

// lead is the stored number of target.Lead.
func (j *Journal) lead() int { return len(j.workers) - 1 }

// Params returns the parameters $job, $run and $version, with more given as name, value, name, value.
func (j *Journal) Params(more ...any) map[string]any {
	params := map[string]any{"job": j.name, "run": j.run, "version": version}
	for i := 0; i < len(more); i += 2 {
		params[more[i].(string)] = more[i+1]
	}
	return params
}

// Sink returns a sink that writes each batch of a step in one transaction, with its mark.
func Sink[T any](j *Journal, step int, write func(context.Context, *transaction.Tx, pipeline.Batch[T]) error) pipeline.SinkFunc[T] {
	return func(ctx context.Context, batch pipeline.Batch[T]) (pipeline.Result, error) {
		var mark map[string]any
		if step != state.Unmarked {
			mark = markProperties(state.Mark{Mark: batch.Mark, Step: step, NodesCreated: j.nodesCreated.Load()})
		}
		counts, err := j.fenced(ctx, batch.Worker, mark, func(tx *transaction.Tx) error { return write(ctx, tx, batch) })
		if err == nil {
			j.nodesCreated.Add(counts.NodesCreated)
		}
		return pipeline.Result{Counts: counts}, err
	}
}

// Transact is transaction.Run for a worker or for target.Lead, which fails once another run has taken the job over.
func (j *Journal) Transact(ctx context.Context, worker int, work func(*transaction.Tx) error) (pipeline.Counts, error) {
	if worker == target.Lead {
		worker = j.lead()
	}
	return j.fenced(ctx, worker, nil, work)
}

// Do is [Journal.Transact] with retries. It adds what changed to the tally, and returns it.
func (j *Journal) Do(ctx context.Context, worker int, work func(*transaction.Tx) error) (pipeline.Counts, error) {
	writing, done := grace.After(ctx)
	defer done()
	var counts pipeline.Counts
	err := fault.Retry(ctx, j.options.Retries, func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		var err error
		counts, err = j.Transact(writing, worker, work)
		return err
	})
	if err != nil {
		return pipeline.Counts{}, err
	}
	j.tally(counts)
	return counts, nil
}

// Read runs work that changes nothing, with retries.
func (j *Journal) Read(ctx context.Context, work func(*transaction.Tx) error) error {
	t := j.joint.Load()
	if t != nil {
		_, err := t.run(work)
		return err
	}
	return fault.Retry(ctx, j.options.Retries, func() error {
		_, err := transaction.Run(ctx, j.db, transaction.Settings{Timeout: j.options.Timeout}, work)
		return boltfault.Repeatable(err)
	})
}

// fenced commits work together with a mark, which may be nil. A commit of unknown outcome is settled by looking.
func (j *Journal) fenced(ctx context.Context, worker int, mark map[string]any, work func(*transaction.Tx) error) (pipeline.Counts, error) {
	t := j.joint.Load()
	if t != nil {
		return t.run(work)
	}
	if !j.IsOn() {
		return transaction.Run(ctx, j.db, transaction.Settings{Timeout: j.options.Timeout}, work)
	}
	j.workers[worker].batches++
	batch := strconv.Itoa(j.workers[worker].batches)
	changes := map[string]any{"batch": batch}
	maps.Copy(changes, mark)
	counts, err := j.unfenced(ctx, worker, j.options.Timeout, func(tx *transaction.Tx) error {
		if _, err := j.lockWorker(ctx, tx, worker, changes); err != nil {
			return err
		}
		return work(tx)
	})
	if !errors.Is(err, boltfault.ErrUnknownOutcome) {
		return counts, err
	}
	committed, err := j.wasCommitted(ctx, worker, batch)
	if err != nil {
		return pipeline.Counts{}, fmt.Errorf("a commit got no answer, and its mark can't be read (%w); run the same command again, which settles it and carries on", err)
	}
	if !committed {
		return pipeline.Counts{}, &pipeline.Fault{Cause: pipeline.Transient, Err: errors.New("lost the connection to Neo4j before a commit")}
	}
	return counts, nil
}

// unfenced is transaction.Run for a worker. Its transaction can be found on the server, so that one which lost its
// connection and still holds its locks is ended before the next.
func (j *Journal) unfenced(ctx context.Context, number int, timeout time.Duration, work func(*transaction.Tx) error) (pipeline.Counts, error) {
	w := &j.workers[number]
	if w.cutOff {
		j.terminate(ctx, "metaData.run = $run AND metaData.worker = $worker", "worker", number)
	}
	counts, err := transaction.Run(ctx, j.db, j.settings(number, timeout), work)
	w.cutOff = boltfault.ConnectionLost(err) || errors.Is(err, boltfault.ErrUnknownOutcome)
	return counts, err
}

func (j *Journal) settings(worker int, timeout time.Duration) transaction.Settings {
	tag := j.name
	if j.sharing {
		tag = j.memberTag()
	}
	return transaction.Settings{Timeout: timeout, Metadata: map[string]any{"graphferry": tag, "run": j.run, "worker": worker}}
}

// lockWorker changes a worker's node, which waits for any transaction that holds it, and returns its properties.
func (j *Journal) lockWorker(ctx context.Context, tx *transaction.Tx, worker int, changes map[string]any) (map[string]any, error) {
	// The node may be deleted while this waits for its lock, so it is read again afterwards.
	records, err := tx.QueryUncounted(ctx,
		"MATCH (w:_Graphferry {run: $run, worker: $worker}) SET w += $changes WITH w RETURN properties(w)",
		j.Params("worker", worker, "changes", changes))
	if err != nil && boltfault.Code(err) != boltfault.EntityNotFound {
		return nil, err
	}
	if len(records) != 1 {
		return nil, target.ErrFenced
	}
	properties, _ := records[0].Values[0].(map[string]any)
	if properties["run"] != j.run {
		return nil, target.ErrFenced
	}
	return properties, nil
}

// wasCommitted settles a commit of unknown outcome. That transaction held the worker's node, so once the node can be
// locked, the transaction has ended one way or the other.
func (j *Journal) wasCommitted(ctx context.Context, worker int, batch string) (committed bool, err error) {
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = grace.FromNow(ctx)
		defer cancel()
	}
	err = fault.Retry(ctx, 0, func() error {
		_, err := j.unfenced(ctx, worker, 0, func(tx *transaction.Tx) error {
			properties, err := j.lockWorker(ctx, tx, worker, map[string]any{"checked": batch})
			committed = properties["batch"] == batch
			return err
		})
		return boltfault.Repeatable(err)
	})
	return committed, err
}

// terminate ends the transactions that meet a condition. It only saves waiting for the server to notice that their
// client is gone, so a failure doesn't matter.
func (j *Journal) terminate(ctx context.Context, condition string, params ...any) {
	rows, _ := j.db.Query(ctx, "SHOW TRANSACTIONS YIELD transactionId, metaData WHERE "+condition+" RETURN transactionId", j.Params(params...))
	for _, row := range rows {
		_, _ = j.db.Query(ctx, "TERMINATE TRANSACTIONS $transactionId", row)
	}
}
