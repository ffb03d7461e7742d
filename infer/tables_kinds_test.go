package infer_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

func TestForeignKeysThatAreDeclaredOnPartitions(t *testing.T) {
	db := sqltest.Postgres(t, `CREATE TABLE customers (id int PRIMARY KEY); INSERT INTO customers VALUES (1), (2);
		CREATE TABLE payments (id int PRIMARY KEY, customer_id int) PARTITION BY RANGE (id);
		CREATE TABLE early (customer_id int REFERENCES customers, id int NOT NULL);
		ALTER TABLE payments ATTACH PARTITION early FOR VALUES FROM (0) TO (5);
		CREATE TABLE late PARTITION OF payments DEFAULT PARTITION BY RANGE (id); CREATE TABLE latest PARTITION OF late DEFAULT;
		ALTER TABLE latest ADD FOREIGN KEY (customer_id) REFERENCES customers;
		INSERT INTO payments VALUES (1, 1), (7, 2)`)
	run(t, db.URL, sources.Options{}).wantCounts(4, 2, 0).
		wantRelationships("Payment{id:1}-HAS_CUSTOMER->Customer{id:1}", "Payment{id:7}-HAS_CUSTOMER->Customer{id:2}")
}

func TestHeirsGetTheLabelsOfTheirAncestors(t *testing.T) {
	db := sqltest.Postgres(t, `CREATE TABLE customers (id int PRIMARY KEY); INSERT INTO customers VALUES (1);
		CREATE TABLE payment (id int PRIMARY KEY, customer_id int REFERENCES customers);
		CREATE TABLE old (FOREIGN KEY (customer_id) REFERENCES customers) INHERITS (payment);
		CREATE TABLE older () INHERITS (old);
		INSERT INTO payment VALUES (1, 1); INSERT INTO old VALUES (2, 1); INSERT INTO older VALUES (3, 1)`)
	run(t, db.URL, sources.Options{}).wantCounts(4, 2, 0).
		wantRelationships("Payment{id:1}-HAS_CUSTOMER->Customer{id:1}", "Payment{id:2}-HAS_CUSTOMER->Customer{id:1}").
		wantProperties("Payment{id:2}", map[string]any{":": "Old", "customer_id": int64(1)}).
		wantProperties("Payment{id:3}", map[string]any{":": "Older:Old", "customer_id": int64(1)}).
		says("stays a property in older")

	db.Run("INSERT INTO old VALUES (1, 1)")
	run(t, db.URL, sources.Options{}).wantCounts(5, 3, 0).says("The rows of old don't get the label Payment")
}

func TestHeirsOfATableWithNoKey(t *testing.T) {
	db := sqltest.Postgres(t, `CREATE TABLE cities (name text); CREATE TABLE capitals () INHERITS (cities);
		INSERT INTO cities VALUES ('Wien'); INSERT INTO capitals VALUES ('Wien')`)
	for name, properties := range run(t, db.URL, sources.Options{}).wantCounts(2, 0, 0).nodes {
		if strings.HasPrefix(name, "Capital{_row_capitals:") != (properties[":"] == "City") {
			t.Errorf("%s has %v", name, properties)
		}
	}
}

func TestVectorsBecomeLists(t *testing.T) {
	db := sqltest.PGVector(t, "CREATE TABLE items (id int PRIMARY KEY, embedding vector(3)); INSERT INTO items VALUES (1, '[1, 0.5, -2]')")
	run(t, db.URL, sources.Options{}).wantProperties("Item{id:1}", map[string]any{"embedding": []any{1.0, 0.5, -2.0}})
	run(t, db.URL, sources.Options{Types: map[string]string{"embedding": "string"}}).wantProperties("Item{id:1}", map[string]any{"embedding": "[1,0.5,-2]"})
}

func TestTypesOfAWholeDatabase(t *testing.T) {
	db := sqltest.SQLite(t, `CREATE TABLE users (id integer PRIMARY KEY, active int, since text);
		CREATE TABLE posts (id integer PRIMARY KEY, active int, user_id int REFERENCES users);
		INSERT INTO users VALUES (1, 1, '01/02/2024'); INSERT INTO posts VALUES (2, 0, 1)`)
	o := sources.Options{Types: map[string]string{"active": "boolean", "Users.ID": "string", "since": "date"}, Text: sources.Text{DateFormat: "DD/MM/YYYY"}}
	run(t, db.URL, o).wantCounts(2, 1, 0).wantRelationships(`Post{id:2}-HAS_USER->User{id:"1"}`).
		wantProperties(`User{id:"1"}`, map[string]any{"active": true, "since": sqltest.Parsed("date", "2024-02-01")})

	session := &all.Session{}
	defer session.Close()
	_, err := infer.SQL(t.Context(), snapshot(t, session, db.URL), sources.Options{Types: map[string]string{"activ": "boolean"}})
	if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), `did you mean "active"`) {
		t.Errorf("got %v", err)
	}
}

func TestFullTextIndexIsLeftOutUnlessNamed(t *testing.T) {
	db := sqltest.SQLite(t, `CREATE TABLE posts (id integer PRIMARY KEY, body text); INSERT INTO posts VALUES (1, 'a');
		CREATE VIRTUAL TABLE search USING FTS5 (body, content = posts); INSERT INTO search (search) VALUES ('rebuild')`)
	run(t, db.URL, sources.Options{}).wantCounts(1, 0, 0).says("search is left out, since it is a full-text index")
	run(t, db.URL, sources.Options{Table: "posts,search"}).wantCounts(2, 0, 0)
}

func TestSchemaThatTheLoginCantRead(t *testing.T) {
	db := sqltest.Postgres(t, "CREATE SCHEMA auth; CREATE TABLE auth.users (id int PRIMARY KEY)")
	session := &all.Session{}
	defer session.Close()
	url := db.AsNewRole()
	var warning string
	spec, err := infer.SQL(t.Context(), snapshot(t, session, url), sources.Options{Warn: func(message string) { warning = message }})
	if err != nil || !strings.Contains(warning, "auth.users") || !strings.Contains(warning, "--schema") {
		t.Fatalf("got %v and the warning %q", err, warning)
	}
	if _, err := session.Open(t.Context(), url, spec.Sources["auth.users"].Options); err == nil || !strings.Contains(err.Error(), "--schema") {
		t.Errorf("got %v, want an error that names --schema", err)
	}
}
