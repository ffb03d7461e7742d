package main

import (
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/internal/usage/option"
)

func TestReleasedFlagsKeysAndFieldsStay(t *testing.T) {
	var offered []string
	root := newApp().rootCommand()
	for _, command := range append(commandsUnder(root), root) {
		offered = append(offered, command.CommandPath())
		command.LocalFlags().VisitAll(func(f *pflag.Flag) { offered = append(offered, command.CommandPath()+" --"+f.Name) })
	}
	for _, part := range jobParts {
		for _, o := range option.Of(reflect.New(reflect.TypeOf(part.of)).Interface()) {
			offered = append(offered, "job "+reflect.TypeOf(part.of).Name()+" "+o.Key)
		}
	}
	for _, field := range slices.Sorted(maps.Keys(summaryMeanings)) {
		offered = append(offered, "summary "+field)
	}
	testfiles.KeepsPromises(t, "commands.txt", offered, *update)
}

func TestReleasedBookkeepingAndRejectsStillResume(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	if err := os.CopyFS(c.dir, os.DirFS(testfiles.Fixture(t, "released/runs-v1"))); err != nil {
		t.Fatal(err)
	}
	db.Run(testfiles.Read(t, c.path("database.cypher")))
	c.run(exitDone, "status").prints("tides", "berths", "unfinished")

	c.run(exitRejected, "iterate", "tides.csv", "--name", "tides", "--types", "n:integer,day:date", "--rejects", "rejects.jsonl",
		"--cypher", "CREATE (:Tide {n: row.n, day: row.day})").says("resuming", "1 row rejected")
	c.run(exitDone, "run", "berths.yaml").says("resuming")
	const want = "Berth 1, Berth 2, Berth 3, Berth 4, Tide 1, Tide 3, Tide 4"
	got := db.Value("MATCH (x:Tide|Berth) WITH labels(x)[0] + ' ' + x.n AS x ORDER BY x RETURN reduce(all = '', one IN collect(x) | all + ', ' + one)")
	if got != ", "+want {
		t.Errorf("got %s, want %s", got, want)
	}
	if rows := c.run(exitDone, "read", "rejects.jsonl").stdout; strings.TrimSpace(rows) != `{"n":2,"day":"soon"}` {
		t.Errorf("the rejects hold %s", rows)
	}
}

func TestAJobThatAReleaseSyncedGoesOn(t *testing.T) {
	for command, wantHomes := range map[string]int64{"run": 4, "sync": 3} {
		t.Run(command, func(t *testing.T) {
			db := neo4jtest.Empty(t)
			c := newCLI(t, db.URI)
			source := sqltest.SQLite(t, testfiles.Read(t, testfiles.Fixture(t, "released/sync-v1/harbor.sql")))
			c.write("harbor.yaml", testfiles.Read(t, testfiles.Fixture(t, "released/sync-v1/harbor.yaml")))
			if err := os.Symlink(source.URL, c.path("harbor.db")); err != nil {
				t.Fatal(err)
			}
			// The state folder's name depends on the database, so a first run shows where it is.
			c.run(exitDone, "run", "harbor.yaml", "--state", "state")
			folders, _ := filepath.Glob(c.path("state/*"))
			if err := os.CopyFS(folders[0], os.DirFS(testfiles.Fixture(t, "released/sync-v1/state"))); err != nil {
				t.Fatal(err)
			}
			db.Run("MATCH (n) DETACH DELETE n")
			db.Run(testfiles.Read(t, testfiles.Fixture(t, "released/sync-v1/database.cypher")))

			// One change lies behind the release's cursor, as a late commit does.
			source.Run("UPDATE ships SET port = 1, revision = 4 WHERE id = 2; UPDATE ships SET name = 'Arctic Tern' WHERE id = 1; DELETE FROM ports WHERE id = 3")
			c.run(exitDone, command, "harbor.yaml", "--state", "state")
			got := db.Value("RETURN [COUNT { (:Port) }, COUNT { ()-[:HOME]->() }, COUNT { (:Ship {name: 'Arctic Tern'}) }]")
			if want := []any{int64(2), wantHomes, int64(1)}; !reflect.DeepEqual(got, want) {
				t.Errorf("ports, homes and renamed ships: got %v, want %v", got, want)
			}
			again := c.run(exitDone, command, "harbor.yaml", "--state", "state", "--json").summary()
			if again.Rows != 3 || again.Unchanged != 4 {
				t.Errorf("got %+v, want 3 rows and 4 unchanged elements", again)
			}
		})
	}
}
