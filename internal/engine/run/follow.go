package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/internal/engine/sortedmap"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/internal/spill"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/pipeline"
)

const (
	// windowSize is how many changes are enough for one window. More would be slower: in Neo4j, each look-up in an index
	// takes the longer, the more nodes its transaction has deleted.
	windowSize = 4000
	// usualRest is Options.Rest by default.
	usualRest = 5 * time.Second
	// longestSilence is how long an idle run leaves its time of the last success as it is.
	longestSilence = time.Minute
)

// errCopyAgain says that a run can't go on from its changes, for a reason of its own.
var errCopyAgain = errors.New("the changes are not enough")

// follower writes the changes of a job's sources as they come.
type follower struct {
	*runner
	applier applier
	// positions is how far the changes have been written, or nil if the next thing is a copy. It is ahead of the stored
	// positions while nothing changes.
	positions changefeed.Positions
	// isConnected says that the feeds are, and isLoaded that the applier has been given a copy or the state of one.
	isConnected, isLoaded bool
	// failures counts the attempts since the last window that came through.
	failures int
	saved    time.Time
}

// applier brings windows into the target, for a mirror or for a job that is none.
type applier interface {
	// resume reports whether the last success can be carried on.
	resume(ctx context.Context) (bool, error)
	copy(ctx context.Context) error
	// earlier returns what a changefeed.Latest of a source needs under that name, or nil.
	earlier(source string) func(key []any) (map[string]any, error)
	// plan works out what a window does. It returns nil if that is nothing.
	plan(ctx context.Context, window mirror.Window) (pending, error)
	close()
}

// follow copies the sources, unless it can go on from their stored positions, and then writes their changes until ctx
// ends. It waits for a source that is away, and copies again whenever a position is lost.
func follow(ctx context.Context, r *runner) error {
	r.feeds = &feeds{}
	defer r.feeds.close()
	cache, err := newFollowedCache(r)
	if err != nil {
		return err
	}
	f := &follower{runner: r, applier: &mergeApplier{runner: r, followedCache: cache}}
	if r.spec.Mirror {
		f.applier = &mirrorApplier{runner: r, followedCache: cache}
	}
	defer f.applier.close()
	if err := f.connect(ctx); err != nil {
		return err
	}
	if len(r.feeds.all) == 0 {
		return r.copyOnce(ctx) // It has a queue.
	}
	for {
		if err := f.recoverFrom(ctx, f.attempt(ctx)); err != nil {
			return err
		}
	}
}

func (f *follower) connect(ctx context.Context) error {
	if f.isConnected {
		return nil
	}
	f.feeds.close()
	err := connectFeeds(ctx, f.runner, f.feeds)
	f.isConnected = err == nil
	return err
}

// attempt goes on until something fails.
func (f *follower) attempt(ctx context.Context) error {
	if err := f.connect(ctx); err != nil {
		return err
	}
	if !f.isLoaded {
		if err := f.load(ctx); err != nil {
			return err
		}
	}
	if err := f.start(ctx); err != nil {
		return err
	}
	for {
		if err := f.writeWindow(ctx); err != nil {
			return err
		}
		f.failures = 0
	}
}

// load takes up the stored positions, if the job and the target are still as they were then.
func (f *follower) load(ctx context.Context) error {
	stored := f.record.job.Synced.Positions
	f.isLoaded = true
	if !f.feeds.canResume(stored) {
		return nil
	}
	resumes, err := f.applier.resume(ctx)
	if !resumes || err != nil {
		return err
	}
	f.options.Tally.Note("carrying on from the stored position in the change stream")
	f.positions = stored
	if err := f.options.KeepRejects(); err != nil {
		return err
	}
	return f.session.Check(ctx, f.spec, nil)
}

func (f *follower) start(ctx context.Context) error {
	if f.positions != nil {
		return f.feeds.resume(ctx, f.positions)
	}
	f.options.Tally.Begin("starting the change stream", nil)
	positions, err := f.feeds.restart(ctx)
	if err != nil {
		return err
	}
	f.live.close()
	f.live = &liveSources{}
	if err := f.applier.copy(ctx); err != nil {
		return err
	}
	f.positions = positions
	if err := f.savePositions(ctx); err != nil {
		return err
	}
	f.options.Tally.Note("following changes")
	return f.feeds.release()
}

