package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/workload"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// restaurantsInStores copies the workload's file to MongoDB, and from there to Elasticsearch.
func restaurantsInStores(t *testing.T, c *cli) (*mongotest.DB, *elastictest.Index, workload.Size) {
	db, index := mongotest.New(t), elastictest.Elasticsearch.New(t)
	size, err := workload.Restaurants(c.dir, 0.005)
	if err != nil {
		t.Fatal(err)
	}
	c.run(exitDone, "read", "restaurants.jsonl", "--to", db.URL, "--to-table", "restaurants", "--key", "restaurant_id")
	c.run(exitDone, "read", db.URL, "--table", "restaurants", "--to", index.URL, "--to-table", index.Name)
	return db, index, size
}

// restaurantsByID reads JSON Lines, and sets each row's _id apart.
func restaurantsByID(t *testing.T, lines string) (rows map[any]map[string]any, ids map[any]any) {
	rows, ids = map[any]map[string]any{}, map[any]any{}
	for line := range strings.Lines(lines) {
		value, err := jsonvalue.Parse([]byte(line))
		row, _ := value.(map[string]any)
		id := row["restaurant_id"]
		if err != nil || id == nil || rows[id] != nil {
			t.Fatalf("%s is no new restaurant (%v)", line, err)
		}
		rows[id], ids[id] = row, row["_id"]
		delete(row, "_id")
	}
	return rows, ids
}

func TestRowsKeepTheirValuesThroughEveryStore(t *testing.T) {
	c := newCLI(t)
	db, index, _ := restaurantsInStores(t, c)
	c.run(exitDone, "read", index.URL, "--table", index.Name, "--to", "rows.parquet")
	got, ids := restaurantsByID(t, c.run(exitDone, "read", "rows.parquet").stdout)
	want, _ := restaurantsByID(t, testfiles.Read(t, c.path("restaurants.jsonl")))
	if diff := cmp.Diff(want, got); diff != "" || len(want) != 500 {
		t.Errorf("the %d rows differ (-file +copy):\n%.3000s", len(want), diff)
	}

	// Back in MongoDB, each row finds the document that it came from.
	c.run(exitDone, "read", "rows.parquet", "--to", db.URL, "--to-table", "restaurants", "--key", "_id")
	_, again := restaurantsByID(t, c.run(exitDone, "read", db.URL, "--table", "restaurants", "--query", `{"_id": {"$type": "objectId"}}`).stdout)
	if diff := cmp.Diff(again, ids); diff != "" {
		t.Errorf("the ids differ:\n%.3000s", diff)
	}
}

func TestStoresGiveTheSameGraphAsTheFile(t *testing.T) {
	neo4j := neo4jtest.Empty(t)
	c := newCLI(t, neo4j.URI)
	db, index, size := restaurantsInStores(t, c)
	const file = "location: restaurants.jsonl"
	job := testfiles.Read(t, testfiles.Fixture(t, "workloads/restaurants.yaml"))
	c.write("file.yaml", job)
	c.run(exitDone, "run", "file.yaml", "--to", "graph.jsonl")
	for url, table := range map[string]string{db.URL: "restaurants", index.URL: index.Name} {
		c.write("store.yaml", strings.Replace(job, file, "location: '"+url+"'\n    table: "+table, 1))
		neo4j.Wipe()
		c.run(exitDone, "run", "store.yaml")
		neo4j.WantCounts(size.Nodes, size.Relationships)
		c.run(exitDone, "diff", "graph.jsonl", "neo4j")
	}
}

func TestMongoDBValuesIgnoreTheMachinesZone(t *testing.T) {
	db, c := mongotest.New(t), newCLI(t)
	db.Insert("c", `{"_id": 1, "at": {"$date": "2024-03-31T01:30:00Z"}, "ref": {"$oid": "5f1d7a3b9c8e4a0012345678"}, "a": null}`)
	const want = `{"_id":1,"at":"2024-03-31T01:30:00Z","ref":"5f1d7a3b9c8e4a0012345678","a":null}` + "\n"
	c.env = append(slices.Clip(c.env), "TZ=Pacific/Chatham")
	if got := c.run(exitDone, "read", db.URL, "--table", "c").stdout; got != want {
		t.Errorf("got %s", got)
	}
}

func TestRefusedDocumentsAreRejects(t *testing.T) {
	db, index, c := mongotest.New(t), elastictest.Elasticsearch.New(t), newCLI(t)
	c.write("rows.jsonl", `{"_id": "a"}`+"\n"+`{"_id": "a"}`+"\n"+`{"_id": "b"}`+"\n")
	for scheme, url := range map[string]string{"mongodb": db.URL, "elasticsearch": index.URL} {
		c.run(exitRejected, "read", "rows.jsonl", "--to", url, "--to-table", index.Name, "--rejects", scheme+".jsonl")
		rejects, stored := testfiles.Read(t, c.path(scheme+".jsonl")), c.run(exitDone, "read", url, "--table", index.Name).stdout
		if !strings.Contains(rejects, "rows.jsonl:2") || stored != `{"_id":"a"}`+"\n"+`{"_id":"b"}`+"\n" {
			t.Errorf("%s has %s and the rejects %s", scheme, stored, rejects)
		}
	}
}
