package postgres

import (
	"context"
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

var (
	validSlotName = regexp.MustCompile(`^[a-z0-9_]{1,63}$`)
	// ownName matches what [defaultName] gives.
	ownName = regexp.MustCompile(`^graphferry_[0-9a-f]{16}$`)
)

// defaultName is for a job's slot and publication. Slots are the cluster's, so the name differs for each database.
func defaultName(owner string, s server) string {
	return "graphferry_" + shortDigest(fmt.Sprint(owner, " ", s.DatabaseOID))
}

// slot is what the server says of a replication slot.
type slot struct {
	// Usable says that it is one of pgoutput, in this database.
	Usable bool
	// Invalid says that the server has removed log that it needs.
	Invalid bool
	// Confirmed is as PostgreSQL writes a place in its log.
	Confirmed string
	Retained  int64
}

const slotQuery = `SELECT json_build_object(
	'Usable', s.plugin = 'pgoutput' AND s.database = current_database(),
	'Invalid', s.restart_lsn IS NULL OR to_json(s)->>'wal_status' = 'lost' OR to_json(s)->>'invalidation_reason' IS NOT NULL,
	'Confirmed', s.confirmed_flush_lsn, 'Retained', pg_catalog.pg_current_wal_lsn() - s.restart_lsn)
FROM pg_catalog.pg_replication_slots s WHERE s.slot_name = $1`

// findSlot returns nil if there is none of that name.
func findSlot(ctx context.Context, pg *pgconn.PgConn, name string) (s *slot, err error) {
	_, err = queryJSON(ctx, pg, &s, slotQuery, name)
	return s, err
}

func dropSlotStatement(name string) string { return "SELECT pg_drop_replication_slot('" + name + "');" }

func dropSlot(ctx context.Context, pg *pgconn.PgConn, name string) error {
	return onceFree(ctx, func() error {
		_, err := query(ctx, pg, "SELECT pg_catalog.pg_drop_replication_slot(slot_name) FROM pg_catalog.pg_replication_slots WHERE slot_name = $1", name)
		return err
	})
}

// ownsSlot reports whether the slot is the feed's to make or replace.
func (f *feed) ownsSlot(s *slot, p *publication) bool {
	return s == nil || f.slot == f.job || p != nil && markOf(p.Comment) == mark{job: f.job, slot: f.slot}
}

// checkUsersSlot refuses a slot that the feed can't read and may not replace.
func (f *feed) checkUsersSlot(s *slot) error {
	if !s.Usable {
		return graph.Usagef("the slot %s is not one of pgoutput in this database; name another with --slot", f.slot)
	}
	if s.Invalid {
		return graph.Usagef("PostgreSQL has removed log that your slot %s needs. Drop it, and graphferry makes it anew: %s", f.slot, dropSlotStatement(f.slot))
	}
	return nil
}

// createSlot makes a slot, whose snapshot lasts until the replication connection's next command.
func (f *feed) createSlot(ctx context.Context, name string, temporary bool) (at pglogrepl.LSN, snapshot string, err error) {
	defer sayIfSlow(f.config.Note, "PostgreSQL makes a slot only once the transactions that are writing have ended; pg_stat_activity shows them")()
	made, err := pglogrepl.CreateReplicationSlot(ctx, f.replication, quote(name), "pgoutput",
		pglogrepl.CreateReplicationSlotOptions{Temporary: temporary, SnapshotAction: "EXPORT_SNAPSHOT"})
	if hasState(err, limitExceeded) {
		return 0, "", graph.Usagef("all of PostgreSQL's %d replication slots are taken. Drop one that is not needed, or %s", f.server.Slots, raise("max_replication_slots", f.server.Slots))
	}
	if err != nil {
		return 0, "", fmt.Errorf("creating the replication slot %s: %w", name, explain(err))
	}
	at, err = pglogrepl.ParseLSN(made.ConsistentPoint)
	return at, made.SnapshotName, err
}

// copyAtNewSlot makes the feed's own slot, and takes the snapshot that goes with its start. recorded says that the
// slot's name or the publication's mark shows who made it.
func (f *feed) copyAtNewSlot(ctx context.Context, recorded bool) (pglogrepl.LSN, error) {
	at, snapshot, err := f.createSlot(ctx, f.slot, !f.config.Lasting)
	if err != nil {
		return 0, err
	}
	f.noteSlot(recorded)
	if err := f.importSnapshot(ctx, snapshot); err != nil {
		return 0, err
	}
	// Any command ends the transaction that exports the snapshot, which would keep old rows from being vacuumed.
	_, err = pglogrepl.IdentifySystem(ctx, f.replication)
	return at, explain(err)
}

// copyBesideSlot takes a snapshot through a slot that lasts a moment. The user's slot, which is older, is read from there.
func (f *feed) copyBesideSlot(ctx context.Context) (pglogrepl.LSN, error) {
	name := "graphferry_copy_" + strings.ToLower(rand.Text())
	at, snapshot, err := f.createSlot(ctx, name, true)
	if err != nil {
		return 0, err
	}
	if err := f.importSnapshot(ctx, snapshot); err != nil {
		return 0, err
	}
	return at, explain(pglogrepl.DropReplicationSlot(ctx, f.replication, name, pglogrepl.DropReplicationSlotOptions{}))
}

func (f *feed) noteSlot(recorded bool) {
	if !f.config.Lasting {
		f.config.Note("created the replication slot " + f.slot + " in PostgreSQL, for as long as this run lasts")
		return
	}
	removal := "graphferry unfollow removes it"
	if !recorded {
		removal = "it is removed with " + dropSlotStatement(f.slot)
	}
	limit := ""
	if f.server.KeepsAll {
		limit = ", with no limit unless you set max_slot_wal_keep_size"
	}
	f.config.Note("created the replication slot " + f.slot + " in PostgreSQL. It makes the server keep its log while graphferry is stopped" + limit + "; " + removal)
}

// slotAt returns the slot's confirmed place, if it can still give all that comes after a position.
func slotAt(ctx context.Context, pg *pgconn.PgConn, p position) (confirmed pglogrepl.LSN, err error) {
	s, err := findSlot(ctx, pg, p.slot)
	switch {
	case err != nil:
		return 0, err
	case s == nil || !s.Usable:
		return 0, lost("the replication slot %s is gone", p.slot)
	case s.Invalid:
		return 0, lost("PostgreSQL has removed log that the slot %s needs, as it does past max_slot_wal_keep_size", p.slot)
	case s.Confirmed == "":
		return 0, changefeed.Passing(fmt.Errorf("the replication slot %s is being made by another process", p.slot))
	}
	confirmed, err = pglogrepl.ParseLSN(s.Confirmed)
	if err == nil && confirmed > p.read {
		return 0, lost("the slot %s has been read up to %s, and the graph has its changes only up to %s", p.slot, confirmed, p.read)
	}
	return confirmed, err
}
