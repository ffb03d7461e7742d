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
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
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

// restoreSynced sets up a job's source, state folder and graph as a release left them, and returns the source.
func restoreSynced(c *cli, db *neo4jtest.DB, folder, job string) *sqltest.DB {
	fixture := func(name string) string { return testfiles.Fixture(c.t, "released/"+folder+"/"+name) }
	source := sqltest.SQLite(c.t, testfiles.Read(c.t, fixture(job+".sql")))
	c.write(job+".yaml", testfiles.Read(c.t, fixture(job+".yaml")))
	if err := os.Symlink(source.URL, c.path(job+".db")); err != nil {
		c.t.Fatal(err)
	}
	// The state folder's name depends on the database, so a first run shows where it is.
	c.run(exitDone, "run", job+".yaml", "--state", "state")
	folders, _ := filepath.Glob(c.path("state/*"))
	if err := os.CopyFS(folders[0], os.DirFS(fixture("state"))); err != nil {
		c.t.Fatal(err)
	}
	db.Run("MATCH (n) DETACH DELETE n")
	db.Run(testfiles.Read(c.t, fixture("database.cypher")))
	return source
}

func TestAJobThatAReleaseSyncedGoesOn(t *testing.T) {
	for command, wantHomes := range map[string]int64{"run": 4, "sync": 3} {
		t.Run(command, func(t *testing.T) {
			db := neo4jtest.Empty(t)
			c := newCLI(t, db.URI)
			source := restoreSynced(c, db, "sync-v1", "harbor")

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

func TestAMirrorOfAReleaseGoesOnFromItsCache(t *testing.T) {
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	source := restoreSynced(c, db, "mirror-v1", "quay")
	source.Run("UPDATE ships SET port = 1, revision = 5 WHERE id = 3; DELETE FROM ships WHERE id = 2")
	result := c.run(exitDone, "sync", "quay.yaml", "--state", "state", "--json")
	summary := result.summary()
	if summary.Rows >= 5 || strings.Contains(result.stderr, "everything is read") || strings.Contains(result.stderr, "in full") {
		t.Errorf("the run has not used its cache: %d rows\n%s", summary.Rows, result.stderr)
	}
	got := db.Value("RETURN [COUNT { (:Ship) }, COUNT { ()-[:HOME]->() }, COUNT { (:Ship)-[:HOME]->(:Port {name: 'Bergen'}) }]")
	if want := []any{int64(2), int64(2), int64(2)}; !reflect.DeepEqual(got, want) {
		t.Errorf("ships, homes and those in Bergen: got %v, want %v", got, want)
	}
}

func TestATopicGoesOnFromTheOffsetsOfARelease(t *testing.T) {
	topic := kafkatest.New(t, 1)
	topic.Publish(`{"n": 1}`, `{"n": 2}`)
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	args := []string{"iterate", topic.URL, "--table", topic.Name, "--name", "calls", "--cypher", "CREATE (:Call {n: row.n})"}
	// The broker chooses the topic's id, so a first run shows what it is.
	c.run(exitDone, args...)
	id := db.Value("MATCH (t:_Graphferry {kind: 'topic'}) RETURN t.id").(string)
	db.Run("MATCH (n) DETACH DELETE n")
	stored := testfiles.Read(t, testfiles.Fixture(t, "released/topic-v1/database.cypher"))
	db.Run(strings.NewReplacer("TOPIC_ID", id, "TOPIC", topic.Name).Replace(stored))

	topic.Publish(`{"n": 3}`)
	c.run(exitDone, args...).says("from its stored offsets")
	got := db.Value("MATCH (c:Call) WITH c ORDER BY c.n RETURN collect(c.n)")
	if want := []any{int64(1), int64(2), int64(3)}; !reflect.DeepEqual(got, want) {
		t.Errorf("got the calls %v, want %v", got, want)
	}
}
