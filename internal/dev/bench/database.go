package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"

	"github.com/jackc/pgx/v5/pgconn"
)

// database compares importing PostgreSQL in one command with copying its tables to CSV and loading those with APOC.
func database(a *arena) error {
	return a.withShop(func(s *shop) error {
		if err := s.fill(a.scale, false); err != nil {
			return err
		}
		if _, err := s.db.ExecContext(s.ctx, "ALTER TABLE orders ADD FOREIGN KEY (customer_id) REFERENCES customers"); err != nil {
			return err
		}
		empty := func() error {
			return a.wipe("CREATE CONSTRAINT FOR (c:Customer) REQUIRE c.id IS UNIQUE", "CREATE CONSTRAINT FOR (o:Order) REQUIRE o.id IS UNIQUE")
		}
		verify := func() error { return s.verifyBy("(c:Customer)<--(o:Order)") }
		ours := a.ours(empty, verify, "import", s.url)
		apoc := side{name: "COPY to CSV, and then APOC", goal: 2.5, prepare: empty, verify: verify, run: s.copyAndLoad}
		return a.compare("a SQL database in one command", ours, apoc)
	})
}

func (s *shop) copyAndLoad() error {
	for _, table := range []string{"customers", "orders"} {
		if err := s.copyOut(table); err != nil {
			return err
		}
	}
	iterate := func(table, statement string, parallel bool) string {
		return fmt.Sprintf(`CALL apoc.periodic.iterate("LOAD CSV WITH HEADERS FROM 'file:///%s.csv' AS row RETURN row", "%s", {batchSize: 10000, parallel: %t})`,
			table, statement, parallel)
	}
	const updatedAt = "updated_at = datetime(replace(row.updated_at, ' ', 'T'))"
	_, err := s.cypher(
		iterate("customers", "MERGE (c:Customer {id: toInteger(row.id)}) SET c.name = row.name, c.email = row.email, c."+updatedAt, true),
		iterate("orders", "MERGE (o:Order {id: toInteger(row.id)}) SET o.customer_id = toInteger(row.customer_id), o.total = toFloat(row.total), o.status = row.status, o."+updatedAt, true),
		iterate("orders", "MATCH (o:Order {id: toInteger(row.id)}), (c:Customer {id: toInteger(row.customer_id)}) MERGE (o)-[:HAS_CUSTOMER]->(c)", false))
	return err
}

func (s *shop) copyOut(table string) error {
	conn, err := pgconn.Connect(s.ctx, s.url)
	if err != nil {
		return err
	}
	defer conn.Close(s.ctx)
	file, err := os.Create(s.path(table + ".csv"))
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	_, err = conn.CopyTo(s.ctx, out, "COPY "+table+" TO STDOUT CSV HEADER")
	return errors.Join(err, out.Flush(), file.Close())
}
