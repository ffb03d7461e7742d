package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	changesPerCommit = 10
	commitInterval   = 10 * time.Millisecond
	lookInterval     = 10 * time.Millisecond
)

// mixedCommit changes one customer, updates three orders, moves two, deletes two and inserts two. $1 counts the
// transactions, and $2 is the first number of orders. The prime spreads the rows over the table, and takes each only once.
const mixedCommit = `
WITH picked AS (SELECT i, 1 + ($1::bigint * 7 + i) * 7919 % $2::bigint AS id FROM generate_series(0, 6) i),
renamed AS (UPDATE customers SET name = 'Renamed ' || $1::bigint, updated_at = now() WHERE id = 1 + $1::bigint * 7919 % ($2::bigint / 10) RETURNING *),
updated AS (UPDATE orders SET total = total + 1, status = 'paid', updated_at = now() WHERE id = ANY (ARRAY(SELECT id FROM picked WHERE i < 3)) RETURNING *),
moved AS (UPDATE orders SET customer_id = 1 + customer_id % ($2::bigint / 10), updated_at = now() WHERE id = ANY (ARRAY(SELECT id FROM picked WHERE i IN (3, 4))) RETURNING *),
deleted AS (DELETE FROM orders WHERE id = ANY (ARRAY(SELECT id FROM picked WHERE i > 4)) RETURNING *),
inserted AS (INSERT INTO orders SELECT $2::bigint + 2 * $1::bigint + i, 1 + id % ($2::bigint / 10), 10, 'new', now() FROM picked WHERE i < 2 RETURNING *)
SELECT 'renamed', id, 0, 0::float8, name, updated_at FROM renamed
UNION ALL SELECT 'updated', * FROM updated UNION ALL SELECT 'moved', * FROM moved
UNION ALL SELECT 'deleted', * FROM deleted UNION ALL SELECT 'inserted', * FROM inserted`

// rowChange is what a mixed transaction did to one row. Its text is a customer's name or an order's status.
type rowChange struct {
	kind, text   string
	id, customer int64
	total        float64
	at           time.Time
}

func (s *shop) commitMixed() (changes []rowChange, err error) {
	s.rounds++
	rows, err := s.db.QueryContext(s.ctx, mixedCommit, s.rounds, s.orders)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var c rowChange
		if err := rows.Scan(&c.kind, &c.id, &c.customer, &c.total, &c.text, &c.at); err != nil {
			return nil, err
		}
		changes = append(changes, c)
	}
	return changes, rows.Err()
}

// newestOrder returns an id by which a transaction shows in the graph. No later one touches it.
func newestOrder(changes []rowChange) (id int64) {
	for _, c := range changes {
		id = max(id, c.id)
	}
	return id
}

// verifyValues is verify with the totals and the names too, for the graph whose labels and type have a suffix.
func (s *shop) verifyValues(suffix string) error {
	var orders, placedSum, nameLengths int64
	var total float64
	err := s.db.QueryRowContext(s.ctx, `SELECT count(*), sum(id % 1009 * customer_id::bigint)::bigint, sum(total),
(SELECT sum(length(name)) FROM customers) FROM orders`).Scan(&orders, &placedSum, &total, &nameLengths)
	if err != nil {
		return err
	}
	row, err := s.cypher(fmt.Sprintf(`MATCH (c:Customer%[1]s)-[:PLACED%[1]s]->(o:Order%[1]s)
WITH count(*) AS placed, sum(o.id %% 1009 * c.id) AS sum, sum(o.total) AS total
MATCH (c:Customer%[1]s) WITH placed, sum, total, sum(size(c.name)) AS names
RETURN placed, sum, total, names, COUNT { (:Order%[1]s) } AS orders`, suffix))
	if err != nil {
		return err
	}
	return expect("the orders, their relationships and the sums",
		[5]any{row["orders"], row["placed"], row["sum"], row["total"], row["names"]}, [5]any{orders, orders, placedSum, total, nameLengths})
}

// traffic is what steady writing has shown.
type traffic struct {
	// lags has, in order of size, the time from sending each transaction to seeing it in the graph.
	lags             []time.Duration
	changesPerSecond float64
}

func (t traffic) percentile(percent int) time.Duration {
	return t.lags[(len(t.lags)-1)*percent/100].Round(time.Millisecond)
}

func (t traffic) String() string {
	return fmt.Sprintf("half within %d ms, 99%% within %d ms, all within %d ms, at %.0f changes a second",
		t.percentile(50).Milliseconds(), t.percentile(99).Milliseconds(), t.percentile(100).Milliseconds(), t.changesPerSecond)
}

type sentCommit struct {
	order   int64
	changes int
	at      time.Time
	err     error
}

// sendSteadily commits on a schedule, which it catches up with after a delay. It closes the channel at its end.
func (s *shop) sendSteadily(ctx context.Context, commits int, sent chan<- sentCommit) {
	defer close(sent)
	start := time.Now()
	for i := 0; i < commits && ctx.Err() == nil; i++ {
		time.Sleep(time.Until(start.Add(time.Duration(i) * commitInterval)))
		at := time.Now()
		changes, err := s.commitMixed()
		sent <- sentCommit{newestOrder(changes), len(changes), at, err}
	}
}

// underTraffic writes 1,000 mixed changes a second, and returns once the last is in the graph.
func (f *follower) underTraffic(duration time.Duration) (t traffic, err error) {
	commits := int(duration / commitInterval)
	sent := make(chan sentCommit, commits)
	ctx, cancel := context.WithCancel(f.ctx)
	defer cancel()
	go f.sendSteadily(ctx, commits, sent)
	start, changes := time.Now(), 0
	waiting := map[int64]time.Time{}
	for len(t.lags) < commits {
		if time.Since(start) > duration+5*time.Minute {
			return t, fmt.Errorf("%d transactions have not arrived after five minutes", commits-len(t.lags))
		}
		for range len(sent) {
			commit := <-sent
			if commit.err != nil {
				return t, commit.err
			}
			waiting[commit.order] = commit.at
			changes += commit.changes
			t.changesPerSecond = float64(changes) / max(commit.at.Sub(start), duration).Seconds()
		}
		found, err := f.ordersInGraph(slices.AppendSeq([]int64{}, maps.Keys(waiting)))
		if err != nil {
			return t, err
		}
		for _, order := range found {
			t.lags = append(t.lags, time.Since(waiting[order.(int64)]))
			delete(waiting, order.(int64))
		}
		if err := f.sleep(lookInterval); err != nil {
			return t, err
		}
	}
	slices.Sort(t.lags)
	return t, nil
}
