package main

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestExpireByTheServersClock(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	db.Run("UNWIND [-1, 1] AS hours CREATE (:Session {expires: datetime() + duration({hours: hours})})")
	c.run(0, "expire", "--label", "Session", "--property", "expires", "--dry-run").says("would delete", "1 would be deleted")
	c.run(0, "expire", "--label", "Session", "--property", "expirse").says("no Session has the property expirse")
	db.WantCounts(2, 0)
	if summary := c.run(0, "expire", "--label", "Session", "--property", "expires", "--json").summary(); summary.NodesDeleted != 1 {
		t.Errorf("got %+v", summary)
	}
	if future := db.Value("MATCH (s) RETURN s.expires > datetime()"); future != true {
		t.Error("the wrong session is left")
	}
}

func TestExpireRefusesWrongUsageBeforeItConnects(t *testing.T) {
	for want, args := range map[string][]string{
		"either --label": {"--label", "A", "--type", "B", "--property", "p"},
		"--property":     {"--label", "A"},
		"--force":        {"--type", "B", "--property", "p", "--force"},
		"must differ":    {"--type", "B", "--property", "p", "--since", "p"},
		"own records":    {"--label", "_Graphferry", "--property", "p"},
		"--schedule":     {"--label", "A", "--property", "p", "--schedule", "often"},
	} {
		newCLI(t).run(2, append([]string{"expire"}, args...)...).says(want)
	}
}
