package postgres_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/postgres"
)

const (
	confirmedPlace = "SELECT (confirmed_flush_lsn - '0/0')::bigint" + ownSlots
	activeSlots    = "SELECT count(active_pid)" + ownSlots
)

// awaitHeartbeat returns once the server has heard from the feed again.
func awaitHeartbeat(t *testing.T, db *sqltest.DB) {
	t.Helper()
	since := time.Now()
	await(t, "the server hears from the feed", func() bool {
		return db.Count("SELECT count(*) FROM pg_stat_replication WHERE reply_time > $1 AND pid IN (SELECT active_pid"+ownSlots+")", since) == 1
	})
}

func TestOnlyWhatIsConfirmedIsForgotten(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop, "CREATE TABLE other (n int)")
	f := follow(t, db, tablesNamed("customers")...)
	start, startPlace := f.positions, f.place()
	f.wantChanges("INSERT INTO customers VALUES (3)", "put customers [3]")
	awaitHeartbeat(t, db)
	if confirmed := db.Count(confirmedPlace); confirmed != startPlace {
		t.Errorf("the slot has moved from %d to %d with no confirmation", startPlace, confirmed)
	}

	f.positions = start
	f.must(f.resume())
	f.wantChanges("SELECT", "put customers [3]")
	f.must(f.resume())
	f.wantChanges("INSERT INTO other SELECT generate_series(1, 10000)")
	await(t, "the retained log is told", func() bool { return f.retained.Load() > 100_000 })
	f.must(f.feed.Confirm(t.Context(), f.positions))
	awaitCount(t, db, confirmedPlace, f.place())

	f.positions = start
	wantError(t, f.resume(), graph.ErrPositionLost, "has been read up to")
}

