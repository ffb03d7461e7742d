package run

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
)

// feeds follow a job's sources, as far as those can be followed. A nil *feeds follows none.
type feeds struct {
	tables mirror.Followed
	all    []*feed
	// others names the sources that are read only in a copy, and hasQueue says that one of them is a queue.
	others   []string
	hasQueue bool
	// keyless says that a source is a graph.Follower, which does not tell which rows have gone.
	keyless bool
	holders []changefeed.Holder

	mu       sync.Mutex
	retained map[*feed]int64
}

type feed struct {
	changefeed.Feed
	tables map[string]changefeed.Table
}

// connectFeeds finds out which sources can be followed. The caller must close the feeds, also after an error.
func connectFeeds(ctx context.Context, r *runner, f *feeds) error {
	*f = feeds{tables: mirror.Followed{}, retained: map[*feed]int64{}}
	var refusals []error
	var groups []*feed
	byID := map[string]*feed{}
	for _, name := range (plan.Part{}).Sources(r.spec) {
		table, err := f.findTable(ctx, r, name)
		if isRefusal(err) {
			refusals = append(refusals, fmt.Errorf("source %s: %w", name, err))
		} else if err != nil {
			return fmt.Errorf("source %s: %w", name, err)
		}
		if table == nil {
			continue
		}
		if byID[table.FeedID()] == nil {
			byID[table.FeedID()] = &feed{tables: map[string]changefeed.Table{}}
			groups = append(groups, byID[table.FeedID()])
		}
		byID[table.FeedID()].tables[name] = table
	}
	if err := f.release(); err != nil {
		return err
	}
	for _, group := range groups {
		err := f.connect(ctx, r, group)
		if isRefusal(err) {
			refusals = append(refusals, err)
		} else if err != nil {
			return err
		}
	}
	return f.judge(r, refusals)
}

func isRefusal(err error) bool { return errors.As(err, new(*graph.UsageError)) }

// findTable returns nil for a source that has no changes to tell.
func (f *feeds) findTable(ctx context.Context, r *runner, name string) (changefeed.Table, error) {
	source := r.spec.Sources[name]
	if isFile(source.Location) {
		return nil, nil
	}
	open := func(ctx context.Context, options sources.Options) (graph.RowReader, error) {
		return f.noteHolder(r.open(ctx, source.Location, options))
	}
	options := source.Options
	options.Warn = r.options.Tally.Warn
	reader, err := open(ctx, options)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	followable, isFollowable := graph.As[changefeed.Followable](reader)
	if isFollowable {
		return followable.Followed(ctx)
	}
	_, isQueue := graph.As[graph.Queue](reader)
	f.hasQueue = f.hasQueue || isQueue
	_, isFollower := graph.As[graph.Follower](reader)
	if !isFollower {
		return nil, nil
	}
	if r.spec.Mirror {
		return nil, graph.Usagef("it does not tell which rows have gone, so a mirror can't follow it: repeat the sync with --every instead")
	}
	f.keyless = true
	return &keylessFeed{name: name, options: options, open: open}, nil
}

// isFile reports whether a location is plainly no database. A pipe must not be opened twice.
func isFile(location string) bool {
	_, err := os.Stat(location)
	return err == nil || location == "-" || strings.HasPrefix(location, "http://") || strings.HasPrefix(location, "https://")
}

func (f *feeds) connect(ctx context.Context, r *runner, group *feed) (err error) {
	config := changefeed.Config{
		Owner: r.owner(), Lasting: r.options.isLasting(), WholeSource: r.options.WholeSource,
		Warn: r.options.Tally.Warn, Note: r.options.Tally.Note,
		Retained: func(bytes int64) { r.options.Tally.Retain(f.retain(group, bytes)) },
	}
	first := slices.Min(slices.Collect(maps.Keys(group.tables)))
	group.Feed, err = group.tables[first].Connect(ctx, group.tables, config)
	if err != nil {
		return err
	}
	f.all = append(f.all, group)
	maps.Copy(f.tables, group.tables)
	return nil
}

