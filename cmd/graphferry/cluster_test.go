package main

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestExportAndDiffNeedNoWriter(t *testing.T) {
	db := neo4jtest.Empty(t)
	db.Run("CREATE (:Port)-[:ROUTE]->(:Port)")
	member := testproxy.NewMember(t, db.URI)
	member.Route(member, nil)
	c := newCLI(t, member.URI())
	c.run(exitDone, "export", "graph.jsonl").says("2 nodes")
	c.run(exitDone, "diff", "graph.jsonl", "neo4j")
}

func TestATokenComesFromAFlagOrAVariable(t *testing.T) {
	member := testproxy.NewMember(t, neo4jtest.Empty(t).URI)
	var sent atomic.Bool
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if r.Kind == testproxy.Logon {
			sent.Store(r.Has("bearer") && r.Has(passwordCore))
		}
		return testproxy.Answer{}
	})
	for variable, flags := range map[string][]string{
		"NEO4J_TOKEN=" + passwordCore: nil,
		"NEO4J_TOKEN_FILE=token":      nil,
		"NEO4J_PASSWORD=overruled":    {"--token-file", "token"},
	} {
		sent.Store(false)
		c := newCLI(t, member.URI())
		c.env = append(c.env, variable)
		c.write("token", passwordCore+"\n")
		got := c.run(exitDone, append([]string{"status"}, flags...)...)
		if !sent.Load() || strings.Contains(got.stdout+got.stderr, passwordCore) {
			t.Errorf("with %s, the token was sent: %v; the output is %q", variable, sent.Load(), got.stdout+got.stderr)
		}
	}
	newCLI(t, "bolt+s://"+member.Address()).run(exitUsage, "status", "--cert-file", "client.pem", "--key-file", "client.key").says("client.pem", "client.key")
}