// recoverFrom returns nil if another attempt may get past a failure.
func (f *follower) recoverFrom(ctx context.Context, failure error) error {
	if ctx.Err() != nil && !errors.Is(failure, ctx.Err()) {
		return fmt.Errorf("%w: %w", ctx.Err(), failure) // A driver may keep that cause only as text.
	}
	if ctx.Err() != nil {
		return failure
	}
	isLost := errors.Is(failure, graph.ErrPositionLost)
	isReshaped := errors.Is(failure, changefeed.ErrReshaped)
	switch {
	case isReshaped && f.options.WholeSource:
		// The job must be inferred again. Should it be the same, its stored positions would lead here once more.
		f.record.job.Synced.Positions = nil
		return cmp.Or(f.record.save(ctx), failure)
	case changefeed.IsPassing(failure) || isLost && f.positions == nil:
		f.options.Tally.Warn(fmt.Sprintf("%v; waiting for it to come back", failure))
	case isLost || isReshaped || errors.Is(failure, errCopyAgain) || errors.Is(failure, sortedmap.ErrDamaged) && f.positions != nil:
		f.options.Tally.Warn(fmt.Sprintf("%v; copying everything again", failure))
		f.positions = nil
		// A mirror's cache is checked against the target, whereas cursors and fingerprints would be taken on trust.
		f.options.Full = !f.spec.Mirror
	default:
		return failure
	}
	f.isConnected = f.isConnected && (f.positions != nil || changefeed.IsPassing(failure))
	f.failures++
	if f.options.Rest < 0 {
		return nil
	}
	return retry.Pause(ctx, f.failures, 0)
}

// writeWindow waits for changes, and writes them together with their positions.
func (f *follower) writeWindow(ctx context.Context) error {
	f.options.Tally.Enter(pipeline.Following, 0)
	f.options.Tally.Begin("following changes", nil)
	space := spill.NewSpace(f.options.room())
	defer space.Close()
	asked := time.Now()
	changes := mirror.Window{}
	window, err := f.feeds.next(ctx, func(c changefeed.Change) error {
		if changes[c.Source] == nil {
			changes[c.Source] = changefeed.NewLatest(space)
			changes[c.Source].Earlier = f.applier.earlier(c.Source)
		}
		return changes[c.Source].Add(c)
	})
	if err != nil {
		return err
	}
	if err := f.apply(ctx, changes, window.Positions); err != nil {
		return err
	}
	if !window.More {
		f.options.Tally.CatchUp(asked)
	}
	return nil
}

func (f *follower) apply(ctx context.Context, changes mirror.Window, positions changefeed.Positions) error {
	p, err := f.applier.plan(ctx, changes)
	if err != nil {
		return err
	}
	if p == nil {
		f.positions = positions
		return f.saveWhileIdle(ctx)
	}
	defer p.close()
	if err := commit(ctx, f.runner, p, positions); err != nil {
		return err
	}
	f.positions, f.saved = positions, time.Now()
	return f.feeds.confirm(ctx, positions)
}

// saveWhileIdle stores positions that move without changes now and then, so that the source can let go of its log.
func (f *follower) saveWhileIdle(ctx context.Context) error {
	job := f.record.job
	hasMoved := !maps.Equal(f.positions, job.Synced.Positions) || job.Retained != f.options.Tally.Retained()
	silence := time.Since(f.saved)
	if hasMoved && silence > f.options.rest() || silence > longestSilence {
		return f.savePositions(ctx)
	}
	return nil
}

func (f *follower) savePositions(ctx context.Context) error {
	f.record.job = f.withPositions(f.record.job, f.positions)
	if err := f.record.save(ctx); err != nil {
		return err
	}
	f.saved = time.Now()
	return f.feeds.confirm(ctx, f.positions)
}
