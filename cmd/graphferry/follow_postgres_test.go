package main

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

const everyKindOfTable = `CREATE TABLE countries (id int PRIMARY KEY, code char(2) UNIQUE);
CREATE TABLE customers (id int PRIMARY KEY, name text, country char(2) REFERENCES countries (code), bio text, card text);
CREATE TABLE orders (id int PRIMARY KEY, customer_id int REFERENCES customers ON UPDATE CASCADE, n int, twice int GENERATED ALWAYS AS (2 * n) STORED) PARTITION BY RANGE (id);
CREATE TABLE orders_1 PARTITION OF orders FOR VALUES FROM (0) TO (1000);
CREATE TABLE likes (customer_id int REFERENCES customers ON UPDATE CASCADE, country_id int REFERENCES countries ON UPDATE CASCADE, PRIMARY KEY (customer_id, country_id));
CREATE TABLE scratch_1 (n int);
CREATE TABLE steps (id int PRIMARY KEY);
INSERT INTO countries VALUES (1, 'at'), (2, 'be');
INSERT INTO customers SELECT n, 'Ada', 'at', (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 400) i), 'card' FROM generate_series(1, 3) n;
INSERT INTO orders SELECT n, 1, n FROM generate_series(1, 150) n;
INSERT INTO likes VALUES (1, 1), (2, 2)`

// stopFollowing returns once the server has let go of the run's slot.
func stopFollowing(t *testing.T, p *process, source *sqltest.DB) {
	t.Helper()
	stop(t, p)
	eventually(t, "the slot is free", func() bool {
		return source.Count("SELECT count(active_pid) FROM pg_replication_slots WHERE database = current_database()") == 0
	})
}

func TestSyncFollowsPostgres(t *testing.T) {
	db := neo4jtest.Empty(t)
	shop := sqltest.Postgres(t, everyKindOfTable)
	c := newCLI(t, db.URI)
	const madeInSource = "SELECT (SELECT count(*) FROM pg_publication) + count(*) FROM pg_replication_slots WHERE database = current_database()"
	const exclude = "--exclude=scratch_*,customers.card"
	step := 0
	change := func(script string) {
		t.Helper()
		shop.Run(script)
		step++
		shop.Run("INSERT INTO steps VALUES ($1)", step)
		eventually(t, "the graph has: "+script, func() bool { return db.Value("MATCH (s:Step) RETURN count(s)") == int64(step) })
	}
	wantEqual := func() {
		t.Helper()
		eventually(t, "diff finds no difference", func() bool {
			return c.start("diff", shop.URL, "neo4j", "--no-schema", exclude).wait().code == exitDone
		})
	}

	c.run(exitUsage, "sync", shop.URL, "--follow").says("public.scratch_1 has no key")
	p := c.start("sync", shop.URL, "--follow", exclude)
	p.awaitSaying("following changes")
	change("CREATE TABLE scratch_2 (n int); UPDATE orders SET customer_id = 2, n = 7 WHERE id = 1; UPDATE customers SET id = 9, country = 'be' WHERE id = 1")
	change("UPDATE countries SET id = 5 WHERE id = 1; DELETE FROM likes WHERE customer_id = 2; DELETE FROM orders WHERE id = 2")
	wantEqual()
	c.run(exitDone, "status").prints("retained log")
	c.run(exitFailed, "unfollow", shop.URL).says("another run")
	if strings.Contains(p.stderr.String(), "again") {
		t.Errorf("changes caused a new copy:\n%s", &p.stderr)
	}

	change(`ALTER TABLE customers RENAME name TO title; ALTER TABLE customers ADD tier int DEFAULT 1; ALTER TABLE orders DROP twice;
		CREATE TABLE orders_2 PARTITION OF orders DEFAULT; INSERT INTO orders VALUES (2000, 3);
		CREATE TABLE refunds (id int PRIMARY KEY, order_id int REFERENCES orders); INSERT INTO refunds VALUES (1, 2000)`)
	p.awaitSaying("has been altered")
	wantEqual()

	shop.Run("TRUNCATE orders CASCADE")
	p.wait().exits(exitFailed).says("created the replication slot", "created the publication", "--allow-mass-delete")
	if db.Value("MATCH (o:Order) RETURN count(o)") != int64(150) {
		t.Error("the guard let orders go")
	}
	p = c.start("sync", shop.URL, "--follow", exclude, "--allow-mass-delete")
	change("INSERT INTO orders VALUES (3, 3)")
	wantEqual()
	stopFollowing(t, p, shop)

	c.run(exitDone, "status").prints("graphferry unfollow")
	c.run(exitDone, "unfollow", shop.URL, "--name", "another").says("removed nothing", "--all removes it too")
	c.run(exitDone, "unfollow", shop.URL).says("removed the replication slot graphferry_", "removed the publication graphferry_")
	status := c.run(exitDone, "status").stdout
	if shop.Count(madeInSource) != 0 || strings.Contains(status, "retained log") || strings.Contains(status, "another") {
		t.Errorf("something is left in the source, or in the status:\n%s", status)
	}
}

func TestJobFollowsPostgresThroughItsOwnNames(t *testing.T) {
	db := neo4jtest.Empty(t)
	shop := sqltest.Postgres(t, everyKindOfTable)
	c := newCLI(t, db.URI)
	c.write("job.yaml", `version: 1
sources: {countries: {location: "`+shop.URL+`", table: countries, slot: `+shop.Name+`, publication: to_neo4j}}
nodes: [{source: countries, label: Country, key: [id], properties: [code], delete: missing}]`)
	p := c.start("run", "job.yaml", "--follow")
	p.awaitSaying("following changes")
	shop.Run("UPDATE countries SET id = 7 WHERE id = 2")
	eventually(t, "the key has changed", func() bool { return db.Value("MATCH (c:Country) RETURN sum(c.id)") == int64(8) })
	stopFollowing(t, p, shop)
	newCLI(t).run(exitDone, "unfollow", c.path("job.yaml"), "--all", "--json").prints("the replication slot "+shop.Name, "the publication to_neo4j")
}
