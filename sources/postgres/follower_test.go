package postgres_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

const patience = 3 * time.Minute

// follower does with a feed what the engine does, and keeps the rows in a map.
type follower struct {
	t       *testing.T
	db      *sqltest.DB
	url     string
	config  changefeed.Config
	options map[string]sources.Options

	tables    map[string]changefeed.Table
	feed      changefeed.Feed
	positions changefeed.Positions
	// rows are by source and key, and seen has each change in a few words.
	rows     map[string]keptRow
	seen     []string
	retained atomic.Int64

	mu   sync.Mutex
	said []string
}

type keptRow struct {
	Row graph.Row
	Bad string
}

func tablesNamed(names ...string) (all []sources.Options) {
	for _, name := range names {
		all = append(all, sources.Options{Table: name})
	}
	return all
}

func newFollower(t *testing.T, db *sqltest.DB, options ...sources.Options) *follower {
	f := &follower{t: t, db: db, url: db.URL, options: map[string]sources.Options{}}
	say := func(message string) {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.said = append(f.said, message)
	}
	f.config = changefeed.Config{Owner: "test", Lasting: true, Warn: say, Note: say, Retained: f.retained.Store}
	for _, o := range options {
		f.options[o.Table] = o
	}
	t.Cleanup(f.close)
	return f
}

// follow returns a follower that has made its first copy.
func follow(t *testing.T, db *sqltest.DB, options ...sources.Options) *follower {
	t.Helper()
	f := newFollower(t, db, options...)
	f.start()
	return f
}

func (f *follower) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *follower) close() {
	if f.feed != nil {
		f.must(f.feed.Close())
		f.feed = nil
	}
}

func (f *follower) connect() error {
	f.close()
	f.tables = map[string]changefeed.Table{}
	var first changefeed.Table
	for name, o := range f.options {
		reader, err := postgres.Open(f.t.Context(), f.url, o)
		if err != nil {
			return err
		}
		followable, _ := graph.As[changefeed.Followable](reader)
		first, err = followable.Followed(f.t.Context())
		f.must(reader.Close())
		if err != nil {
			return err
		}
		f.tables[name] = first
	}
	var err error
	f.feed, err = first.Connect(f.t.Context(), f.tables, f.config)
	return err
}

func (f *follower) restart() {
	f.t.Helper()
	f.must(f.connect())
	f.must(f.onceFree(func() (err error) {
		f.positions, err = f.feed.Restart(f.t.Context())
		return err
	}))
}

// onceFree tries again while the server has not noticed that the slot's last reader is gone.
func (f *follower) onceFree(try func() error) (err error) {
	await(f.t, "the slot is free", func() bool {
		err = try()
		return !changefeed.IsPassing(err) || !strings.Contains(err.Error(), "is active")
	})
	return err
}

func (f *follower) copy() {
	f.t.Helper()
	f.rows = f.readAll(f.feed.Open)
}

func (f *follower) start() {
	f.t.Helper()
	f.restart()
	f.copy()
}

// resume is what a new process does.
func (f *follower) resume() error {
	if err := f.connect(); err != nil {
		return err
	}
	return f.resumeFeed()
}

func (f *follower) resumeFeed() error {
	return f.onceFree(func() error { return f.feed.Resume(f.t.Context(), f.positions) })
}

func (f *follower) readAll(open sources.Opener) map[string]keptRow {
	f.t.Helper()
	all := map[string]keptRow{}
	for name, o := range f.options {
		reader, err := open(f.t.Context(), name, o)
		f.must(err)
		rows, bad, err := sourcetest.Drain(f.t.Context(), reader)
		f.must(err)
		f.must(reader.Close())
		for _, fault := range bad {
			all[rowName(name, f.tables[name].KeyOf(fault.Row))] = keptRow{fault.Row, fault.Err.Error()}
		}
		for _, row := range rows {
			all[rowName(name, f.tables[name].KeyOf(row))] = keptRow{Row: row}
		}
	}
	return all
}

