package postgres_test

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// ownServer is one whose settings and files a test may change. It starts with PostgreSQL's defaults for replication.
type ownServer struct {
	*testserver.Server
	t  *testing.T
	db *sqltest.DB
}

func newOwnServer(t *testing.T) *ownServer {
	t.Helper()
	spec := sqltest.PostgresSpec()
	usual := spec.Command
	spec.Command = func(s *testserver.Server) (*exec.Cmd, error) {
		command, err := usual(s)
		if err == nil {
			command.Args = command.Args[:slices.Index(command.Args, "wal_level=logical")-1]
		}
		return command, err
	}
	s := testserver.Private(t, spec)
	db := sqltest.PostgresOn(t, s, shop, "CREATE TABLE docs (id int PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (2 * n) STORED)")
	db.SetMaxIdleConns(0)
	return &ownServer{Server: s, t: t, db: db}
}

// restart shuts the server down as an administrator would, and runs a shell's script in its folder meanwhile.
func (s *ownServer) restart(script string) {
	s.t.Helper()
	testserver.Need(s.t, syscall.Kill(s.PID, syscall.SIGINT))
	await(s.t, "the server has shut down", func() bool {
		_, err := os.Stat(filepath.Join(s.Dir, "data", "postmaster.pid"))
		return errors.Is(err, os.ErrNotExist)
	})
	command := exec.Command("sh", "-ec", script)
	command.Dir = s.Dir
	testserver.Need(s.t, testserver.Run(command))
	testserver.Need(s.t, s.Restart(s.t.Context()))
}

func (s *ownServer) set(name, value string) {
	s.t.Helper()
	s.db.Run("ALTER SYSTEM SET " + name + " = '" + value + "'")
	s.db.Run("SELECT pg_reload_conf()")
	awaitCount(s.t, s.db, "SELECT (current_setting('"+name+"') = '"+value+"')::int", 1)
}

// The steps share a server, and each leaves it fit for following.
func TestFollowingThroughTheServersChanges(t *testing.T) {
	t.Parallel()
	s := newOwnServer(t)
	for _, step := range []struct {
		name string
		run  func(t *testing.T, s *ownServer, f *follower)
	}{
		{"missing settings", cureSettings},
		{"no free slot", cureFullSlots},
		{"a commit that is not yet visible", awaitSynchronousCommit},
		{"a shutdown during a pause", shutDownDuringPause},
		{"a slot that has lost its log", loseLog},
		{"restored files", restoreFiles},
		{"a standby", refuseStandby},
	} {
		passed := t.Run(step.name, func(t *testing.T) { step.run(t, s, newFollower(t, s.db, tablesNamed("customers", "docs")...)) })
		if !passed {
			return
		}
	}
}

func cureSettings(t *testing.T, s *ownServer, f *follower) {
	s.db.Run("ALTER SYSTEM SET max_wal_senders = 0")
	s.db.Run("ALTER SYSTEM SET max_replication_slots = 0")
	s.restart("")
	err := f.connect()
	wantRefusal(t, err, "ALTER SYSTEM SET wal_level = logical;", "max_wal_senders = 10;", "max_replication_slots = 10;")
	cure(s.db, err)
	s.restart("")
	s.set("synchronous_standby_names", "ANY 1 (*)")
	wantRefusal(t, f.connect(), "commits would wait for Neo4j")
	s.set("synchronous_standby_names", "")
	f.must(f.connect())
}

func cureFullSlots(t *testing.T, s *ownServer, f *follower) {
	s.db.Run("SELECT pg_create_physical_replication_slot('s' || n) FROM generate_series(1, 10) n")
	f.must(f.connect())
	_, err := f.feed.Restart(t.Context())
	wantRefusal(t, err, "ALTER SYSTEM SET max_replication_slots = 20;")
	s.db.Run("SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots")
}

func awaitSynchronousCommit(t *testing.T, s *ownServer, f *follower) {
	f.start()
	f.wantChanges("INSERT INTO docs VALUES (1, 1)", "put docs [1]")
	s.db.Run("ALTER SYSTEM SET synchronous_standby_names = 'absent'")
	f.close()
	s.restart("") // A reload takes effect at no moment that a client can see.
	f.must(f.resume())
	writer, err := sql.Open("pgx", s.db.URL)
	f.must(err)
	defer writer.Close()
	ended := make(chan error, 2)
	go func() {
		_, err := writer.Exec("UPDATE docs SET n = 5")
		ended <- err
	}()
	awaitCount(t, s.db, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'", 1)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	f.seen = nil
	go func() {
		var err error
		for len(f.seen) == 0 && err == nil {
			err = f.next(ctx, 1)
		}
		ended <- err
	}()
	awaitCount(t, s.db, "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'graphferry' AND query LIKE '%txid_current_snapshot%'", 1)
	s.set("synchronous_standby_names", "")
	f.must(errors.Join(<-ended, <-ended))
	f.wantEqual()
}

func shutDownDuringPause(t *testing.T, s *ownServer, f *follower) {
	f.start()
	f.catchUp()
	s.db.Run("INSERT INTO customers VALUES (3)")
	s.restart("")
	if err := f.failure(); !changefeed.IsPassing(err) {
		t.Fatalf("got %v, want an error that passes", err)
	}
	f.must(f.resumeFeed())
	f.wantChanges("SELECT", "put customers [3]")
}

func loseLog(t *testing.T, s *ownServer, f *follower) {
	f.start()
	f.close()
	s.set("max_slot_wal_keep_size", "0")
	await(t, "the slot is lost", func() bool {
		s.db.Run("UPDATE docs SET n = n + 1; SELECT pg_switch_wal(); CHECKPOINT")
		return s.db.Count("SELECT count(*)"+ownSlots+" AND wal_status = 'lost'") == 1
	})
	s.set("max_slot_wal_keep_size", "-1")
	wantError(t, f.resume(), graph.ErrPositionLost, "max_slot_wal_keep_size")
	f.start()
	f.wantChanges("DELETE FROM docs", "delete docs [1]")
}

func restoreFiles(t *testing.T, s *ownServer, f *follower) {
	f.start()
	f.close()
	s.restart("cp -a data backup")
	f.must(f.resume())
	f.wantChanges("INSERT INTO customers SELECT generate_series(4, 5)", "put customers [4]", "put customers [5]")
	f.close()
	s.restart("rm -r data; mv backup data")
	s.db.Run("CREATE TABLE filler AS SELECT generate_series(1, 20000)")
	wantError(t, f.resume(), graph.ErrPositionLost, "has been restored")
}

func refuseStandby(t *testing.T, s *ownServer, f *follower) {
	s.restart("touch data/standby.signal")
	wantRefusal(t, f.connect(), "is a standby")
}
