package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"
)

// apocChanges has a statement for each kind of change. APOC works on a copy of the graph, whose names end in Copy.
var apocChanges = []struct{ kind, statement string }{
	{"renamed", `MATCH (c:CustomerCopy {id: toInteger(row.id)}) SET c.name = row.text, c.updated_at = datetime(row.at)`},
	{"updated", `MATCH (o:OrderCopy {id: toInteger(row.id)}) SET o.total = toFloat(row.total), o.status = row.text, o.updated_at = datetime(row.at)`},
	{"moved", `MATCH (o:OrderCopy {id: toInteger(row.id)})<-[old:PLACEDCopy]-() MATCH (c:CustomerCopy {id: toInteger(row.customer)})
DELETE old CREATE (c)-[:PLACEDCopy]->(o) SET o.updated_at = datetime(row.at)`},
	{"deleted", `MATCH (o:OrderCopy {id: toInteger(row.id)}) DETACH DELETE o`},
	{"inserted", `MATCH (c:CustomerCopy {id: toInteger(row.customer)})
CREATE (c)-[:PLACEDCopy]->(:OrderCopy {id: toInteger(row.id), total: toFloat(row.total), status: row.text, updated_at: datetime(row.at)})`},
}

// backlog is the changes that were made while nobody followed. Both sides apply each one, in either order.
type backlog struct {
	*shop
	changes int
	// turns counts the sides that have had their turn, and lastOrder is in the last transaction.
	turns     int
	lastOrder int64
}

// followCatchUp times a process from its start until the last change is in the graph.
func followCatchUp(a *arena) error {
	return a.withFollowedShop(a.scale, func(s *shop) error {
		if err := s.following("shop.yaml", func(*follower) error { return nil }); err != nil {
			return err
		}
		if err := s.loadCopy(); err != nil {
			return err
		}
		changes := int(100_000 * a.scale)
		b := &backlog{shop: s, changes: changes / 4}
		for _, warmUp := range []side{b.ours(), b.apoc()} {
			if _, err := warmUp.time(); err != nil {
				return err
			}
		}
		b.changes = changes
		return a.compare("catching up on 100,000 changes", b.ours(), b.apoc())
	})
}

func (s *shop) loadCopy() error {
	job, err := os.ReadFile(s.path("shop.yaml"))
	if err != nil {
		return err
	}
	names := strings.NewReplacer("Customer", "CustomerCopy", "Order", "OrderCopy", "PLACED", "PLACEDCopy", "mirror: true\n", "")
	if err := os.WriteFile(s.path("copy.yaml"), []byte(names.Replace(string(job))), 0o600); err != nil {
		return err
	}
	_, err = s.graphferry("run", "copy.yaml")
	return err
}

// prepare makes the next changes once both sides have had the last, and writes them to a file for each kind.
func (b *backlog) prepare() error {
	b.turns++
	if b.turns%2 == 0 {
		return nil
	}
	files := map[string][]byte{}
	for range b.changes / changesPerCommit {
		changes, err := b.commitMixed()
		if err != nil {
			return err
		}
		for _, c := range changes {
			files[c.kind] = fmt.Appendf(files[c.kind], "%d,%d,%g,%s,%s\n", c.id, c.customer, c.total, c.text, c.at.UTC().Format(time.RFC3339Nano))
		}
		b.lastOrder = newestOrder(changes)
	}
	for _, apoc := range apocChanges {
		text := "id,customer,total,text,at\n" + string(files[apoc.kind])
		if err := os.WriteFile(b.path(apoc.kind+".csv"), []byte(text), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func (b *backlog) ours() side {
	var f *follower
	return side{
		name: "graphferry", prepare: b.prepare,
		run: func() (err error) {
			f, err = b.startFollower("shop.yaml")
			if err != nil {
				return err
			}
			if err := f.awaitCaughtUp(b.lastOrder); err != nil {
				return errors.Join(err, f.stop())
			}
			return nil
		},
		verify: func() error {
			err := b.verifyValues("")
			return errors.Join(err, f.stop())
		},
	}
}

// awaitCaughtUp waits for the last order and its relationship, and for the counts, since a large window is no one transaction.
func (f *follower) awaitCaughtUp(lastOrder int64) error {
	if err := f.awaitOrder(lastOrder, true, 20*time.Millisecond); err != nil {
		return err
	}
	// Each transaction deletes as many orders as it inserts.
	return f.await(20*time.Millisecond, 10*time.Minute, func() error {
		row, err := f.cypher("RETURN COUNT { (:Order) } AS orders, COUNT { ()-[:PLACED]->() } AS placed")
		if err != nil {
			return err
		}
		return expect("the orders and their relationships", [2]any{row["orders"], row["placed"]}, [2]any{int64(f.orders), int64(f.orders)})
	})
}

func (b *backlog) apoc() side {
	var statements []string
	for _, apoc := range apocChanges {
		// In parallel, the changes of relationships deadlock. The customers are one batch.
		statements = append(statements, fmt.Sprintf(
			`CALL apoc.periodic.iterate("LOAD CSV WITH HEADERS FROM 'file:///%s.csv' AS row RETURN row", "%s", {batchSize: 10000, parallel: %t})`,
			apoc.kind, apoc.statement, apoc.kind == "updated"))
	}
	return b.statements("apoc.periodic.iterate over just those, from CSV", 1, b.prepare, func() error { return b.verifyValues("Copy") }, statements...)
}
