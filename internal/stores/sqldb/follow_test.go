package sqldb_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sqlite"
)

func TestOtherDatabasesAreReleasedAndNotFollowed(t *testing.T) {
	db := sqltest.SQLite(t, sqltest.People)
	snapshot, err := sqlite.Connect(t.Context(), db.URL)
	testserver.Need(t, err)
	defer snapshot.Close()
	people := sources.Options{Table: "people"}
	reader, err := snapshot.Open(t.Context(), db.URL, people)
	testserver.Need(t, err)

	followable, _ := graph.As[changefeed.Followable](reader)
	_, err = followable.Followed(t.Context())
	if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), "--every") {
		t.Errorf("got %v, want a usage error with the cure", err)
	}

	holder, _ := graph.As[changefeed.Holder](reader)
	testserver.Need(t, reader.Close())
	testserver.Need(t, holder.Release())
	db.Run("DELETE FROM people WHERE id > 1")
	rows, _ := db.Read(snapshot.Open, people)
	if len(rows) != 1 {
		t.Errorf("got %d rows after the release, want the one that is there now", len(rows))
	}

	people.Slot = "mine"
	_, err = snapshot.Open(t.Context(), db.URL, people)
	if err == nil || !strings.Contains(err.Error(), "only to PostgreSQL") {
		t.Errorf("got %v, want --slot refused", err)
	}
}
