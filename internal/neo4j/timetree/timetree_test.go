package timetree_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
	"golang.org/x/sync/errgroup"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/neo4j/timetree"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
)

var levels = []string{"Year", "Month", "Day", "Hour", "Minute", "Second", "Millisecond"}

// write runs work in a transaction that is not retried, so a deadlock fails the test.
func write(ctx context.Context, db *neo4jtest.DB, work func(neo4j.ManagedTransaction) (pipeline.Counts, error)) (pipeline.Counts, error) {
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	tx, err := session.BeginTransaction(ctx)
	if err != nil {
		return pipeline.Counts{}, err
	}
	defer tx.Close(ctx)
	counts, err := work(tx)
	if err != nil {
		return counts, err
	}
	return counts, tx.Commit(ctx)
}

func link(t testing.TB, db *neo4jtest.DB, spec *job.TimeTree, events ...timetree.Event) pipeline.Counts {
	t.Helper()
	counts, err := write(t.Context(), db, func(tx neo4j.ManagedTransaction) (pipeline.Counts, error) {
		return timetree.Link(t.Context(), tx, spec, events)
	})
	if err != nil {
		t.Fatal(err)
	}
	return counts
}

func prune(t *testing.T, db *neo4jtest.DB) {
	t.Helper()
	if _, err := write(t.Context(), db, func(tx neo4j.ManagedTransaction) (pipeline.Counts, error) {
		return timetree.Prune(t.Context(), tx)
	}); err != nil {
		t.Fatal(err)
	}
}

func createEvents(db *neo4jtest.DB, n int) (ids []int64) {
	for _, row := range db.Run("UNWIND range(1, $n) AS i CREATE (e:Event) RETURN id(e) AS id", "n", int64(n)) {
		ids = append(ids, row["id"].(int64))
	}
	return ids
}

func pathOf(t time.Time, depth int) []int {
	return []int{t.Year(), int(t.Month()), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond() / 1e6}[:depth]
}

// model lists the nodes and relationships of the tree for events at these paths, from the definition.
func model(events map[int64][]int) []string {
	name := func(path []int) (text string) {
		for i, value := range path {
			text += fmt.Sprintf("/%s %d", levels[i], value)
		}
		return "root" + text
	}
	facts := []string{"root"}
	for event, path := range events {
		facts = append(facts, fmt.Sprint(event, " AT_TIME ", name(path)))
	}
	for depth := 1; depth <= len(levels); depth++ {
		var line [][]int
		for _, path := range events {
			if len(path) >= depth {
				line = append(line, path[:depth])
			}
		}
		slices.SortFunc(line, slices.Compare)
		line = slices.CompactFunc(line, slices.Equal)
		for i, path := range line {
			parent := name(path[:depth-1])
			facts = append(facts, name(path), parent+" CHILD "+name(path))
			if i == 0 || name(line[i-1][:depth-1]) != parent {
				facts = append(facts, parent+" FIRST "+name(path))
			}
			if i == len(line)-1 || name(line[i+1][:depth-1]) != parent {
				facts = append(facts, parent+" LAST "+name(path))
			}
			if i > 0 {
				facts = append(facts, name(line[i-1])+" NEXT "+name(path))
			}
		}
	}
	slices.Sort(facts)
	return facts
}

func wantTree(t *testing.T, db *neo4jtest.DB, events map[int64][]int) {
	t.Helper()
	nodes := db.Run("MATCH (n) WHERE NOT n:Event RETURN id(n) AS id, labels(n)[0] AS label, n.value AS value, [(n)<-[:CHILD]-(p) | id(p)][0] AS parent")
	byID := map[any]map[string]any{}
	for _, node := range nodes {
		byID[node["id"]] = node
	}
	var name func(id any) string
	name = func(id any) string {
		node, inTree := byID[id]
		if !inTree {
			return fmt.Sprint(id)
		} else if node["label"] == "TimeTreeRoot" {
			return "root"
		}
		return fmt.Sprintf("%s/%s %d", name(node["parent"]), node["label"], node["value"])
	}
	var facts []string
	for id := range byID {
		facts = append(facts, name(id))
	}
	for _, r := range db.Run("MATCH (a)-[r]->(b) RETURN id(a) AS a, type(r) AS type, id(b) AS b") {
		facts = append(facts, fmt.Sprint(name(r["a"]), " ", r["type"], " ", name(r["b"])))
	}
	slices.Sort(facts)
	if diff := cmp.Diff(model(events), facts); diff != "" {
		t.Fatalf("the tree differs from its definition (-want +got):\n%s", diff)
	}
}

// randomTime draws from few values at each level, so that paths share their starts.
func randomTime(r *rand.Rand) time.Time {
	of := func(values ...int) int { return values[r.IntN(len(values))] }
	return time.Date(of(-5, 1999, 2024), time.Month(of(1, 2, 12)), of(1, 9, 10, 28), of(0, 23), of(0, 59), of(0, 7), of(0, 1, 999)*1e6, time.UTC)
}

