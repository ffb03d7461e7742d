package bolt_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	driver "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

const forbidden = "Neo.ClientError.Security.Forbidden"

func TestAReadWaitsForWhatAnEarlierProcessWrote(t *testing.T) {
	db := neo4jtest.Empty(t)
	session := db.Session(t.Context(), driver.AccessModeWrite)
	if _, err := session.Run(t.Context(), "CREATE (:Port)", nil); err != nil {
		t.Fatal(err)
	}
	session.Close(t.Context())
	written := session.LastBookmarks()[0]

	leader, follower := testproxy.NewMember(t, db.URI), testproxy.NewMember(t, db.URI)
	leader.Route(follower, leader)
	// A follower that lags answers from its old state, unless the request has the bookmark to wait for.
	var caughtUp atomic.Bool
	follower.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if strings.Contains(r.Statement, "Port") {
			caughtUp.Store(r.Has(written))
		}
		return testproxy.Answer{}
	})
	var askedWriter atomic.Bool
	leader.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if r.Kind == testproxy.Run {
			askedWriter.Store(true)
		}
		return testproxy.Answer{}
	})

	later := neo4jtest.Connect(t, bolt.Config{URI: leader.URI()})
	if _, err := later.Read(t.Context(), "MATCH (p:Port) RETURN p", nil); err != nil {
		t.Fatal(err)
	}
	if !askedWriter.Load() || !caughtUp.Load() {
		t.Errorf("the writer was asked: %v; the follower got its bookmark: %v", askedWriter.Load(), caughtUp.Load())
	}
}

func TestConnectingNeedsNoPrivilegeButAccess(t *testing.T) {
	db := neo4jtest.Empty(t)
	member := testproxy.NewMember(t, db.URI)
	member.Refuse(-1, forbidden, "Executing procedure is not allowed", func(r testproxy.Request) bool { return strings.Contains(r.Statement, "CALL") })
	neo4jtest.Connect(t, bolt.Config{URI: member.URI()})

	member.Refuse(-1, forbidden, "ACCESS on database 'neo4j' is not allowed", func(r testproxy.Request) bool { return r.Kind == testproxy.Run })
	_, err := bolt.Connect(t.Context(), bolt.Config{URI: member.URI()})
	if err == nil || errors.Is(err, bolt.ErrLogin) || !strings.Contains(err.Error(), "GRANT ACCESS") {
		t.Errorf("got %v, want the privilege, and no doubt of the password", err)
	}
}

func TestConnectingWaitsForRoom(t *testing.T) {
	member := testproxy.NewMember(t, neo4jtest.Empty(t).URI)
	const poolFull = "Neo.TransientError.General.MemoryPoolOutOfMemoryError"
	isRun := func(r testproxy.Request) bool { return r.Kind == testproxy.Run }
	member.Refuse(3, poolFull, "No room.", isRun)
	db := neo4jtest.Connect(t, bolt.Config{URI: member.URI()})
	member.Refuse(3, poolFull, "No room.", isRun)
	if writer := db.CatchUp(t.Context()); writer != member.Address() {
		t.Errorf("the writer is %q", writer)
	}
}

func TestTheSystemDatabaseAnswers(t *testing.T) {
	system := neo4jtest.Connect(t, bolt.Config{URI: neo4jtest.Empty(t).URI, Database: "system"})
	if !strings.HasSuffix(system.String(), "/system") {
		t.Errorf("connected to %s", system)
	}
}
