package postgres

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// remover takes a job's slot and publication out of a database.
type remover struct {
	sqldb.Removal
	pg *pgconn.PgConn
	// job is the default name of the job's slot and publication.
	job string
	// marks has each publication's, which is the zero mark for a user's.
	marks map[string]mark
}

// Unfollow implements [sqldb.Following]. Slots go first, so that nothing is removed from under a run that is reading.
func (d dialect) Unfollow(ctx context.Context, removal sqldb.Removal) error {
	if err := checkNames(removal.Slot, removal.Publication); err != nil {
		return err
	}
	pg, err := d.session(ctx)
	if err != nil {
		return err
	}
	defer hangUp(pg)
	s, err := describeServer(ctx, pg)
	if err != nil {
		return err
	}
	publications, err := query(ctx, pg, "SELECT pubname, pg_catalog.obj_description(oid, 'pg_publication') FROM pg_catalog.pg_publication ORDER BY 1")
	if err != nil {
		return err
	}
	r := &remover{Removal: removal, pg: pg, job: defaultName(removal.Owner, s), marks: map[string]mark{}}
	for _, row := range publications {
		r.marks[row[0]] = markOf(row[1])
	}
	slots, err := query(ctx, pg, "SELECT slot_name FROM pg_catalog.pg_replication_slots WHERE database = current_database() AND NOT temporary ORDER BY 1")
	if err != nil {
		return err
	}
	for _, row := range slots {
		if err := r.removeSlot(ctx, row[0], s); err != nil {
			return err
		}
	}
	for _, row := range publications {
		if err := r.removePublication(ctx, row[0]); err != nil {
			return err
		}
	}
	return nil
}

// makerOf returns the job for which graphferry has made a slot, or nothing.
func (r *remover) makerOf(slot string) string {
	if ownName.MatchString(slot) {
		return slot
	}
	for _, m := range r.marks {
		if m.slot == slot {
			return m.job
		}
	}
	return ""
}

// goes reports whether a slot or publication is to be removed, and says why not if it may be of interest.
func (r *remover) goes(what, maker string, named bool, statement string) bool {
	switch {
	case maker == "" && named:
		r.Left(what + ", since nothing shows that graphferry made it. To remove it, run: " + statement)
	case maker == "":
	case maker == r.job || r.All:
		return true
	default:
		r.Left(what + ", which graphferry made for another job or target; --all removes it too")
	}
	return false
}

func (r *remover) removeSlot(ctx context.Context, name string, s server) error {
	what := "the replication slot " + name
	if !r.goes(what, r.makerOf(name), name == r.Slot, dropSlotStatement(name)) {
		return nil
	}
	err := dropSlot(ctx, r.pg, name)
	switch {
	case hasState(err, objectInUse):
		return fmt.Errorf("%s is in use; stop the run that follows it first: %w", what, err)
	case hasState(err, insufficientPrivilege):
		return fmt.Errorf("%s can't be removed: %s", what, s.lacksReplication())
	case err != nil:
		return fmt.Errorf("removing %s: %w", what, err)
	}
	r.Removed(what)
	return nil
}

func (r *remover) removePublication(ctx context.Context, name string) error {
	what, drop := "the publication "+name, "DROP PUBLICATION "+quote(name)+";"
	if !r.goes(what, r.marks[name].job, slices.Contains([]string{r.Publication, r.job}, name), drop) {
		return nil
	}
	if err := execute(ctx, r.pg, drop); err != nil {
		return fmt.Errorf("removing %s: %w. As its owner, run: %s", what, err, drop)
	}
	r.Removed(what)
	return nil
}