func TestAnyHistoryGivesTheTreeOfAFreshLoad(t *testing.T) {
	db := neo4jtest.Empty(t)
	resolutions := []job.Resolution{job.Year, job.Month, job.Day, job.Hour, job.Minute, job.Second, job.Millisecond}
	for seed := range uint64(10) {
		t.Logf("seed %d", seed)
		r := rand.New(rand.NewPCG(seed, 9))
		db.Run("MATCH (n) DETACH DELETE n")
		ids, state := createEvents(db, 25), map[int64][]int{}
		for range 8 {
			spec := &job.TimeTree{Resolution: resolutions[seed%7]}
			if seed >= 7 {
				spec.Resolution = resolutions[r.IntN(7)]
			}
			events := make([]timetree.Event, 1+r.IntN(20))
			for i := range events {
				events[i].NodeID = ids[r.IntN(len(ids))]
				delete(state, events[i].NodeID)
				if at := randomTime(r); r.IntN(5) > 0 {
					events[i].Time, state[events[i].NodeID] = graph.DateTimeOf(at), pathOf(at, spec.Depth())
				}
			}
			link(t, db, spec, events...)
			if r.IntN(4) == 0 {
				if counts := link(t, db, spec, events...); counts != (pipeline.Counts{}) {
					t.Fatalf("the same events again changed %+v", counts)
				}
				db.Run("MATCH (e) WHERE id(e) IN $ids DETACH DELETE e", "ids", []any{ids[0], ids[1]})
				maps.DeleteFunc(state, func(id int64, _ []int) bool { return id == ids[0] || id == ids[1] })
				ids = ids[2:]
				prune(t, db)
			}
			wantTree(t, db, state)
		}
	}
}

func TestConcurrentFirstRunsShareOneTree(t *testing.T) {
	db := neo4jtest.Empty(t)
	if err := timetree.Prepare(t.Context(), db.DB); err != nil {
		t.Fatal(err)
	}
	r, state := rand.New(rand.NewPCG(1, 2)), map[int64][]int{}
	var runs errgroup.Group
	for ids := range slices.Chunk(createEvents(db, 60), 10) {
		var events []timetree.Event
		for _, id := range ids {
			at := randomTime(r)
			events, state[id] = append(events, timetree.Event{NodeID: id, Time: at.UnixMilli()}), pathOf(at, 3)
		}
		runs.Go(func() error {
			_, err := write(t.Context(), db, func(tx neo4j.ManagedTransaction) (pipeline.Counts, error) {
				return timetree.Link(t.Context(), tx, &job.TimeTree{}, events)
			})
			return err
		})
	}
	if err := runs.Wait(); err != nil {
		t.Fatal(err)
	}
	wantTree(t, db, state)
}

func TestLinkFollowsTheZoneAndCountsItsChanges(t *testing.T) {
	db := neo4jtest.Empty(t)
	id := createEvents(db, 1)[0]
	counts := link(t, db, &job.TimeTree{Timezone: "Asia/Tokyo"},
		timetree.Event{NodeID: id, Time: "2023-12-31T23:30:00Z"}, timetree.Event{NodeID: 1 << 30, Time: "1999-01-01"})
	wantTree(t, db, map[int64][]int{id: {2024, 1, 1}})
	if want := (pipeline.Counts{NodesCreated: 4, RelationshipsCreated: 10, PropertiesSet: 4}); counts != want {
		t.Errorf("counts are %+v, want %+v", counts, want)
	}
}

func TestWhatIsNotTheTreesIsLeftAlone(t *testing.T) {
	db := neo4jtest.Empty(t)
	id, spec := createEvents(db, 1)[0], &job.TimeTree{Resolution: job.Year}
	link(t, db, spec, timetree.Event{NodeID: id, Time: "2020-01-01"})
	db.Run("MATCH (e:Event), (y:Year) CREATE (:Prize)-[:GIVEN_IN]->(y), (e)-[:AT_TIME]->(:Year {value: 2021})")
	link(t, db, spec, timetree.Event{NodeID: id})
	prune(t, db)
	got := db.Value("MATCH (a)-[r:GIVEN_IN|AT_TIME]->(y) WITH r, y ORDER BY y.value RETURN collect(type(r) + toString(y.value))")
	if diff := cmp.Diff([]any{"GIVEN_IN2020", "AT_TIME2021"}, got); diff != "" {
		t.Error(diff)
	}
}

// BenchmarkLink reports how much longer a batch takes in a large tree than in a small one.
func BenchmarkLink(b *testing.B) {
	db := neo4jtest.Empty(b)
	r, spec := rand.New(rand.NewPCG(1, 2)), &job.TimeTree{Resolution: job.Second}
	batch := func() time.Duration {
		var events []timetree.Event
		for _, id := range createEvents(db, 1000) {
			events = append(events, timetree.Event{NodeID: id, Time: r.Int64N(1e11)})
		}
		start := time.Now()
		link(b, db, spec, events...)
		return time.Since(start)
	}
	batch()
	small, large := batch(), time.Duration(0)
	for b.Loop() {
		large = batch()
	}
	b.ReportMetric(large.Seconds()/small.Seconds(), "last/first")
}