func rowName(source string, key []any) string { return fmt.Sprintf("%s %#v", source, key) }

func (f *follower) apply(c changefeed.Change) error {
	f.seen = append(f.seen, fmt.Sprintf("%s %s %v", []string{"put", "delete", "truncate"}[c.Kind], c.Source, c.Key))
	name := rowName(c.Source, c.Key)
	switch {
	case c.Kind == changefeed.Truncate:
		maps.DeleteFunc(f.rows, func(name string, _ keptRow) bool { return strings.HasPrefix(name, c.Source+" ") })
	case c.Kind == changefeed.Delete:
		delete(f.rows, name)
	case c.Key == nil:
	case c.Err != nil:
		f.rows[name] = keptRow{c.Row, c.Err.Error()}
	default:
		f.rows[name] = keptRow{Row: c.Row}
	}
	return nil
}

func (f *follower) next(ctx context.Context, changes int) error {
	window, err := f.feed.Next(ctx, changefeed.Limit{Wait: 20 * time.Millisecond, Changes: changes}, f.apply)
	if err == nil {
		f.positions = window.Positions
	}
	return err
}

// place is how far the positions are in the log.
func (f *follower) place() int64 {
	text := slices.Collect(maps.Values(f.positions))[0]
	place, err := strconv.ParseInt(strings.Fields(text)[1], 16, 64)
	f.must(err)
	return place
}

// catchUp reads all that has been committed, and returns the changes.
func (f *follower) catchUp() []string {
	f.t.Helper()
	ctx, cancel := context.WithTimeout(f.t.Context(), patience)
	defer cancel()
	f.seen = nil
	end := f.db.Count("SELECT (pg_logical_emit_message(true, 'test', '') - '0/0')::bigint")
	for f.place() <= end {
		f.must(f.next(ctx, 1000))
	}
	return f.seen
}

// failure reads until there is an error.
func (f *follower) failure() error {
	ctx, cancel := context.WithTimeout(f.t.Context(), patience)
	defer cancel()
	for {
		if err := f.next(ctx, 1000); err != nil {
			return err
		}
	}
}

// wantEqual holds the rows that have been followed against those that a reader gives now.
func (f *follower) wantEqual() {
	f.t.Helper()
	want := f.readAll(func(ctx context.Context, _ string, o sources.Options) (graph.RowReader, error) {
		return postgres.Open(ctx, f.url, o)
	})
	difference := cmp.Diff(want, f.rows, cmpopts.EquateNaNs(), cmpopts.IgnoreFields(graph.Origin{}, "Record"))
	if difference != "" {
		f.t.Errorf("the followed rows (+) differ from the table's (-):\n%.3000s", difference)
	}
}

// wantChanges runs a script, and checks its changes and their result.
func (f *follower) wantChanges(script string, want ...string) {
	f.t.Helper()
	f.db.Run(script)
	got := f.catchUp()
	if !slices.Equal(got, want) {
		f.t.Errorf("%s: got the changes %q, want %q", script, got, want)
	}
	f.wantEqual()
}

func (f *follower) wantAfter(script string) {
	f.t.Helper()
	f.db.Run(script)
	f.catchUp()
	f.wantEqual()
}

func (f *follower) wantSaid(parts ...string) {
	f.t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, part := range parts {
		if !strings.Contains(strings.Join(f.said, "\n"), part) {
			f.t.Errorf("got the messages %q, want one with %q", f.said, part)
		}
	}
}

func wantError(t *testing.T, err, kind error, part string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), part) {
		t.Fatalf("got %v, want %q with %q", err, kind, part)
	}
}

// ownSlots selects the slots of a test's database.
const ownSlots = " FROM pg_replication_slots WHERE database = current_database()"

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func awaitCount(t *testing.T, db *sqltest.DB, query string, want int64) {
	t.Helper()
	await(t, fmt.Sprint(query, " gives ", want), func() bool { return db.Count(query) == want })
}
