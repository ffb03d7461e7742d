package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestSyncFollowsAMongoDBDatabaseThatGrows(t *testing.T) {
	db := neo4jtest.Empty(t)
	source := mongotest.New(t)
	source.Insert("ships", `{"_id": 1, "name": "a"}`, `{"_id": 2, "name": "b"}`)
	source.Fill("logs", 1)
	p := newCLI(t, db.URI).start("sync", source.URL, "--follow", "--exclude", "logs")
	await := func(want string) {
		t.Helper()
		const query = "MATCH (n WHERE NOT n:_Graphferry) WITH labels(n)[0] + n._id + coalesce(n.flag, '') AS n ORDER BY n RETURN collect(n)"
		eventually(t, "the graph is "+want, func() bool { return fmt.Sprint(db.Value(query)) == want })
	}
	p.awaitSaying("following changes")
	source.Insert("logs", `{"text": "of no interest"}`)
	source.Run(`{"delete": "ships", "deletes": [{"q": {"_id": 2}, "limit": 1}]}`)
	await("[Ship1]")
	if said := p.stderr.String(); strings.Contains(said, "again") {
		t.Errorf("a deletion has caused a copy:\n%s", said)
	}
	source.Insert("ships", `{"_id": 3, "name": "c", "flag": "red"}`)
	await("[Ship1 Ship3red]")
	source.Insert("ports", `{"_id": 7, "name": "d"}`)
	await("[Port7 Ship1 Ship3red]")

	// The job that is inferred after this is the same, and must not meet the same event again.
	source.Admin(fmt.Sprintf(`{"renameCollection": "%s.ports", "to": "%[1]s.harbours"}`, source.Name()))
	source.Admin(fmt.Sprintf(`{"renameCollection": "%s.harbours", "to": "%[1]s.ports"}`, source.Name()))
	source.Insert("ports", `{"_id": 8, "name": "e"}`)
	await("[Port7 Port8 Ship1 Ship3red]")
	stop(t, p).exits(exitInterrupted).says("in the field flag", "ports has its first documents")
}
