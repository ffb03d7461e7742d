package neo4j_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

// behindMember returns an empty database, a member in front of it, and a connection through that.
func behindMember(t *testing.T) (db *neo4jtest.DB, member *testproxy.Member, routed *neo4jtest.DB) {
	db = neo4jtest.Empty(t)
	member = testproxy.NewMember(t, db.URI)
	return db, member, neo4jtest.Connect(t, bolt.Config{URI: member.URI()})
}

func saying(text string) func(testproxy.Request) bool {
	return func(r testproxy.Request) bool {
		return strings.Contains(r.Statement, text) && !strings.HasPrefix(r.Statement, "EXPLAIN")
	}
}

func isCommit(r testproxy.Request) bool { return r.Kind == testproxy.Commit }

func TestStatusAndADryExpiryNeedNoWriter(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE (:_Graphferry {job: 'ports', kind: 'job', version: 1})")
	member := testproxy.NewMember(t, db.URI)
	member.Route(member, nil)
	readOnly := neo4jtest.Connect(t, bolt.Config{URI: member.URI()})
	if jobs, err := neo4j.Status(t.Context(), readOnly.DB); err != nil || len(jobs) != 1 {
		t.Errorf("got %v, %v", jobs, err)
	}
	succeed(t, neo4j.Expire(t.Context(), readOnly.DB, neo4j.Expiry{Label: "X", Property: "until", DryRun: true}, pipeline.Options{}))
}

func TestARefusalThatPassesIsRetried(t *testing.T) {
	db, member, routed := behindMember(t)
	for code, matches := range map[string]func(testproxy.Request) bool{
		"Neo.ClientError.General.ForbiddenOnReadOnlyDatabase": saying("CREATE (:X"),
		"Neo.ClientError.Cluster.NotALeader":                  saying("CREATE (:X"),
		"Neo.ClientError.Transaction.Terminated":              saying("CREATE (:X"),
		"Neo.TransientError.Transaction.LeaseExpired":         isCommit,
		"Neo.TransientError.Cluster.NotALeader":               isCommit,
	} {
		db.Wipe()
		refused := member.Refuse(2, code, "Not now.", matches)
		summary, err := iterate(t, routed, numbered(3), "CREATE (:X {n: row.n})", neo4j.Options{})
		if err != nil || refused.Load() != 2 || summary.Retries != 2 {
			t.Errorf("%s: %d refusals, %d retries: %v", code, refused.Load(), summary.Retries, err)
		}
		wantValue(t, db, allNumbers, "[0,1,2]")
	}

	withToken := neo4jtest.Connect(t, bolt.Config{URI: member.URI(), TokenFile: testfiles.Write(t, "token", "abc")})
	for _, code := range []string{"Neo.ClientError.Security.TokenExpired", "Neo.ClientError.Statement.EntityNotFound"} {
		member.Refuse(1, code, "Not this time.", saying("CREATE (:X"))
		_, err := iterate(t, withToken, numbered(1), "CREATE (:X)", neo4j.Options{})
		succeed(t, err)
	}

	member.Refuse(-1, "Neo.ClientError.General.ForbiddenOnReadOnlyDatabase", "Read-only.", saying("CREATE (:X"))
	_, err := iterate(t, routed, numbered(1), "CREATE (:X)", neo4j.Options{Options: pipeline.Options{Retries: 1}})
	wantError(t, err, "the database is read-only")

	member.Refuse(1, "Neo.TransientError.Cluster.ReplicationFailure", "No majority answered.", isCommit)
	if _, err := iterate(t, routed, numbered(1), "CREATE (:X)", neo4j.Options{}); !errors.Is(err, neo4j.ErrUnknownOutcome) {
		t.Errorf("a commit that may yet be replicated: %v", err)
	}
}

func TestAMissingPrivilegeIsNamed(t *testing.T) {
	_, member, routed := behindMember(t)
	spec := parseJob(t, "sources: {s: {location: s}}\nnodes: [{source: s, label: X, key: [n]}]")
	for _, c := range []struct {
		statement, message string
		want               []string
	}{
		{"_Graphferry", "Creating new node label on database 'neo4j' is not allowed for user 'kai' with roles [PUBLIC, editor].", []string{"GRANT NAME MANAGEMENT", "--no-state"}},
		{"SHOW CONSTRAINTS", "Show constraints on database 'neo4j' is not allowed for user 'kai' with roles [PUBLIC, own].", []string{"GRANT SHOW CONSTRAINT"}},
		{"CREATE CONSTRAINT", "Schema operation 'create_constraint' on database 'neo4j' is not allowed for user 'kai'.", []string{"GRANT CONSTRAINT MANAGEMENT", "--no-constraints"}},
		{"UNWIND $rows", "Create node with labels 'X' on database 'neo4j' is not allowed for user 'kai'.", []string{"GRANT WRITE"}},
	} {
		member.Refuse(-1, "Neo.ClientError.Security.Forbidden", c.message, saying(c.statement))
		options := neo4j.RunOptions{StateDir: t.TempDir()}
		options.Name = "test"
		wantError(t, neo4j.Run(t.Context(), routed.DB, spec, tables{"s": {{"n": int64(1)}}}.open, options), c.want...)
	}
}

func TestRowsAndIDsArePairedInAnyOrder(t *testing.T) {
	db, member, routed := behindMember(t)
	var reversed atomic.Bool
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if !strings.HasPrefix(r.Statement, "UNWIND $rows") {
			return testproxy.Answer{}
		}
		reversed.Store(true)
		return testproxy.Answer{Statement: strings.Replace(r.Statement, "$rows", "reverse($rows)", 1)}
	})
	_, err := importElements(t, routed, chain(20), neo4j.ImportOptions{})
	succeed(t, err)
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), chain(20))
	if !reversed.Load() {
		t.Error("no statement was reversed")
	}
}

func TestAJobStopsCountingWhereThatIsAScan(t *testing.T) {
	db, member, routed := behindMember(t)
	var counts atomic.Int64
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if strings.HasPrefix(r.Statement, "MATCH ()-[e:`NEXT`]->() RETURN count(") {
			counts.Add(1)
			time.Sleep(600 * time.Millisecond)
		}
		return testproxy.Answer{}
	})
	var rows []row
	for n := range int64(40) {
		rows = append(rows, row{"n": n, "next": (n + 1) % 40})
	}
	options := neo4j.RunOptions{}
	options.BatchSize, options.Workers = 1, 1
	succeed(t, neo4j.Run(t.Context(), routed.DB, parseJob(t, `sources: {s: {location: s}}
nodes: [{source: s, label: X, key: [n], properties: []}]
relationships: [{source: s, type: NEXT, start: {label: X, key: [n]}, end: {label: X, key: {n: next}}}]`), tables{"s": rows}.open, options))
	db.WantCounts(40, 40)
	if counts.Load() == 0 || counts.Load() > 20 {
		t.Errorf("40 batches counted %d times", counts.Load())
	}
}
