package neo4j_test

import (
	"errors"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

const createNumber = "CREATE (:X {n: row.n})"

// pausedAt starts a run of ten rows that waits before one of them. The returned function lets it go on to its end.
func pausedAt(t *testing.T, db *neo4jtest.DB, index int) (finish func() error) {
	rows, waiting, resume, done := numbered(10), make(chan bool), make(chan bool), make(chan error)
	rows.before = func(i int) error {
		if i == index {
			close(waiting)
			<-resume
		}
		return nil
	}
	go func() {
		_, err := iterate(t, db, rows, createNumber, named(pipeline.Options{BatchSize: 2}))
		done <- err
	}()
	<-waiting
	return func() error {
		close(resume)
		return <-done
	}
}

func TestASecondRunGivesWayToALiveOne(t *testing.T) {
	db := neo4jtest.Empty(t)
	finish := pausedAt(t, db, 5)
	if _, err := iterate(t, db, numbered(10), createNumber, named(pipeline.Options{})); !errors.Is(err, neo4j.ErrBusy) {
		t.Errorf("the second run: %v", err)
	}
	if jobs, err := neo4j.Status(t.Context(), db.DB); err != nil || len(jobs) != 1 || jobs[0].Lease == nil || !jobs[0].Unfinished {
		t.Errorf("status: %+v, %v", jobs, err)
	}
	succeed(t, finish())
	wantValue(t, db, allNumbers, "[0,1,2,3,4,5,6,7,8,9]")
}

func TestARunThatLostItsLeaseIsFencedOut(t *testing.T) {
	db := neo4jtest.Empty(t)
	finish := pausedAt(t, db, 5)
	db.Run("MATCH (lease:_Graphferry {kind: 'lease'}) DELETE lease")
	_, err := iterate(t, db, numbered(10), createNumber, named(pipeline.Options{}))
	succeed(t, err)
	if err := finish(); !errors.Is(err, neo4j.ErrFenced) {
		t.Errorf("the old run: %v", err)
	}
	wantValue(t, db, allNumbers, "[0,1,2,3,4,5,6,7,8,9]")
}

func TestTheFenceHoldsForABatchThatWaitsForIt(t *testing.T) {
	db := neo4jtest.Empty(t)
	finish := pausedAt(t, db, 0)
	takeover := beginUncommitted(t, db, "MATCH (w:_Graphferry {kind: 'worker'}) DELETE w")
	done := make(chan error)
	go func() { done <- finish() }()
	for db.Value("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked' RETURN count(*)") == int64(0) {
		continue
	}
	succeed(t, takeover.Commit(t.Context()))
	if err := <-done; !errors.Is(err, neo4j.ErrFenced) {
		t.Errorf("got %v", err)
	}
	db.WantCounts(0, 0)
}

func TestADeadRunsLeaseIsWaitedOut(t *testing.T) {
	db := neo4jtest.Empty(t)
	s := &syncer{t: t, db: db, spec: parseJob(t, "before: ['CREATE (:X {at: timestamp()})']")}
	s.options.Name = "test"
	expires := db.Value("CREATE (l:_Graphferry {job: 'test', kind: 'lease', version: 1, run: 'dead', host: 'elsewhere', pid: 1, expires: timestamp() + 1500}) RETURN l.expires")
	s.run()
	if at := db.Value("MATCH (x:X) RETURN x.at"); at.(int64) < expires.(int64) {
		t.Errorf("wrote at %d, before the lease ended at %d", at, expires)
	}
	wantValue(t, db, "MATCH (n:_Graphferry) RETURN collect(n.kind)", `["job"]`)

	db.Run("MATCH (n:_Graphferry) SET n.version = 3")
	_, err := s.try()
	wantError(t, err, "newer graphferry")
}
