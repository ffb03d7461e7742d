package journal

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// A lease is judged by the server's clock alone. It only decides who may start: safety comes from the fence.
const (
	leaseLength  = 10 * time.Second
	leaseRenewal = 2 * time.Second
)

const putLease = `MERGE (l:_Graphferry {run: $run, kind: 'lease'})
SET l += {job: $job, version: $version, host: $host, pid: $pid, expires: timestamp() + $length}`

func (j *Journal) leaseParams() map[string]any {
	host, _ := os.Hostname()
	return j.Params("host", host, "pid", int64(os.Getpid()), "length", leaseLength.Milliseconds())
}

// acquire waits for a dead run's lease to run out, and takes the job over.
//
// No constraint keeps two runs from claiming at once. Each commits its claim before it looks for others, so at least
// one of them sees the other and steps back. Runs that wait for the lease may be many, and would keep meeting each
// other's claims: they look before they claim, and of those that meet, the one with the lowest name stays.
func (j *Journal) acquire(ctx context.Context) error {
	lastSeen := map[any]any{} // when each rival's lease was to expire
	isClaiming := false
	for attempt := 1; ; attempt++ {
		var rival map[string]any
		var err error
		if j.options.WaitsForLease && !isClaiming {
			rival, err = j.liveRival(ctx)
		}
		if rival == nil && err == nil {
			isClaiming = true
			rival, err = j.claim(ctx)
		}
		if j.options.WaitsForLease && errors.Is(err, target.ErrFenced) {
			continue // Another run has come and gone since the claim, and has removed it.
		}
		if err != nil {
			return errors.Join(err, j.withdraw(ctx))
		}
		if rival == nil {
			j.renewer = keepRenewing(ctx, j.renewLease)
			return nil
		}
		stays := j.options.WaitsForLease && rival["renewed"] != true && j.run < graph.Text(rival["run"])
		if isClaiming && !stays {
			isClaiming = false
			if err := j.withdraw(ctx); err != nil {
				return err
			}
		}
		expires, known := lastSeen[rival["run"]]
		isAtWork := known && expires != rival["expires"] && rival["renewed"] == true // A rival that only claims again is waiting too.
		if isAtWork && (!j.options.WaitsForLease || rival["kind"] == "member") {
			return fmt.Errorf("%w, in process %d on %s; wait for it, or stop it", target.ErrBusy, rival["pid"], rival["host"])
		}
		if attempt == 1 {
			j.options.Tally.Note(fmt.Sprintf("waiting for the lease of process %d on %s", rival["pid"], rival["host"]))
		}
		lastSeen[rival["run"]] = rival["expires"]
		if err := retry.Pause(ctx, min(attempt+3, 6), 0); err != nil {
			return errors.Join(err, j.withdraw(ctx))
		}
	}
}

// claim puts this run's lease, and takes the job over unless it finds the lease of a rival, which it returns.
func (j *Journal) claim(ctx context.Context) (rival map[string]any, err error) {
	if _, err := transaction.Query(ctx, j.db, putLease, j.leaseParams()); err != nil {
		return nil, err
	}
	rival, err = j.liveRival(ctx)
	if rival != nil || err != nil {
		return rival, err
	}
	return nil, fault.Retry(ctx, 0, func() error { return j.takeOver(ctx) })
}

func (j *Journal) withdraw(ctx context.Context) error {
	ctx, cancel := grace.FromNow(ctx)
	defer cancel()
	_, err := transaction.Query(ctx, j.db, "MATCH (n:_Graphferry {run: $run, kind: 'lease'}) DELETE n", j.Params())
	return err
}

// liveRival returns the lease of a run of this part of the job, or of one that overlaps it, or nil. For a run that would
// forget the offsets of a topic, its members are rivals too.
func (j *Journal) liveRival(ctx context.Context) (map[string]any, error) {
	leases, err := transaction.Query(ctx, j.db, `MATCH (l:_Graphferry)
WHERE (l.kind = 'lease' OR l.kind = 'member' AND $restart) AND l.job STARTS WITH $whole AND l.run <> $run AND l.expires > timestamp()
RETURN l.kind AS kind, l.job AS job, l.run AS run, l.host AS host, l.pid AS pid, l.expires AS expires, l.renewed AS renewed ORDER BY run`,
		j.Params("whole", j.options.Name.Job, "restart", j.options.Restart))
	if err != nil {
		return nil, err
	}
	for _, lease := range leases {
		name, _ := lease["job"].(string)
		isRival := name == j.name || j.options.Name.Overlaps(name)
		if isRival && !isOfDeadProcess(lease) {
			return lease, nil
		}
	}
	return nil, nil
}

func isOfDeadProcess(lease map[string]any) bool {
	host, _ := os.Hostname()
	return lease["host"] == host && processIsGone(int(transaction.Integer(lease["pid"])))
}

func processIsGone(pid int) bool {
	process, err := os.FindProcess(pid)
	if err != nil {
		return true
	}
	defer func() { _ = process.Release() }()
	return errors.Is(process.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

// renewer keeps a lease alive. A nil one does nothing.
type renewer struct {
	cancel  context.CancelFunc
	running sync.WaitGroup
	// asleepSince is when it began to wait for the next renewal, in Unix milliseconds, or 0 while it renews.
	asleepSince atomic.Int64
	overslept   atomic.Bool
}

// renewLease may fail. That costs at worst the lease, and the fence then tells.
func (j *Journal) renewLease(ctx context.Context) {
	_, _ = j.db.Query(ctx, "MATCH (l:_Graphferry {run: $run, kind: 'lease'}) SET l.expires = timestamp() + $length, l.renewed = true", j.leaseParams())
}

func keepRenewing(ctx context.Context, renew func(context.Context)) *renewer {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	r := &renewer{cancel: cancel}
	r.running.Go(func() {
		for r.sleep(ctx) {
			renew(ctx)
		}
	})
	return r
}

// sleep waits until the next renewal is due, and reports false if ctx ends first.
func (r *renewer) sleep(ctx context.Context) bool {
	r.asleepSince.Store(time.Now().UnixMilli())
	if retry.Sleep(ctx, leaseRenewal) != nil {
		return false
	}
	r.overslept.Store(r.wasPaused())
	r.asleepSince.Store(0)
	return true
}

// wasPaused reports whether the process has ever stood still for longer than a lease lasts.
func (r *renewer) wasPaused() bool {
	if r == nil {
		return false
	}
	since := r.asleepSince.Load()
	return since != 0 && time.Since(time.UnixMilli(since)) > leaseLength || r.overslept.Load()
}

func (r *renewer) stop() {
	if r != nil {
		r.cancel()
		r.running.Wait()
	}
}
