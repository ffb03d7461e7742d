package main

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// exported returns the graph of a location as JSON Lines, and the outcome.
func exported(c *cli, code int, location string, flags ...string) outcome {
	c.t.Helper()
	return c.run(code, append([]string{"export", "-", "--format", "jsonl", "--from", location}, flags...)...)
}

// lacks fails the test if stdout holds one of the texts.
func (o outcome) lacks(texts ...string) outcome {
	o.t.Helper()
	for _, text := range texts {
		if strings.Contains(o.stdout, text) {
			o.t.Errorf("stdout holds %q:\n%s", text, o.stdout)
		}
	}
	return o
}

func TestExcludeLeavesOutTablesAndColumns(t *testing.T) {
	shop := sqltest.SQLite(t, shopTables, "CREATE TABLE card (id int PRIMARY KEY); INSERT INTO card VALUES (1)").URL
	c := newCLI(t)
	exported(c, exitDone, shop, "--exclude", "VIS*,*.card").says("excluded: customers.card, visits").
		prints(`"Card"`, `"Order"`, "Ada").lacks("Visit", "card-1")
	exported(c, exitDone, shop, "--exclude", "main.customers").says("stays a property").prints(`"customer_id":1`).lacks(`"Customer"`)
	exported(c, exitDone, shop, "--exclude", "visits", "--exclude", "main.orders.customer_id").says("gives no relationship").
		prints(`"Order"`).lacks("customer_id", `"type":"relationship"`)
	for pattern, says := range map[string]string{
		"customers.crad": "matches no table",
		"customers.id":   "in the table's key",
		"visits.*":       "exclude the table itself",
		"*":              "leaves no table",
	} {
		exported(c, exitUsage, shop, "--exclude", pattern).says(says)
	}

	c.write("ports.csv", "code,fee\nKEL,dear\n")
	exported(c, exitDone, "ports.csv", "--exclude", "ports.fee").prints("KEL").lacks("dear")
	c.write("graph.jsonl", exported(c, exitDone, shop).stdout)
	exported(c, exitUsage, "graph.jsonl", "--exclude", "visits").says("--exclude")
	exported(c, exitUsage, "neo4j", "--exclude", "visits").says("--exclude")
	c.run(exitUsage, "read", shop, "--table", "customers", "--omit", "crad").says(`did you mean "card"`)
}

// TestAnExcludedColumnIsNeverRead uses a login that has no right to it. badges has no key, so a lookup digests its rows.
func TestAnExcludedColumnIsNeverRead(t *testing.T) {
	db := neo4jtest.Empty(t)
	staff := sqltest.Postgres(t, `CREATE TABLE badges (code text UNIQUE, pin text);
CREATE TABLE people (id int PRIMARY KEY, badge text REFERENCES badges (code), salary int);
CREATE TABLE interns (school text) INHERITS (people);
CREATE TABLE audit (what text);
INSERT INTO badges VALUES ('a', '1234'); INSERT INTO people VALUES (1, 'a', 90); INSERT INTO interns VALUES (2, NULL, 10, 'Kiel')`)
	staff.Run("GRANT SELECT (code) ON badges TO PUBLIC; GRANT SELECT (id, badge) ON people TO PUBLIC; GRANT SELECT (id, badge, school) ON interns TO PUBLIC")
	login := staff.AsNewRole()
	c := newCLI(t, db.URI)
	const exclude = "--exclude=audit,badges.pin,people.salary"
	c.run(exitFailed, "import", login, "--exclude=audit,badges.pin").says("permission denied")
	c.run(exitDone, "import", login, exclude)
	db.WantCounts(3, 1)
	c.run(exitDone, "diff", login, "neo4j", exclude)
}