// retain returns what all sources retain.
func (f *feeds) retain(group *feed, bytes int64) (total int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.retained[group] = bytes
	for _, bytes := range f.retained {
		total += bytes
	}
	return total
}

// judge lets a job that is no mirror go on without the sources that can't be followed.
func (f *feeds) judge(r *runner, refusals []error) error {
	if len(refusals) > 0 && (r.spec.Mirror || len(f.all) == 0) {
		return errors.Join(refusals...)
	}
	if len(f.all) == 0 && !f.hasQueue {
		return graph.Usagef("--follow needs a source with a change stream: PostgreSQL tables, MongoDB collections or Kafka topics; to read others again and again, give --every")
	}
	for _, refusal := range refusals {
		r.options.Tally.Warn(refusal.Error())
	}
	f.others = slices.DeleteFunc(plan.Part{}.Sources(r.spec), func(name string) bool { return f.tables[name] != nil })
	if len(f.others) > 0 && len(f.all) > 0 {
		r.options.Tally.Warn(fmt.Sprintf("changes to these sources are not followed, so they count only from the next start: %s", strings.Join(f.others, ", ")))
	}
	return nil
}

// noteHolder passes on the results of opening a source.
func (f *feeds) noteHolder(reader graph.RowReader, err error) (graph.RowReader, error) {
	if f == nil || err != nil {
		return reader, err
	}
	holder, holds := graph.As[changefeed.Holder](reader)
	if holds {
		f.holders = append(f.holders, holder)
	}
	return reader, nil
}

// release ends the snapshots that closed readers have left.
func (f *feeds) release() error {
	var failures []error
	for _, holder := range f.holders {
		failures = append(failures, holder.Release())
	}
	f.holders = nil
	return errors.Join(failures...)
}

// of returns the feed that follows a source, or nil.
func (f *feeds) of(name string) *feed {
	if f == nil {
		return nil
	}
	at := slices.IndexFunc(f.all, func(one *feed) bool { return one.tables[name] != nil })
	if at < 0 {
		return nil
	}
	return f.all[at]
}

// canResume reports whether positions cover all of the job's sources.
func (f *feeds) canResume(positions changefeed.Positions) bool {
	for name := range f.tables {
		if positions[name] == "" {
			return false
		}
	}
	return len(f.others) == 0
}

func (f *feed) own(positions changefeed.Positions) changefeed.Positions {
	own := changefeed.Positions{}
	for name := range f.tables {
		own[name] = positions[name]
	}
	return own
}

func (f *feeds) restart(ctx context.Context) (changefeed.Positions, error) {
	all := changefeed.Positions{}
	for _, one := range f.all {
		positions, err := one.Restart(ctx)
		if err != nil {
			return nil, err
		}
		maps.Copy(all, positions)
	}
	return all, nil
}

func (f *feeds) resume(ctx context.Context, positions changefeed.Positions) error {
	for _, one := range f.all {
		if err := one.Resume(ctx, one.own(positions)); err != nil {
			return err
		}
	}
	return nil
}

func (f *feeds) confirm(ctx context.Context, positions changefeed.Positions) error {
	for _, one := range f.all {
		if err := one.Confirm(ctx, one.own(positions)); err != nil {
			return err
		}
	}
	return nil
}

// next is changefeed.Feed's for all feeds. It asks the sources of relationships first, so that the nodes which those name
// are not younger than the answer.
func (f *feeds) next(ctx context.Context, visit func(changefeed.Change) error) (changefeed.Window, error) {
	limit := changefeed.Limit{Wait: time.Second, Changes: windowSize}
	if len(f.all) > 1 {
		limit.Wait = 50 * time.Millisecond
	}
	all := changefeed.Window{Positions: changefeed.Positions{}}
	for _, one := range slices.Backward(f.all) {
		window, err := one.Next(ctx, limit, visit)
		if err != nil {
			return all, err
		}
		maps.Copy(all.Positions, window.Positions)
		all.More = all.More || window.More
	}
	return all, nil
}

func (f *feeds) close() {
	for _, one := range f.all {
		_ = one.Close() // What matters has been confirmed.
	}
	f.all = nil
	_ = f.release() // They were only read.
}
