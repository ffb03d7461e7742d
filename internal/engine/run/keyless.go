package run

import (
	"context"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
)

// keylessFeed makes a program's own graph.Follower a table and its feed. Its changes have no keys.
type keylessFeed struct {
	name    string
	options sources.Options
	open    func(context.Context, sources.Options) (graph.RowReader, error)

	reader   graph.RowReader
	stream   graph.Follower
	position string
}

func (*keylessFeed) KeyOf(graph.Row) []any { return nil }

func (f *keylessFeed) FeedID() string { return "follower " + f.name }

func (f *keylessFeed) Connect(ctx context.Context, _ map[string]changefeed.Table, _ changefeed.Config) (changefeed.Feed, error) {
	var err error
	f.reader, err = f.open(ctx, f.options)
	if err != nil {
		return nil, err
	}
	f.stream, _ = graph.As[graph.Follower](f.reader)
	return f, nil
}

func (f *keylessFeed) Restart(ctx context.Context) (_ changefeed.Positions, err error) {
	f.position, err = f.stream.Position(ctx)
	return changefeed.Positions{f.name: f.position}, err
}

func (f *keylessFeed) Open(ctx context.Context, _ string, options sources.Options) (graph.RowReader, error) {
	return f.open(ctx, options)
}

func (f *keylessFeed) Resume(_ context.Context, positions changefeed.Positions) error {
	f.position = positions[f.name]
	return nil
}

func (f *keylessFeed) Next(ctx context.Context, limit changefeed.Limit, visit func(changefeed.Change) error) (changefeed.Window, error) {
	next, err := f.stream.Changes(ctx, f.position, limit.Changes)
	if err != nil {
		return changefeed.Window{}, err
	}
	var changes []changefeed.Change
	for _, row := range next.Rows {
		changes = append(changes, changefeed.Change{Source: f.name, Row: row})
	}
	for _, bad := range next.Bad {
		changes = append(changes, changefeed.Change{Source: f.name, Row: bad.Row, Err: bad.Err})
	}
	window := changefeed.Window{Positions: changefeed.Positions{f.name: next.Position}, More: len(changes) >= limit.Changes}
	if next.Deleted > 0 {
		changes = append(changes, changefeed.Change{Source: f.name, Kind: changefeed.Delete})
	}
	for _, c := range changes {
		if err := visit(c); err != nil {
			return window, err
		}
	}
	f.position = next.Position
	return window, nil
}

func (*keylessFeed) Confirm(context.Context, changefeed.Positions) error { return nil }

func (f *keylessFeed) Close() error { return f.reader.Close() }
