package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/rabbittest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

func TestEachCommandWarnsOfRowSecurity(t *testing.T) {
	source := sqltest.Postgres(t, `CREATE TABLE notes (id int PRIMARY KEY, done int); INSERT INTO notes SELECT generate_series(1, 10), 1;
		ALTER TABLE notes ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON notes USING (id > 3); GRANT SELECT ON notes TO PUBLIC`)
	db, url := neo4jtest.Empty(t), source.AsNewRole()
	c := newCLI(t, db.URI)
	const warning = "notes may be incomplete: row-level security"
	c.run(0, "read", url, "--table", "notes").says(warning)
	c.run(0, "import", url, "--types", "done:boolean").says(warning)
	c.run(0, "diff", url, "neo4j", "--types", "done:boolean").says(warning)
	if got := db.Value("MATCH (n:Note {done: true}) RETURN count(n)"); got != int64(7) {
		t.Errorf("got %v notes, want 7", got)
	}
}

func TestSyncOfAnAPIDeletesNothingAfterAPartialRead(t *testing.T) {
	var lastPage atomic.Value
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		page := `{"data": [{"id": 1}, {"id": 2}], "next": "more"}`
		if r.FormValue("cursor") != "" {
			page = lastPage.Load().(string)
		}
		_, _ = io.WriteString(w, page)
	}))
	defer api.Close()
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", fmt.Sprintf(`version: 1
sources: {users: {location: '%s', path: '$.data[*]', page_cursor: next}}
nodes: [{source: users, label: User, key: [id], delete: missing}]
`, api.URL))
	lastPage.Store(`{"data": [{"id": 3}]}`)
	c.run(exitDone, "run", "job.yaml")
	lastPage.Store(`{"data": null, "errors": [{"message": "the backend timed out"}]}`)
	c.run(exitFailed, "run", "job.yaml").says("the backend timed out")
	lastPage.Store(`{"data": [], "total": 3}`)
	c.run(exitFailed, "run", "job.yaml").says("counts 3 records and gave 2", "--allow-partial-read")
	db.WantCounts(3, 0)
	c.run(exitDone, "run", "job.yaml", "--allow-partial-read")
	db.WantCounts(2, 0)
}

func TestSyncOfInheritedTablesKeepsTheHeirs(t *testing.T) {
	source := sqltest.Postgres(t, `CREATE TABLE customers (id int PRIMARY KEY); INSERT INTO customers VALUES (1);
		CREATE TABLE payment (id int PRIMARY KEY, customer_id int REFERENCES customers);
		CREATE TABLE old (FOREIGN KEY (customer_id) REFERENCES customers) INHERITS (payment);
		CREATE TABLE cities (name text); CREATE TABLE capitals () INHERITS (cities);
		INSERT INTO payment VALUES (1, 1), (2, 1); INSERT INTO old VALUES (3, 1); INSERT INTO cities VALUES ('Wien'); INSERT INTO capitals VALUES ('Wien')`)
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.env = append(c.env, "GRAPHFERRY_CONNECTION_SHOP="+source.URL)
	c.write("job.yaml", strings.ReplaceAll(c.run(exitDone, "infer", "@shop").stdout, "\n    label:", "\n    delete: missing\n    label:"))
	c.run(exitDone, "run", "job.yaml")
	source.Run("DELETE FROM payment WHERE id = 2; INSERT INTO cities VALUES ('Graz')")
	c.run(exitDone, "run", "job.yaml")
	db.WantCounts(6, 2)
	c.run(exitDone, "diff", "@shop", "neo4j")
	if got := db.Value("RETURN COUNT { (:Payment:Old {id: 3}) } + COUNT { (:City:Capital) }"); got != int64(2) {
		t.Errorf("got %v heirs with both labels, want 2", got)
	}
}

func TestWrongStatementTakesNoMessage(t *testing.T) {
	q := rabbittest.New(t, map[string]any{"x-queue-type": "quorum", "x-delivery-limit": int32(0)})
	q.Publish(`{"id": 1}`)
	c := newCLI(t, neo4jtest.Empty(t).URI)
	c.write("job.yaml", fmt.Sprintf("version: 1\nsources: {q: {location: '%s', table: %s}}\nqueries: [{source: q, cypher: 'MERG (n)'}]\n", q.URL, q.Name))
	c.run(exitUsage, "iterate", q.URL, "--table", q.Name, "--cypher", "MERG (n)")
	c.run(exitUsage, "run", "job.yaml")
	if left := q.Take(); len(left) != 1 {
		t.Errorf("the queue holds %q", left)
	}
}
