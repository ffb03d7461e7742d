package run_test

import (
	"fmt"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/elasticsearch"
	"github.com/graphferry/graphferry/sources/mongodb"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/postgres"
	"github.com/graphferry/graphferry/sources/sqlite"
)

// eachKindOfJob runs a test for a job and for a mirror, each over one table with a cursor.
func eachKindOfJob(t *testing.T, test func(t *testing.T, syncing func(open sources.Opener, location, table, cursor string) *syncer)) {
	for _, mirror := range []bool{false, true} {
		t.Run(fmt.Sprint("mirror ", mirror), func(t *testing.T) {
			test(t, func(open sources.Opener, location, table, cursor string) *syncer {
				s := newSyncer(t, fmt.Sprintf("mirror: %t\nsources: {t: {location: %q, table: %q, cursor: %s}}\nnodes: [{source: t, label: T, key: [id], properties: all}]",
					mirror, location, table, cursor), nil)
				s.open = open
				return s
			})
		})
	}
}

func (s *syncer) reads(want int64) {
	s.Helper()
	if summary := s.run(); summary.Rows != want {
		s.Fatalf("read %d rows, want %d; %q", summary.Rows, want, s.notes)
	}
}

func (s *syncer) has(texts ...string) {
	s.Helper()
	s.mentions(targettest.Lines(s.db.Elements()), texts...)
}

func TestACursorDoesNotPassTheSourcesClock(t *testing.T) {
	for name, c := range map[string]struct {
		create func(testing.TB, ...string) *sqltest.DB
		open   sources.Opener
		column string
	}{"PostgreSQL": {sqltest.Postgres, postgres.Open, "timestamptz"}, "MariaDB": {sqltest.MariaDB, mysql.Open, "datetime"}, "SQLite": {sqltest.SQLite, sqlite.Open, "datetime"}} {
		t.Run(name, func(t *testing.T) {
			eachKindOfJob(t, func(t *testing.T, syncing func(sources.Opener, string, string, string) *syncer) {
				db := c.create(t, "CREATE TABLE t (id integer PRIMARY KEY, at "+c.column+")",
					"INSERT INTO t VALUES (0, '2020-01-01 12:00:00'), (1, '2024-01-01 12:00:00'), (2, '2062-01-01 12:00:00')")
				s := syncing(c.open, db.URL, "t", "at")
				s.mentions(s.run().Warnings, "in the future", "2062")
				db.Run("INSERT INTO t VALUES (3, '2024-06-01 12:00:00')")
				s.reads(3)
				s.counts(4)
			})
		})
	}
}

func TestACursorWaitsForAnOpenTransactionInPostgreSQL(t *testing.T) {
	eachKindOfJob(t, func(t *testing.T, syncing func(sources.Opener, string, string, string) *syncer) {
		db := sqltest.Postgres(t, "CREATE TABLE t (id integer PRIMARY KEY, at timestamptz DEFAULT now())")
		db.SetMaxOpenConns(2)
		slow, err := db.Begin()
		s := syncing(postgres.Open, db.URL, "t", "at")
		s.must(err)
		_, err = slow.Exec("INSERT INTO t VALUES (1)")
		s.must(err)
		db.Run("INSERT INTO t VALUES (2); SELECT pg_sleep(1.2)")
		s.run()
		s.must(slow.Commit())
		s.run()
		s.counts(2)
	})
}

func TestACursorAllowsForValuesThatComeOutOfOrder(t *testing.T) {
	for name, c := range map[string]struct{ column, old, first, later string }{
		"text in another layout": {"text", "2024-04-01T10:00:00Z", "2024-05-01T10:00:00Z", "2024-05-01 15:00:00"},
		"text in another zone":   {"text", "2024-04-01T10:00:00Z", "2024-05-02T01:00:00+09:00", "2024-05-01T11:00:00-07:00"},
		"the hour that repeats":  {"timestamp", "2024-04-01 10:00", "2024-10-27 02:50", "2024-10-27 02:10"},
		"bytes":                  {"bytea", `\x0001`, `\x00ff`, `\x0100`},
	} {
		t.Run(name, func(t *testing.T) {
			eachKindOfJob(t, func(t *testing.T, syncing func(sources.Opener, string, string, string) *syncer) {
				db := sqltest.Postgres(t, fmt.Sprintf("CREATE TABLE t (id integer PRIMARY KEY, at %s); INSERT INTO t VALUES (0, '%s'), (1, '%s')", c.column, c.old, c.first))
				s := syncing(postgres.Open, db.URL, "t", "at")
				s.run()
				db.Run("INSERT INTO t VALUES (2, '" + c.later + "')")
				s.reads(2)
				s.counts(3)
			})
		})
	}
}

