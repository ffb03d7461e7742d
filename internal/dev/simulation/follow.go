package simulation

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// errStopped ends a run that follows, as Ctrl-C does.
var errStopped = errors.New("stopped")

// following is a run that follows. Each time that it has caught up, the graph is checked and more happens.
type following struct {
	*world
	dice dice
	log  *Log
	// rounds is how often more is still to happen, and idle how many windows have been empty since it last did.
	rounds, idle int
	// mostCopies is how often the run may have read the sources by now.
	mostCopies int
}

// follow follows for a while, and is then stopped or killed.
func (w *world) follow(ctx context.Context, d dice) error {
	log := LogOf(w.Source)
	if log == nil {
		return nil
	}
	w.tell("follow")
	clear(w.marked)
	f := &following{world: w, dice: d, log: log, rounds: d.IntN(6), mostCopies: log.Copies + 1}
	log.OnNext = func() error { return f.beforeWindow(ctx) }
	options := w.options(d)
	options.Follow, options.Rest, options.Workers = true, -1, 1
	var to target.Target = w.Database
	if d.oneIn(3) {
		to = w.crashingAt(d.IntN(40))
	}
	err := w.run(ctx, to, w.Source.Open, options)
	w.Database.ExpireLeases()
	if errors.Is(err, errStopped) || errors.Is(err, targettest.ErrCrash) {
		return nil
	}
	return err
}

func (w *world) crashingAt(chosen int) target.Target {
	return targettest.Interrupted{Target: w.Database, At: func(moment int) error {
		if moment != chosen {
			return nil
		}
		w.tell("  killed at moment %d", moment)
		return targettest.ErrCrash
	}}
}

func (f *following) beforeWindow(ctx context.Context) error {
	if !f.log.IsRead() {
		return nil
	}
	f.idle++
	const windowsForChores = 1
	if f.idle <= windowsForChores {
		return nil
	}
	if err := f.checkCaughtUp(); err != nil {
		return err
	}
	if f.rounds == 0 {
		return errStopped
	}
	f.rounds--
	f.idle = 0
	return f.happen(ctx)
}

func (f *following) checkCaughtUp() error {
	f.tell("  caught up")
	f.lost, f.gained = false, false
	if f.log.Copies > f.mostCopies && !f.damaged {
		return errors.New("a change has caused a full read")
	}
	want, _ := f.firstLoad(f.Database.Elements())
	_, bad := sortOut(f.spec, f.sourceRows())
	if len(bad) > 0 {
		return f.checkSpared(nil, want, nil)
	}
	f.stats.Followed++
	if err := f.check(want); err != nil {
		return fmt.Errorf("having caught up: %w", err)
	}
	return nil
}

func (f *following) happen(ctx context.Context) error {
	d := f.dice
	f.mostCopies = f.log.Copies
	switch d.IntN(16) {
	case 0:
		f.mostCopies++
		return f.changeColumns(ctx, d)
	case 1:
		f.tell("the positions are lost")
		f.mostCopies++
		f.log.Forget()
		return graph.ErrPositionLost
	case 2:
		return f.deleteFromOutside(ctx, d)
	}
	for range 1 + d.IntN(4) {
		if err := f.changeRow(ctx, d); err != nil {
			return err
		}
	}
	if d.oneIn(16) {
		return changefeed.Passing(errors.New("the source is away"))
	}
	return nil
}
