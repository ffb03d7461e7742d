package main

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// shop is a PostgreSQL database of customers and their orders, which a job mirrors.
type shop struct {
	*arena
	db  *sql.DB
	url string
	// orders is how many orders it began with, and rounds how often it has been changed since.
	orders, rounds int
}

const shopTables = `
DROP TABLE IF EXISTS orders, customers;
CREATE TABLE customers AS
  SELECT id, 'Customer ' || id AS name, 'customer' || id || '@example.com' AS email,
    timestamptz '2024-01-01' + id * interval '1 second' AS updated_at
  FROM generate_series(1, %[1]d) id;
CREATE TABLE orders AS
  SELECT id, 1 + (id * 7919::bigint %% %[1]d)::int AS customer_id, id %% 1000 / 4::float8 AS total,
    (ARRAY['new', 'paid', 'sent'])[1 + id %% 3] AS status, timestamptz '2024-01-01' + id * interval '1 second' AS updated_at
  FROM generate_series(1, %[2]d) id;
ALTER TABLE customers ADD PRIMARY KEY (id);
ALTER TABLE orders ADD PRIMARY KEY (id);
CREATE INDEX ON customers (updated_at);
CREATE INDEX ON orders (updated_at);`

const shopJob = `version: 1
mirror: true
sources:
  customers: {location: %[1]q, table: customers, cursor: updated_at}
  orders: {location: %[1]q, table: orders, cursor: updated_at}
nodes:
  - {source: customers, label: Customer, key: [id], properties: [name, email, updated_at]}
  - {source: orders, label: Order, key: [id], properties: [total, status, updated_at]}
relationships:
  - {source: orders, type: PLACED, start: {label: Customer, key: {id: customer_id}}, end: {label: Order, key: [id]}}
`

// withShop starts PostgreSQL for the time of a measurement.
func (a *arena) withShop(measure func(*shop) error) (err error) {
	server, err := testserver.Start(a.ctx, sqltest.PostgresSpec())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	s := &shop{arena: a, url: sqltest.PostgresURL(server, "postgres")}
	s.db, err = sql.Open("pgx", s.url)
	if err != nil {
		return err
	}
	defer s.db.Close()
	return measure(s)
}

// fill makes the tables and the job.
func (s *shop) fill(scale float64, cursors bool) error {
	s.orders, s.rounds = int(500_000*scale), 0
	for _, script := range []string{fmt.Sprintf(shopTables, s.orders/10, s.orders), "VACUUM ANALYZE"} {
		if _, err := s.db.ExecContext(s.ctx, script); err != nil {
			return err
		}
	}
	job := fmt.Sprintf(shopJob, s.url)
	if !cursors {
		job = strings.ReplaceAll(job, ", cursor: updated_at", "")
	}
	return os.WriteFile(s.path("shop.yaml"), []byte(job), 0o600)
}

// change deletes 50 orders and gives 50 to another customer, all spread over the table.
func (s *shop) change() error {
	s.rounds++
	_, err := s.db.ExecContext(s.ctx, fmt.Sprintf(`
DELETE FROM orders WHERE id %% %[1]d = 2 * %[2]d;
UPDATE orders SET customer_id = 1 + customer_id %% %[3]d, updated_at = now() WHERE id %% %[1]d = 2 * %[2]d + 1`,
		s.orders/50, s.rounds, s.orders/10))
	return err
}

// verify compares the counts, and a sum over who placed which order.
func (s *shop) verify() error { return s.verifyBy("(c:Customer)-[:PLACED]->(o:Order)") }

func (s *shop) verifyBy(pattern string) error {
	var orders, sum int64
	err := s.db.QueryRowContext(s.ctx, "SELECT count(*), sum(id % 1009 * customer_id::bigint)::bigint FROM orders").Scan(&orders, &sum)
	if err != nil {
		return err
	}
	row, err := s.cypher("MATCH " + pattern + `
WITH count(*) AS placed, sum(o.id % 1009 * c.id) AS sum RETURN placed, sum, COUNT { (:Order) } AS orders`)
	if err != nil {
		return err
	}
	return expect("the orders, their relationships and the sum", [3]any{row["orders"], row["placed"], row["sum"]}, [3]any{orders, orders, sum})
}

func (s *shop) firstLoad(goal float64) side {
	load := s.ours(func() error { return s.wipe() }, s.verify, "run", "shop.yaml")
	load.name, load.goal = "its first load", goal
	return load
}

// resync needs a first load before it.
func (s *shop) resync() side { return s.ours(s.change, s.verify, "run", "shop.yaml") }

// syncChanges compares a mirror of 100 changes with the first load, with cursors and without.
func syncChanges(a *arena) error {
	return a.withShop(func(s *shop) error {
		for _, c := range []struct {
			work    string
			cursors bool
			goal    float64
		}{{"mirror, 100 changes", true, 10}, {"the same with no cursor", false, 3}} {
			if err := s.fill(a.scale, c.cursors); err != nil {
				return err
			}
			if _, err := s.firstLoad(0).time(); err != nil {
				return err
			}
			if err := a.compare(c.work, s.resync(), s.firstLoad(c.goal)); err != nil {
				return err
			}
		}
		return nil
	})
}

// syncGrowth mirrors 100 changes in ten times the rows, once.
func syncGrowth(a *arena) error {
	return a.withShop(func(s *shop) error {
		var seconds [2]float64
		var loadPeak int64
		for i, scale := range []float64{a.scale, 10 * a.scale} {
			if err := s.fill(scale, true); err != nil {
				return err
			}
			a.peak = 0
			_, err := s.firstLoad(0).time()
			if err != nil {
				return err
			}
			loadPeak, a.peak = a.peak, 0
			seconds[i], err = s.resync().time()
			if err != nil {
				return err
			}
		}
		a.results.note("mirror of 100 changes at scale 10, time", "10× at most", "%.1f× that at scale 1 (%.1f s against %.1f s)", seconds[1]/seconds[0], seconds[1], seconds[0])
		a.results.note("mirror at scale 10, memory", "640 MB at most", "%s for the changes, %s for the first load", megabytes(a.peak), megabytes(loadPeak))
		return nil
	})
}
