package main

import (
	"os"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func writeShop(c *cli) {
	c.t.Helper()
	testserver.Need(c.t, os.Mkdir(c.path("shop"), 0o755))
	c.write("shop/customers.csv", "id,name\n1,Ada\n2,Bo\n")
	c.write("shop/visits.csv", "customer_id,page\n1,home\n1,home\n")
	c.write("shop/orders.jsonl", `{"id": 7, "type": "web", "customer_id": 2, "lines": [{"sku": "A"}, {"sku": "B"}]}`+"\n")
}

func TestImportAFolderOfTables(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	writeShop(c)
	importTwice(c, db, "shop", 7, 5)

	// An export that lands among the tables is not taken for one.
	c.run(0, "export", "--from", "shop", "shop/graph.jsonl")
	c.run(0, "diff", "shop/graph.jsonl", "shop").says("left out, since they are no tables")

	db.Wipe()
	c.run(0, "import", "shop/customers.csv", "shop/orders.jsonl")
	db.WantCounts(5, 3)
	db.Wipe()
	importTwice(c, db, "shop/orders.jsonl", 3, 2)
}

func TestSyncFollowsFilesThatChange(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	writeShop(c)
	c.run(0, "sync", "shop")
	c.write("shop/visits.csv", "customer_id,page\n2,home\n")
	c.write("shop/orders.jsonl", `{"id": 7, "customer_id": 1, "lines": [{"sku": "B"}]}`+"\n")
	c.run(0, "sync", "shop")
	db.WantCounts(5, 3)
	c.run(0, "diff", "shop", "neo4j")
	if err := os.Remove(c.path("shop/visits.csv")); err != nil {
		t.Fatal(err)
	}
	c.run(0, "sync", "shop").says("gone from the source")
	db.WantCounts(4, 2)

	c.write("shop/visits.csv", "customer_id,page\n2,home\n")
	db.Wipe()
	c.run(0, "sync", "shop/customers.csv", "shop/visits.csv")
	db.WantCounts(3, 1)
}

func TestImportNorthwindFromItsFiles(t *testing.T) {
	folder := testfiles.Outside(t, "sql/northwind-csv")
	db := neo4jtest.Empty(t)
	importTwice(newCLI(t, db.URI), db, folder, 1104, 4909)
}

func TestModelsOfDataImporterRunOnAServer(t *testing.T) {
	models := testfiles.Outside(t, "importer")
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", c.run(0, "infer", models+"/graphrag-ebook/neo4j_importer_model_Mac_ix.json").stdout)
	c.run(0, "run", "job.yaml")
	if filings := db.Value("MATCH (:Company)-[:FILED]->(d:Document) RETURN count(d)"); filings != int64(9) { // The tenth is of a company that nobody holds.
		t.Errorf("got %v filings", filings)
	}

	c.write("model.json", testfiles.Read(t, models+"/graph-spec/vector-embeddings.json"))
	c.write("document.csv", "documentid,embedding,legacyembedding\n1,\"[0.5, 1]\",\n")
	c.write("job.yaml", c.run(0, "infer", "model.json").stdout)
	c.run(0, "run", "job.yaml")
	if name := db.Value("SHOW VECTOR INDEXES YIELD name"); name != "document_embedding" {
		t.Errorf("the vector index is %v", name)
	}
}

func TestImportAMongoDBDatabase(t *testing.T) {
	source := mongotest.New(t)
	const ada = `{"$oid": "65f000000000000000000001"}`
	source.Insert("users", `{"_id": `+ada+`, "name": "Ada"}`)
	source.Insert("notes", `{"by": `+ada+`}`, `{"by": `+ada+`}`)
	db := neo4jtest.Empty(t)
	importTwice(newCLI(t, db.URI), db, source.URL, 3, 2)
}

func TestWhatIsNoTableIsNotImportedAsOne(t *testing.T) {
	c := newCLI(t)
	writeShop(c)
	c.run(0, "export", "--from", "shop", "tables", "--format", "admin-csv")
	c.run(0, "export", "--from", "shop", "graph.jsonl")
	testserver.Need(t, os.Remove(c.path("tables/import.args")))
	c.write("notes.md", "# Notes\n")
	c.write("model.json", `{"version": "3.0.0", "graphSchemaRepresentation": {}}`)
	for source, want := range map[string]string{
		"tables":     "nor one for neo4j-admin with an import.args",
		"notes.md":   "neither the name nor the content",
		"model.json": "graphferry infer model.json > job.yaml",
	} {
		c.run(2, "export", "--from", source, "out.jsonl").says(want)
	}
	c.run(2, "export", "--from", "graph.jsonl", "out.jsonl", "--delimiter", ";").says("--delimiter applies to tables")
	c.stdin = `{"id": 1}` + "\n"
	c.run(2, "export", "--from", "-", "out.jsonl").says("save them to a file")
}

func TestTheManualOfInferIsTrue(t *testing.T) { replayPage(t, newCLI(t), "infer.md") }
