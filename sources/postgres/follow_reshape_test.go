package postgres_test

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

const reshapable = events + `; CREATE TYPE mood AS ENUM ('sad'); CREATE TYPE pair AS (a int);
	CREATE TABLE people (id int PRIMARY KEY, name text, moods mood[], p pair); INSERT INTO people VALUES (1, 'Ada', '{sad}', ROW(1));
	CREATE TABLE events_c (LIKE events); INSERT INTO events_c VALUES (1, 'c'); INSERT INTO events VALUES (1, 'a'), (1, 'b')`

func TestReshapingBetweenRunsIsNoticed(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, reshapable)
	f := follow(t, db, tablesNamed("people", "events")...)
	for _, script := range []string{
		"ALTER TABLE people ADD age int DEFAULT 7",
		"ALTER TABLE people RENAME age TO years",
		"ALTER TABLE people ALTER years TYPE text",
		"ALTER TABLE people ALTER years TYPE text USING years || '!'",
		"ALTER TABLE people DROP years",
		"ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'",
		"ALTER TYPE pair ADD ATTRIBUTE b int",
		"ALTER TABLE events ATTACH PARTITION events_c FOR VALUES IN ('c')",
		"ALTER TABLE events DETACH PARTITION events_a",
		"DROP TABLE events_c",
		"DROP TABLE people; CREATE TABLE people (id int PRIMARY KEY, name text)",
	} {
		f.close()
		db.Run(script)
		wantError(t, f.resume(), changefeed.ErrReshaped, "since the last run")
		f.start()
		f.wantAfter("UPDATE people SET id = id + 1; UPDATE events SET id = id + 1")
	}
}

func TestReshapingIsNoticedWhileFollowing(t *testing.T) {
	t.Parallel()
	for script, want := range map[string]string{
		"ALTER TABLE people ADD age int DEFAULT 7":                         "public.people has been altered",
		"ALTER TABLE people RENAME name TO n; UPDATE people SET n = 'x'":   "public.people has been altered",
		"ALTER TABLE events ATTACH PARTITION events_c FOR VALUES IN ('c')": "public.events has been altered",
		"ALTER TABLE people REPLICA IDENTITY NOTHING":                      "public.people has been altered",
		"DROP TABLE people":                      "public.people is gone",
		"CREATE TABLE pets (id int PRIMARY KEY)": "public.pets is new",
		"TRUNCATE events_a":                      "the partition public.events_a has been truncated",
		"ALTER TABLE people DROP moods; INSERT INTO people VALUES (2, 'Bob')": "public.people has been altered",
	} {
		t.Run(script, func(t *testing.T) {
			t.Parallel()
			db := sqltest.Postgres(t, reshapable)
			f := newFollower(t, db, tablesNamed("people", "events")...)
			f.config.WholeSource = true
			f.start()
			f.catchUp()
			db.Run(script)
			wantError(t, f.failure(), changefeed.ErrReshaped, want)
			if len(f.seen) > 0 {
				t.Errorf("got the changes %q, which are of another shape", f.seen)
			}
		})
	}
}

func TestUpkeepIsNoReshaping(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, reshapable)
	f := follow(t, db, tablesNamed("people", "events")...)
	for _, statement := range []string{
		"VACUUM FULL people", "ANALYZE people, events", "REINDEX TABLE people", "CREATE INDEX ON people (name)",
		"GRANT SELECT ON people TO PUBLIC", "CREATE TABLE other (id int)", "TRUNCATE people, events",
	} {
		db.Run(statement)
	}
	f.must(f.resume())
	f.wantChanges("INSERT INTO people VALUES (5)", "truncate events []", "truncate people []", "put people [5]")
}

func TestTableThatLosesItsKeyCanStillBeUpdated(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, reshapable)
	f := follow(t, db, tablesNamed("people")...)
	db.Run("ALTER TABLE people DROP CONSTRAINT people_pkey")
	wantError(t, f.failure(), changefeed.ErrReshaped, "altered")
	db.Run("UPDATE people SET name = 'x'")
	f.wantSaid("public.people has lost its key")

	db.Run("ALTER TABLE people ADD PRIMARY KEY (id)")
	f.start()
	f.close()
	db.Run("ALTER TABLE people REPLICA IDENTITY NOTHING")
	wantRefusal(t, f.resume(), "REPLICA IDENTITY DEFAULT")
	db.Run("UPDATE people SET name = 'y'")
}

func TestTableAlteredBeforeTheCopyIsNotPublished(t *testing.T) {
	t.Parallel()
	db := sqltest.Postgres(t, reshapable)
	f := newFollower(t, db, tablesNamed("people")...)
	f.must(f.connect())
	db.Run("ALTER TABLE people DROP CONSTRAINT people_pkey")
	_, err := f.feed.Restart(t.Context())
	wantError(t, err, changefeed.ErrReshaped, "altered")
	wantNothingMade(t, db)
}
