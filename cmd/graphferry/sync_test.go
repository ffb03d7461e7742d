package main

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

const shopTables = `CREATE TABLE customers (id int PRIMARY KEY, name text, card text);
CREATE TABLE orders (id int PRIMARY KEY, customer_id int REFERENCES customers, total int);
CREATE TABLE visits (customer_id int REFERENCES customers, page text);
INSERT INTO customers VALUES (1, 'Ada', 'card-1'), (2, 'Bo', 'card-2'), (3, 'Cy', 'card-3');
INSERT INTO orders VALUES (10, 1, 5), (11, 1, 6), (12, 2, 7);
INSERT INTO visits VALUES (1, 'home'), (1, 'home'), (2, 'cart')`

func TestSyncKeepsTheGraphEqualToPostgres(t *testing.T) {
	db := neo4jtest.Empty(t)
	shop := sqltest.Postgres(t, shopTables)
	c := newCLI(t, db.URI)
	c.run(exitDone, "sync", shop.URL, "--dry-run").prints("would create 3 Customer nodes")
	c.run(exitDone, "sync", shop.URL)
	db.WantCounts(9, 6)
	if again := c.run(exitDone, "sync", shop.URL, "--json").summary(); again.Committed != 0 {
		t.Errorf("a sync of the same data writes: %+v", again)
	}
	for _, step := range []struct {
		change, says string
	}{
		{"UPDATE orders SET customer_id = 3 WHERE id = 10; UPDATE customers SET name = NULL WHERE id = 2", ""},
		{"DELETE FROM orders WHERE id = 11; DELETE FROM visits WHERE ctid = (SELECT min(ctid) FROM visits); UPDATE visits SET page = 'pay' WHERE page = 'cart'", ""},
		{"ALTER TABLE customers ADD tier text DEFAULT 'basic'", "tier"},
		{"CREATE TABLE refunds (id int PRIMARY KEY, order_id int REFERENCES orders); INSERT INTO refunds VALUES (1, 12)", "Refund"},
		{"ALTER TABLE orders DROP total", "total"},
		{"DROP TABLE refunds", "Refund"},
	} {
		shop.Run(step.change)
		c.run(exitFailed, "diff", shop.URL, "neo4j", "--no-schema")
		c.run(exitDone, "sync", shop.URL).says(step.says)
		c.run(exitDone, "diff", shop.URL, "neo4j", "--no-schema") // A dropped table leaves its constraint.
	}

	c.run(exitDone, "sync", shop.URL, "--exclude", "customers.card")
	c.run(exitDone, "diff", shop.URL, "neo4j", "--no-schema", "--exclude", "customers.card")
	status := c.run(exitDone, "status").prints("sync postgres://").stdout
	if strings.Count(status, "last run") != 1 || strings.Contains(status, sqltest.Password) {
		t.Errorf("want one job, and no password:\n%s", status)
	}
}

func TestSyncMakesAMirrorOfAJobOrOfFiles(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", "version: 1\nsources: {in: {location: ports.csv}}\nnodes: [{source: in, label: Harbour, key: [code]}]")
	for _, source := range []string{"job.yaml", "ports.csv"} {
		db.Wipe()
		c.write("ports.csv", "code,name\nKEL,Kiel\nOSL,Oslo\nHAM,Hamburg\n")
		c.run(exitDone, "sync", source)
		db.WantCounts(3, 0)
		c.write("ports.csv", "code,name\nKEL,Kiel\nOSL,Oslo\n")
		c.run(exitDone, "sync", source)
		db.WantCounts(2, 0)
	}
}

func TestInferPrintsTheJobThatSyncRuns(t *testing.T) {
	db := neo4jtest.Empty(t)
	shop := sqltest.SQLite(t, shopTables)
	c := newCLI(t, db.URI)
	printed := c.run(exitDone, "infer", "--sync", shop.URL, "--exclude", "*.card").prints("\nmirror: true\n", "row_key: _row", "omit: [card]").stdout
	if strings.Contains(printed, "cursor:") {
		t.Errorf("a cursor is guessed:\n%s", printed)
	}
	c.write("job.yaml", printed)
	c.run(exitDone, "run", "job.yaml")
	byJob := graphtest.Snapshot(t, db.DB)
	db.Wipe()
	c.run(exitDone, "sync", shop.URL, "--exclude", "*.card")
	graphtest.Equal(t, graphtest.Snapshot(t, db.DB), byJob)

	db.Run("MATCH (c:Customer {id: 1}) SET c:Loyal, c.rank = 1 CREATE (c)-[:LIKES]->(:Topic)")
	c.run(exitDone, "diff", "job.yaml", "neo4j").says("Customer.rank")
	db.Run("MATCH (c:Customer {id: 1}) SET c.name = 'Eve'")
	c.run(exitFailed, "diff", "job.yaml", "neo4j").prints("Eve")
}

func TestWrongUsageOfSyncIsRefusedBeforeConnecting(t *testing.T) {
	c := newCLI(t)
	c.env = append(c.env, "GRAPHFERRY_CONNECTION_ORDERS=amqp://")
	c.write("ports.csv", "code\nKEL\n")
	c.write("graph.jsonl", `{"type": "node", "id": "1", "labels": ["Port"]}`)
	c.write("job.yaml", "version: 1\nsources: {in: {location: ports.csv}}\nnodes: [{source: in, label: Port, mode: create}]")
	c.run(exitUsage, "sync", "job.yaml").says("job.yaml:3", "mode: create")
	c.run(exitUsage, "sync", "job.yaml", "--exclude", "in").says("job.yaml is a job")
	c.run(exitUsage, "sync", "ports.csv", "--limit", "1").says("--limit")
	c.run(exitUsage, "sync", "@orders").says("is a queue")
	c.run(exitUsage, "sync", "graph.jsonl").says("graphferry import")
	c.run(exitUsage, "import", "job.yaml").says("graphferry run")
}

func TestASecondImportOfADatabaseNamesSync(t *testing.T) {
	db := neo4jtest.Empty(t)
	shop := sqltest.SQLite(t, shopTables)
	c := newCLI(t, db.URI)
	db.Run("CREATE (:Topic)")
	if first := c.run(exitDone, "import", shop.URL); strings.Contains(first.stderr, "graphferry sync") {
		t.Errorf("the first import warns:\n%s", first.stderr)
	}
	shop.Run("UPDATE orders SET customer_id = 3 WHERE id = 10")
	c.run(exitDone, "import", shop.URL).says("warning: ", "Customer", "graphferry sync")
	db.WantCounts(10, 7)
	c.run(exitDone, "sync", shop.URL)
	db.WantCounts(10, 6)
}

func TestASyncOnAScheduleFindsNewTables(t *testing.T) {
	db := neo4jtest.Empty(t)
	shop := sqltest.Postgres(t, "CREATE TABLE ports (id int PRIMARY KEY); INSERT INTO ports VALUES (1)")
	p := newCLI(t, db.URI).start("sync", shop.URL, "--every", "200ms")
	p.awaitSaying("done in")
	shop.Run("CREATE TABLE ships (id int PRIMARY KEY, port int REFERENCES ports); INSERT INTO ships VALUES (1, 1)")
	eventually(t, "the new table has arrived", func() bool { return db.Value("RETURN COUNT { (:Ship)-->(:Port) }") == int64(1) })
	stop(t, p).exits(exitDone)
	db.WantCounts(2, 1)
}