func TestPauseLeavesChangesInTheServer(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	f := follow(t, db, tablesNamed("customers")...)
	f.catchUp()
	db.Run("INSERT INTO customers SELECT n, repeat('x', 1000000) FROM generate_series(10, 59) n")
	awaitCount(t, db, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'WalSenderWriteData'", 1)
	awaitHeartbeat(t, db)
	if changes := len(f.catchUp()); changes != 50 {
		t.Errorf("got %d changes, want 50", changes)
	}
}

func TestLostConnectionPasses(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	f := follow(t, db, tablesNamed("customers")...)
	f.catchUp()
	db.Run("SELECT pg_terminate_backend(active_pid)" + ownSlots)
	if err := f.failure(); !changefeed.IsPassing(err) {
		t.Fatalf("got %v, want an error that passes", err)
	}
	f.must(f.resumeFeed())
	f.wantChanges("INSERT INTO customers VALUES (3)", "put customers [3]")

	second := newFollower(t, db, tablesNamed("customers")...)
	second.must(second.connect())
	err := second.feed.Resume(t.Context(), f.positions)
	if !changefeed.IsPassing(err) || !strings.Contains(err.Error(), "is active") {
		t.Errorf("a second reader got %v, want to wait for the slot", err)
	}
}

func TestPositionIsLostWithWhatItNeeds(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	f := follow(t, db, sources.Options{Table: "customers", SQL: sources.SQL{Publication: "p"}})
	for script, want := range map[string]string{
		"SELECT pg_drop_replication_slot(slot_name)" + ownSlots: "is gone",
		"DROP PUBLICATION p": "the publication p",
		"ALTER PUBLICATION p DROP TABLE customers; ALTER PUBLICATION p ADD TABLE customers": "the publication p",
	} {
		f.close()
		awaitCount(t, db, activeSlots, 0)
		db.Run(script)
		wantError(t, f.resume(), graph.ErrPositionLost, want)
		f.start()
		f.wantAfter("UPDATE customers SET name = name || '!'")
	}

	earlier := f.positions
	f.start()
	f.positions = earlier
	wantError(t, f.resume(), graph.ErrPositionLost, "the publication p")

	other := newFollower(t, sqltest.Postgres(t, shop), tablesNamed("customers")...)
	other.positions = earlier
	wantError(t, other.resume(), graph.ErrPositionLost, "another server or database")
	other.positions = changefeed.Positions{"customers": "2 of a later form"}
	wantError(t, other.resume(), graph.ErrPositionLost, "damaged")
}

// unfollow returns what was removed and left, a line each.
func unfollow(t *testing.T, db *sqltest.DB, removal sqldb.Removal) (string, error) {
	t.Helper()
	var said strings.Builder
	removal.Removed = func(what string) { fmt.Fprintln(&said, "removed", what) }
	removal.Left = func(what string) { fmt.Fprintln(&said, "left", what) }
	snapshot, err := postgres.Connect(t.Context(), db.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	err = snapshot.(*sqldb.Snapshot).Unfollow(t.Context(), removal)
	return said.String(), err
}

func wantUnfollowed(t *testing.T, db *sqltest.DB, removal sqldb.Removal, want ...string) {
	t.Helper()
	awaitCount(t, db, activeSlots, 0)
	said, err := unfollow(t, db, removal)
	if err != nil || strings.Count(said, "\n") != len(want) {
		t.Fatalf("got %q and %v, want %q", said, err, want)
	}
	for _, part := range want {
		if !strings.Contains(said, part) {
			t.Errorf("got %q, want %q in it", said, part)
		}
	}
}

func TestUnfollowRemovesWhatTheJobMade(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	f := follow(t, db, tablesNamed("customers")...)
	f.catchUp()
	if said, err := unfollow(t, db, sqldb.Removal{Owner: "test"}); said != "" || err == nil || !strings.Contains(err.Error(), "stop the run") {
		t.Errorf("got %q and %v, want nothing removed while the run reads", said, err)
	}
	f.close()
	named := newFollower(t, db, sources.Options{Table: "orders", SQL: sources.SQL{Slot: db.Name, Publication: "p"}})
	named.config.Owner = "other"
	named.start()
	named.start()
	named.close()

	wantUnfollowed(t, db, sqldb.Removal{Owner: "test"}, "removed the replication slot graphferry_", "removed the publication graphferry_",
		"left the replication slot "+db.Name+", which graphferry made for another job", "left the publication p,")
	wantUnfollowed(t, db, sqldb.Removal{Owner: "test", All: true}, "removed the replication slot "+db.Name, "removed the publication p")
	wantNothingMade(t, db)
}

func TestUsersSlotAndPublicationStay(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	db.Run("SELECT pg_create_logical_replication_slot($1, 'pgoutput')", db.Name)
	db.Run("UPDATE customers SET name = 'older than the publication'")
	db.Run("CREATE PUBLICATION p FOR TABLE customers")
	made := db.Count(confirmedPlace)
	f := follow(t, db, sources.Options{Table: "customers", SQL: sources.SQL{Slot: db.Name, Publication: "p"}})
	f.wantChanges("INSERT INTO customers VALUES (3)", "put customers [3]")
	f.must(f.resume())
	f.wantChanges("INSERT INTO customers VALUES (4)", "put customers [4]")
	f.close()
	if db.Count(confirmedPlace) != made || len(f.said) > 0 {
		t.Errorf("the slot was replaced or moved, with the messages %q", f.said)
	}
	wantUnfollowed(t, db, sqldb.Removal{Owner: "test", Slot: db.Name, Publication: "p", All: true},
		"left the replication slot "+db.Name+", since nothing shows", `DROP PUBLICATION "p";`)
}

func TestReleaseEndsTheSnapshot(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, shop)
	snapshot, err := postgres.Connect(t.Context(), db.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer snapshot.Close()
	reader, err := snapshot.Open(t.Context(), db.URL, sources.Options{Table: "customers"})
	if err != nil {
		t.Fatal(err)
	}
	holder, _ := graph.As[changefeed.Holder](reader)
	for _, step := range []func() error{holder.Release, reader.Close, holder.Release} {
		if err := step(); err != nil {
			t.Fatal(err)
		}
	}
	db.Run("SET lock_timeout = '2min'; ALTER TABLE customers ADD age int DEFAULT 7")
	rows, _ := db.Read(snapshot.Open, sources.Options{Table: "customers"})
	if rows[0].Values["age"] != int64(7) {
		t.Errorf("got %v, want the new column", rows[0].Values)
	}
}