func TestACursorThatCannotServeIsWarnedOf(t *testing.T) {
	for value, want := range map[any]string{"05/01/2024": "can miss rows", true: "has no order"} {
		s := newSyncer(t, "sources: {t: {location: t, cursor: at}}\nnodes: [{source: t, label: T, key: [id]}]", targettest.Tables{"t": {{"id": int64(1), "at": value}}})
		s.mentions(s.run().Warnings, "job.yaml:2: the cursor at", want)
	}
}

func TestOtherColumnsOrAnOlderTableMeanAFullRead(t *testing.T) {
	eachKindOfJob(t, func(t *testing.T, syncing func(sources.Opener, string, string, string) *syncer) {
		db := sqltest.Postgres(t, "CREATE TABLE t (id integer PRIMARY KEY, v integer); INSERT INTO t VALUES (1, 10), (2, 20)")
		s := syncing(postgres.Open, db.URL, "t", "v")
		s.run()
		s.reads(1)
		db.Run("ALTER TABLE t ADD tier text DEFAULT 'basic'")
		s.reads(2)
		s.mentions(s.notes, "other columns")
		s.has("(T {id:1,tier:basic,v:10})")
		db.Run("UPDATE t SET v = id")
		s.reads(2)
		s.has("(T {id:1,tier:basic,v:1})")
	})
}

func TestACursorIsBoundedBeforeAReadOfMongoDB(t *testing.T) {
	eachKindOfJob(t, func(t *testing.T, syncing func(sources.Opener, string, string, string) *syncer) {
		db := mongotest.New(t)
		for id := range 6 {
			db.Insert("t", fmt.Sprintf(`{"_id": %d, "id": %[1]d, "v": %[1]d}`, id))
		}
		s := syncing(mongodb.Open, db.URL, "t", "v, page_size: 2")
		s.beforeRow(1, func() {
			db.Run(`{"update": "t", "updates": [{"q": {"_id": 0}, "u": {"$set": {"v": 10}}}, {"q": {"_id": 5}, "u": {"$set": {"v": 11}}}]}`)
		})
		s.run()
		s.has("id:0,v:0}", "id:5,v:11}")
		s.reads(3)
		s.has("id:0,v:10}")
	})
}

func TestACursorAdvancesOnMongoDBsOwnTypes(t *testing.T) {
	for name, values := range map[string][3]string{
		"_id":   {`{"$oid": "650000000000000000000001"}`, `{"$oid": "66000000ffffffffff000001"}`, `{"$oid": "660000001111111111000001"}`},
		"stamp": {`{"$timestamp": {"t": 1700000000, "i": 9}}`, `{"$timestamp": {"t": 1700000001, "i": 1}}`, `{"$timestamp": {"t": 1700000001, "i": 2}}`},
	} {
		t.Run(name, func(t *testing.T) {
			eachKindOfJob(t, func(t *testing.T, syncing func(sources.Opener, string, string, string) *syncer) {
				db := mongotest.New(t)
				document := func(id int) string { return fmt.Sprintf(`{%q: %s, "id": %d}`, name, values[id], id) }
				db.Insert("t", document(0), document(1))
				s := syncing(mongodb.Open, db.URL, "t", name)
				s.run()
				db.Insert("t", document(2))
				s.reads(2)
				s.counts(3)
			})
		})
	}
}

func TestACursorWaitsForEveryShardOfElasticsearch(t *testing.T) {
	index := elastictest.Elasticsearch.New(t)
	index.Do("PUT", "/"+index.Name, `{"settings": {"number_of_shards": 2, "number_of_replicas": 0, "refresh_interval": -1}}`)
	// Elasticsearch routes the ids 1 and 2 to one shard, and 4 to the other.
	index.Do("PUT", "/"+index.Name+"/_doc/1?refresh=true", `{"id": 1, "v": 1}`)
	index.Do("PUT", "/"+index.Name+"/_doc/4", `{"id": 4, "v": 2}`)
	index.Do("PUT", "/"+index.Name+"/_doc/2?refresh=true", `{"id": 2, "v": 3}`)
	if visible := index.Do("GET", "/"+index.Name+"/_count?filter_path=count", ""); visible != `{"count":2}` {
		t.Fatalf("the shards did not refresh apart: %s", visible)
	}
	s := newSyncer(t, fmt.Sprintf("sources: {t: {location: %q, table: %q, cursor: v}}\nnodes: [{source: t, label: T, key: [id]}]", index.URL, index.Name), nil)
	s.open = elasticsearch.Open
	s.run()
	index.Do("POST", "/"+index.Name+"/_refresh", "")
	s.reads(1)
	s.counts(3)
}
