package mongodb

import (
	"context"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

const changesWait = time.Second / 2

var _ graph.Follower = (*reader)(nil)

// ownFeed returns a feed of the reader's collection alone, on the reader's connection.
func (r *reader) ownFeed(ctx context.Context) (*feed, error) {
	if r.feed != nil {
		return r.feed, nil
	}
	t, err := r.Followed(ctx)
	if err != nil {
		return nil, err
	}
	r.feed = newFeed(r.collection, r.session, map[string]changefeed.Table{r.source: t}, changefeed.Config{Warn: r.decoder.Warnings.Say})
	r.feed.asFollower = true
	return r.feed, nil
}

func (r *reader) Position(ctx context.Context) (string, error) {
	f, err := r.ownFeed(ctx)
	if err != nil {
		return "", err
	}
	positions, err := f.Restart(ctx)
	return positions[r.source], err
}

func (r *reader) Changes(ctx context.Context, position string, limit int) (graph.Changes, error) {
	f, err := r.ownFeed(ctx)
	if err != nil {
		return graph.Changes{}, err
	}
	if position == "" || f.positions()[r.source] != position {
		if err := f.Resume(ctx, changefeed.Positions{r.source: position}); err != nil {
			return graph.Changes{}, err
		}
	}
	var changes graph.Changes
	window, err := f.Next(ctx, changefeed.Limit{Wait: changesWait, Changes: limit}, func(c changefeed.Change) error {
		c.Row.Origin.Key = shownKey(c.Row)
		switch {
		case c.Kind == changefeed.Delete:
			changes.Deleted++
		case c.Err != nil:
			changes.Bad = append(changes.Bad, &graph.RowError{Row: c.Row, Err: c.Err})
		default:
			changes.Rows = append(changes.Rows, c.Row)
		}
		return nil
	})
	if err != nil {
		return graph.Changes{}, err
	}
	changes.Position = window.Positions[r.source]
	return changes, nil
}
