package neo4j

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/pipeline"
)

// bookkeepingVersion is the version of the _Graphferry nodes. Each has it, the name of its job, and a kind:
//
//   - job: what lasts between runs, such as cursors and how far an interrupted run came.
//   - lease: a run's claim to the job, which it renews while it lives.
//   - worker: the marker of one worker's last batch. Every transaction of a run begins by writing one, so a newer run
//     fences an older one out by deleting them.
//   - ids: the nodes that one batch of an import created.
const bookkeepingVersion = 1

// ErrFenced says that a run lost its job to another run, and wrote nothing after that.
var ErrFenced = errors.New("this run's bookkeeping nodes are gone: another run has taken the job over, or a statement deleted the _Graphferry nodes (then use --no-state)")

// journal is a run's bookkeeping. A run goes through numbered steps, one after the other, each a stream of batches.
// With no name it keeps nothing, and its transactions are plain ones.
type journal struct {
	db      *bolt.DB
	options Options
	run     string
	// state holds the job node's properties, as graph values.
	state map[string]any
	// resume is where an interrupted run stopped, or nil.
	resume *bookmark
	// workers has one entry more than there are workers, for the goroutine that leads the run.
	workers      []workerState
	stopRenewing func()
}

type workerState struct {
	batches int
	// cutOff says that the worker's last transaction lost its connection, so the server may still hold it open.
	cutOff bool
}

// openJournal takes the lease on the options' job. The caller must end the journal with end.
func openJournal(ctx context.Context, db *bolt.DB, options Options) (*journal, error) {
	options.Workers = max(options.Workers, 1)
	j := &journal{
		db: db, options: options, run: rand.Text(), state: map[string]any{},
		workers: make([]workerState, options.Workers+1), stopRenewing: func() {},
	}
	if !j.on() {
		return j, nil
	}
	if err := j.acquire(ctx); err != nil {
		return nil, err
	}
	return j, nil
}

func (j *journal) on() bool { return j.options.Name != "" }

// lead is the worker number of the goroutine that leads the run.
func (j *journal) lead() int { return len(j.workers) - 1 }

// params returns the parameters that identify the run, with more given as name, value, name, value.
func (j *journal) params(more ...any) map[string]any {
	params := map[string]any{"job": j.options.Name, "run": j.run, "version": bookkeepingVersion}
	for i := 0; i < len(more); i += 2 {
		params[more[i].(string)] = more[i+1]
	}
	return params
}

// transact is the package's transact, fenced. With a marker, that commits together with the work. A commit of
// unknown outcome is settled by looking.
func (j *journal) transact(ctx context.Context, worker int, marker map[string]any, work func(*txn) error) (pipeline.Counts, error) {
	if !j.on() {
		return transact(ctx, j.db, txSettings{timeout: j.options.Timeout}, work)
	}
	j.workers[worker].batches++
	batch := strconv.Itoa(j.workers[worker].batches)
	counts, err := j.unfenced(ctx, worker, j.options.Timeout, func(t *txn) error {
		changes := map[string]any{"batch": batch}
		maps.Copy(changes, marker)
		if _, err := j.lockWorker(ctx, t, worker, changes); err != nil {
			return err
		}
		return work(t)
	})
	if !errors.Is(err, ErrUnknownOutcome) {
		return counts, err
	}
	committed, failure := j.wasCommitted(ctx, worker, batch)
	switch {
	case failure != nil:
		return pipeline.Counts{}, fmt.Errorf("a commit got no answer, and its marker can't be read (%w); run the same command again, which settles it and carries on", failure)
	case !committed:
		return pipeline.Counts{}, &pipeline.Fault{Cause: pipeline.Transient, Err: errors.New("lost the connection to Neo4j before a commit")}
	}
	return counts, nil
}

// unfenced is the package's transact, for a worker. Its transaction can be found on the server, so that one which lost
// its connection and still holds its locks is ended before the next.
func (j *journal) unfenced(ctx context.Context, worker int, timeout time.Duration, work func(*txn) error) (pipeline.Counts, error) {
	w := &j.workers[worker]
	if w.cutOff {
		j.terminate(ctx, "metaData.run = $run AND metaData.worker = $worker", "worker", worker)
	}
	counts, err := transact(ctx, j.db, txSettings{timeout, map[string]any{"graphferry": j.options.Name, "run": j.run, "worker": worker}}, work)
	w.cutOff = boltfault.ConnectionLost(err) || errors.Is(err, ErrUnknownOutcome)
	return counts, err
}

