package mysql_test

import (
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

func onBoth(t *testing.T, script string, test func(t *testing.T, db *sqltest.DB)) {
	t.Run("mariadb", func(t *testing.T) { test(t, sqltest.MariaDB(t, script)) })
	t.Run("mysql", func(t *testing.T) { test(t, sqltest.MySQL(t, script)) })
}

func TestColumnsThatTheLoginCantSeeMakeAReadPartial(t *testing.T) {
	onBoth(t, sqltest.People, func(t *testing.T, db *sqltest.DB) {
		user := db.Name + "@'127.0.0.1'"
		db.Run("CREATE USER " + user + " IDENTIFIED BY '" + sqltest.Password + "'; GRANT SELECT (id, name) ON people TO " + user)
		defer db.Run("DROP USER " + user)
		reader, err := mysql.Open(t.Context(), strings.Replace(db.URL, "ferry", db.Name, 1), sources.Options{Table: "people"})
		testserver.Need(t, err)
		if rows, reason := sourcetest.ReadAll(t, reader), sourcetest.PartialReason(reader); len(rows) != 3 || !strings.Contains(reason, "some of its columns") {
			t.Errorf("got %d rows and the reason %q", len(rows), reason)
		}
	})
}

func TestWhatTheServerWarnsOfIsPassedOn(t *testing.T) {
	onBoth(t, sqltest.People, func(t *testing.T, db *sqltest.DB) {
		rows, warnings := db.Read(mysql.Open, sources.Options{Query: "SELECT LENGTH(GROUP_CONCAT(REPEAT('x', 1000))) AS n FROM people"})
		if rows[0].Values["n"] != int64(3002) || len(warnings) > 0 {
			t.Errorf("got %v and the warnings %q, want the whole list", rows[0].Values, warnings)
		}
		if _, warnings := db.Read(mysql.Open, sources.Options{Query: "SELECT CAST(name AS DATE) FROM people"}); len(warnings) != 1 {
			t.Errorf("values that became null gave the warnings %q", warnings)
		}
	})
}

func TestRecursionThatMariaDBCutsShortIsPartial(t *testing.T) {
	const query = "WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 5000) SELECT n FROM r"
	reader, err := mysql.Open(t.Context(), sqltest.MariaDB(t).URL, sources.Options{Query: query})
	testserver.Need(t, err)
	if rows, reason := sourcetest.ReadAll(t, reader), sourcetest.PartialReason(reader); !strings.Contains(reason, "max_recursive_iterations") {
		t.Errorf("got %d rows and the reason %q", len(rows), reason)
	}
}

func TestTableThatIsRefilledUnderTheSnapshotIsReadWhole(t *testing.T) {
	onBoth(t, sqltest.People, func(t *testing.T, db *sqltest.DB) {
		snapshot, err := mysql.Connect(t.Context(), db.URL)
		testserver.Need(t, err)
		defer snapshot.Close()
		db.Run("TRUNCATE people; INSERT INTO people (id) VALUES (7), (8)")
		reader, err := snapshot.Open(t.Context(), db.URL, sources.Options{Table: "people"})
		testserver.Need(t, err)
		if rows := sourcetest.ReadAll(t, reader); len(rows) != 2 {
			t.Errorf("got %d rows, want 2", len(rows))
		}
	})
}

func TestHeldTablesCantBeTruncated(t *testing.T) {
	onBoth(t, sqltest.People+"; SET lock_wait_timeout = 1", func(t *testing.T, db *sqltest.DB) {
		opened, err := mysql.Connect(t.Context(), db.URL)
		testserver.Need(t, err)
		defer opened.Close()
		snapshot := opened.(*sqldb.Snapshot)
		tables, err := snapshot.Tables(t.Context(), "", "")
		testserver.Need(t, err)
		_, err = snapshot.Hold(t.Context(), tables)
		testserver.Need(t, err)
		if _, err := db.Exec("TRUNCATE people"); err == nil || !strings.Contains(err.Error(), "Lock wait timeout") {
			t.Errorf("truncating gave %v", err)
		}
	})
}
