package kafka

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/debezium"
	"github.com/graphferry/graphferry/internal/stores/kafkaconn"
)

// moveWait is how long one of the two events of a changed key waits for the other. The connector sends them together.
// Should one come later still, and be needed, the topic is read again.
const moveWait = 2 * time.Second

type earlyEvent struct {
	event *debezium.Event
	since time.Time
}

func (f *eventFeed) Next(ctx context.Context, limit changefeed.Limit, visit func(changefeed.Change) error) (changefeed.Window, error) {
	if err := f.dropCopies(); err != nil {
		return changefeed.Window{}, err
	}
	for _, topic := range f.fetcher.topics {
		topic.history.ForgetMoves()
	}
	if err := f.readWindow(ctx, limit, visit); err != nil {
		return changefeed.Window{}, err
	}
	if err := f.finishMoves(ctx, visit); err != nil {
		return changefeed.Window{}, err
	}
	positions, err := f.positions()
	return changefeed.Window{Positions: positions, More: f.hasMore()}, err
}

func (f *eventFeed) hasMore() bool {
	return slices.ContainsFunc(f.fetcher.topics, (*eventTopic).hasMore)
}

func (f *eventFeed) readWindow(ctx context.Context, limit changefeed.Limit, visit func(changefeed.Change) error) error {
	deadline := time.Now().Add(limit.Wait)
	count, hasFetched := 0, false
	for count < max(1, limit.Changes) {
		found, err := f.passOn(ctx, visit)
		switch {
		case err != nil:
			return err
		case found:
			count++
			continue
		case count > 0 && !f.hasMore(), count == 0 && hasFetched && time.Now().After(deadline):
			return nil
		}
		if err := f.fetcher.fetch(ctx, max(time.Until(deadline), time.Millisecond)); err != nil {
			return err
		}
		hasFetched = true
	}
	return nil
}

// finishMoves keeps the two events of a changed key in one window, since the second may need the row of the first.
func (f *eventFeed) finishMoves(ctx context.Context, visit func(changefeed.Change) error) error {
	deadline := time.Now().Add(moveWait)
	isMidMove := func(t *eventTopic) bool { return t.history.IsMidMove() }
	for slices.ContainsFunc(f.fetcher.topics, isMidMove) && time.Now().Before(deadline) {
		found, err := f.passOn(ctx, visit)
		if err == nil && !found {
			err = f.fetcher.fetch(ctx, time.Until(deadline))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// passOn takes the earliest event that is at hand, if there is one.
func (f *eventFeed) passOn(ctx context.Context, visit func(changefeed.Change) error) (found bool, err error) {
	var earliest *eventPartition
	for _, topic := range f.fetcher.topics {
		first, err := topic.first(ctx)
		if err != nil {
			return false, err
		}
		if first.precedes(earliest) {
			earliest = first
		}
	}
	if earliest == nil || f.mustWait(earliest) {
		return false, nil
	}
	topic := earliest.topic
	generation := topic.history.State.Generation
	step, err := topic.history.Follow(earliest.take(), topic.isOrdered())
	if f.isInferred && topic.history.State.Generation != generation {
		step.Reread = cmp.Or(step.Reread, "the columns have changed")
	}
	if err == nil && step.Reread != "" {
		err = f.reread(ctx, topic.name, step.Reread)
	}
	if err != nil || step.Void {
		return true, err
	}
	return true, f.give(ctx, topic.name, step.Change, visit)
}

func (f *eventFeed) mustWait(p *eventPartition) bool {
	if p.topic.isOrdered() || !p.topic.history.IsEarly(*p.head) {
		return false
	}
	if f.early.event != p.head {
		f.early = earlyEvent{p.head, time.Now()}
	}
	return time.Since(f.early.since) < moveWait
}

// reread has the engine copy the topics again, unless that would lose the rows that retention has taken.
func (f *eventFeed) reread(ctx context.Context, topic, reason string) error {
	for name := range f.sources {
		described, err := kafkaconn.Describe(ctx, f.fetcher.client, name)
		if err != nil {
			return passingIfItMay(ctx, err)
		}
		if isTrimmed(described) && !keepsLastOfEachKey(ctx, f.fetcher.client, name) {
			f.warn("%s: %s, and the rows can't be read again because retention has removed the start of %s. "+
				"So some may be out of date: have the connector take a new snapshot of the table", topic, reason, name)
			return nil
		}
	}
	return fmt.Errorf("%w: in %s, %s", changefeed.ErrReshaped, topic, reason)
}

// give passes a change on once for each of its topic's sources.
func (f *eventFeed) give(ctx context.Context, topic string, change changefeed.Change, visit func(changefeed.Change) error) error {
	sources := f.sources[topic]
	for i, source := range sources {
		own := change
		own.Source = source
		if i < len(sources)-1 && change.Row.Values != nil {
			encoded := codec.Decoder(codec.AppendMap(nil, change.Row.Values))
			own.Row.Values = encoded.Map()
		}
		if err := own.Shape(ctx, f.options[source]); err != nil {
			return err
		}
		if err := visit(own); err != nil {
			return err
		}
	}
	return nil
}