// do runs work for the lead in a fenced transaction, with retries, and counts what it changed.
func (j *journal) do(ctx context.Context, marker map[string]any, work func(*txn) error) error {
	return j.doAs(ctx, j.lead(), marker, work)
}

func (j *journal) doAs(ctx context.Context, worker int, marker map[string]any, work func(*txn) error) error {
	writing, done := grace.After(ctx)
	defer done()
	return persist(ctx, j.options.Retries, func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		counts, err := j.transact(writing, worker, marker, work)
		if err == nil {
			j.options.Tally.Add(counts)
		}
		return err
	})
}

// look runs work that only reads, with retries.
func (j *journal) look(ctx context.Context, work func(*txn) error) error {
	return persist(ctx, j.options.Retries, func() error {
		_, err := transact(ctx, j.db, txSettings{timeout: j.options.Timeout}, work)
		return repeatable(err)
	})
}

// lockWorker changes a worker's node, which waits for any transaction that holds it, and returns its properties.
func (j *journal) lockWorker(ctx context.Context, t *txn, worker int, changes map[string]any) (map[string]any, error) {
	// The node may be deleted while this waits for its lock, so it is read again afterwards.
	records, err := t.quietly(ctx,
		"MATCH (w:_Graphferry {run: $run, worker: $worker}) SET w += $changes WITH w RETURN properties(w)",
		j.params("worker", worker, "changes", changes))
	if err != nil && boltfault.Code(err) != boltfault.EntityNotFound {
		return nil, err
	}
	if len(records) == 1 {
		if properties, _ := records[0].Values[0].(map[string]any); properties["run"] == j.run {
			return properties, nil
		}
	}
	return nil, ErrFenced
}

// wasCommitted settles a commit of unknown outcome. That transaction held the worker's node, so once the node can be
// locked, the transaction has ended one way or the other.
func (j *journal) wasCommitted(ctx context.Context, worker int, batch string) (committed bool, err error) {
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = grace.FromNow(ctx)
		defer cancel()
	}
	err = persist(ctx, 0, func() error {
		_, err := j.unfenced(ctx, worker, 0, func(t *txn) error {
			properties, err := j.lockWorker(ctx, t, worker, map[string]any{"checked": batch})
			committed = properties["batch"] == batch
			return err
		})
		return repeatable(err)
	})
	return committed, err
}

// repeatable makes an unknown outcome a transient fault, for a transaction that is safe to repeat.
func repeatable(err error) error {
	if errors.Is(err, ErrUnknownOutcome) {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	}
	return err
}

// terminate ends the transactions that meet a condition. It only saves waiting for the server to notice that their
// client is gone, so a failure doesn't matter.
func (j *journal) terminate(ctx context.Context, condition string, params ...any) {
	rows, _ := j.db.Query(ctx, "SHOW TRANSACTIONS YIELD transactionId, metaData WHERE "+condition+" RETURN transactionId", j.params(params...))
	for _, row := range rows {
		_, _ = j.db.Query(ctx, "TERMINATE TRANSACTIONS $transactionId", row)
	}
}

// save stores changes to the job's state. A nil value removes its property.
func (j *journal) save(ctx context.Context, changes map[string]any) error {
	j.change(changes)
	if !j.on() {
		return nil
	}
	return j.do(ctx, nil, func(t *txn) error { return j.writeState(ctx, t, changes) })
}

func (j *journal) change(changes map[string]any) {
	maps.Copy(j.state, changes)
	maps.DeleteFunc(j.state, func(_ string, value any) bool { return value == nil })
}

func (j *journal) writeState(ctx context.Context, t *txn, changes map[string]any) error {
	_, err := t.quietly(ctx, "MERGE (j:_Graphferry {job: $job, kind: 'job'}) SET j += $changes, j.version = $version",
		j.params("changes", boltvalue.ToMap(changes)))
	return err
}
