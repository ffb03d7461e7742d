package graphferry_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func TestANameKeepsNoPasswordAndAnEarlierRunUnderItCarriesOn(t *testing.T) {
	const given, public = "postgres://ada:hunter2@db/shop", "postgres://ada:***@db/shop"
	db := configuredServer(t)
	wantStored := func(name string) {
		t.Helper()
		jobs, err := neo4j.Status(t.Context(), db.DB)
		if err != nil || len(jobs) != 1 || !strings.HasPrefix(jobs[0].Name, public+" #") {
			t.Fatalf("the status is %+v, %v", jobs, err)
		}
		others := db.Value("MATCH (n:_Graphferry) WHERE NOT n.job STARTS WITH $name RETURN count(n)", "name", name)
		if others != int64(0) {
			t.Fatalf("%v nodes have another name than %s", others, name)
		}
	}
	storeAsTheFirstRelease := func() { db.Run("MATCH (n:_Graphferry) SET n.job = replace(n.job, '***', 'hunter2')") }
	inFolder(t, map[string]string{"in.jsonl": `{"n": 1}` + "\n" + `{"n": 0}`})
	options := graphferry.IterateOptions{WriteOptions: graphferry.WriteOptions{Name: given, BatchSize: 1}}
	iterate := func() graphferry.Result {
		result, err := graphferry.Iterate(t.Context(), "in.jsonl", neo4j.Statement{Cypher: "CREATE (:N {n: 1 / row.n})"}, options)
		if err == nil {
			t.Fatal("the second row did not fail")
		}
		return result
	}
	iterate()
	wantStored(public)

	storeAsTheFirstRelease()
	wantStored(given)
	if iterate().Resumed != 1 {
		t.Error("the run did not carry on")
	}
	wantStored(public)
	db.WantCounts(1, 0)

	for _, name := range []string{given, public} {
		iterate()
		storeAsTheFirstRelease()
		suffix := db.Value("MATCH (n:_Graphferry) RETURN DISTINCT right(n.job, 10)").(string)
		check(t, neo4j.Forget(t.Context(), db.DB, name+suffix))
		if db.Value("MATCH (n:_Graphferry) RETURN count(n)") != int64(0) {
			t.Errorf("forgetting %s left bookkeeping", name)
		}
	}
}
