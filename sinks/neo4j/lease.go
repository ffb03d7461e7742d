package neo4j

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/graphferry/graphferry/internal/process/grace"
	"github.com/graphferry/graphferry/internal/process/retry"
)

// A lease is judged by the server's clock alone. It only decides who may start: safety comes from the fence.
const (
	leaseLength  = 10 * time.Second
	leaseRenewal = 2 * time.Second
)

// ErrBusy says that another run of the job is alive.
var ErrBusy = errors.New("another run of this job is under way")

const putLease = `MERGE (l:_Graphferry {run: $run, kind: 'lease'})
SET l += {job: $job, version: $version, host: $host, pid: $pid, expires: timestamp() + $length}`

func (j *journal) leaseParams(more ...any) map[string]any {
	host, _ := os.Hostname()
	return j.params(append(more, "host", host, "pid", int64(os.Getpid()), "length", leaseLength.Milliseconds())...)
}

// acquire waits for a dead run's lease to run out, and takes the job over.
//
// No constraint keeps two runs from claiming at once. Each commits its claim before it looks for others, so at least
// one of them sees the other and steps back.
func (j *journal) acquire(ctx context.Context) error {
	firstSeen := map[any]any{} // when each rival's lease was to expire
	for attempt := 1; ; attempt++ {
		if _, err := ask(ctx, j.db, putLease, j.leaseParams()); err != nil {
			return err
		}
		rival, err := j.liveRival(ctx)
		if err == nil && rival == nil {
			if err = persist(ctx, 0, func() error { return j.takeOver(ctx) }); err == nil {
				j.keepRenewing(ctx)
				return nil
			}
		}
		if err := errors.Join(err, j.withdraw(ctx)); err != nil {
			return err
		}
		expires, known := firstSeen[rival["run"]]
		if known && expires != rival["expires"] && rival["renewed"] == true { // A rival that only claims again is waiting too.
			return fmt.Errorf("%w, in process %d on %s; wait for it, or stop it", ErrBusy, rival["pid"], rival["host"])
		}
		if !known && attempt == 1 {
			j.options.Tally.Note(fmt.Sprintf("waiting for the lease of process %d on %s", rival["pid"], rival["host"]))
		}
		firstSeen[rival["run"]] = rival["expires"]
		if err := retry.Pause(ctx, min(attempt+3, 6), 0); err != nil {
			return err
		}
	}
}

func (j *journal) withdraw(ctx context.Context) error {
	ctx, cancel := grace.FromNow(ctx)
	defer cancel()
	_, err := ask(ctx, j.db, "MATCH (n:_Graphferry {run: $run, kind: 'lease'}) DELETE n", j.params())
	return err
}

func (j *journal) liveRival(ctx context.Context) (map[string]any, error) {
	rivals, err := ask(ctx, j.db, `MATCH (l:_Graphferry {job: $job, kind: 'lease'}) WHERE l.run <> $run AND l.expires > timestamp()
RETURN l.run AS run, l.host AS host, l.pid AS pid, l.expires AS expires, l.renewed AS renewed`, j.params())
	host, _ := os.Hostname()
	for _, rival := range rivals {
		if rival["host"] != host || !processIsGone(int(integer(rival["pid"]))) {
			return rival, nil
		}
	}
	return nil, err
}

func processIsGone(pid int) bool {
	process, err := os.FindProcess(pid)
	if err != nil {
		return true
	}
	defer func() { _ = process.Release() }()
	return errors.Is(process.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

func (j *journal) keepRenewing(ctx context.Context) {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(leaseRenewal):
			}
			// A renewal that fails costs at worst the lease, and the fence then tells.
			_, _ = j.db.Query(ctx, "MATCH (l:_Graphferry {run: $run, kind: 'lease'}) SET l.expires = timestamp() + $length, l.renewed = true", j.leaseParams())
		}
	})
	j.stopRenewing = func() {
		stop()
		renewing.Wait()
	}
}
