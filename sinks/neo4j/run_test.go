package neo4j_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
)

const portsJob = `
sources: {ports: {location: ports}, routes: {location: routes}}
nodes: [{source: ports, label: Port, key: [id], properties: [name]}]
relationships:
  - {source: routes, type: ROUTE, start: {label: Port, key: {id: from}}, end: {label: Port, key: {id: to}}, properties: [hours]}
`

// ring gives ports 0 to n-1, each with a route to the next.
func ring(n int64) tables {
	data := tables{}
	for id := range n {
		data["ports"] = append(data["ports"], row{"id": id, "name": fmt.Sprint("port ", id), "changed": id})
		data["routes"] = append(data["routes"], row{"from": id, "to": (id + 1) % n, "hours": int64(1)})
	}
	return data
}

const allRoutes = "MATCH (a:Port)-[:ROUTE]->(b:Port) WITH a, b ORDER BY a.id, b.id RETURN collect([a.id, b.id])"

// meddle has another writer run a statement when the bad row with this origin is rejected, which is in mid-run.
func (s *syncer) meddle(origin, statement string) {
	s.options.Workers, s.options.BatchSize = 1, 1
	s.options.Rejects = pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		if rejects[0].Row.Origin.String() != origin {
			return nil
		}
		_, err := s.db.Query(s.t.Context(), statement, nil)
		return err
	})
}

func TestRunFallsBackWhenAnotherWriterGetsInBetween(t *testing.T) {
	t.Run("and makes a node", func(t *testing.T) {
		s := newSyncer(t, portsJob, ring(3))
		s.tables["ports"] = append(s.tables["ports"], row{"id": strings.Repeat("too long for the index, and sorted first", 500)})
		s.meddle("ports:4", "CREATE (:Port {id: 0, theirs: true})")
		s.run()
		wantValue(t, s.db, "MATCH (p:Port {id: 0}) RETURN collect(properties(p))", `[{"id":0,"name":"port 0","theirs":true}]`)
	})
	t.Run("and makes a relationship", func(t *testing.T) {
		s := newSyncer(t, portsJob, ring(3))
		s.tables["routes"][1]["to"] = int64(9)
		s.meddle("routes:2", "MATCH (a:Port {id: 2}), (b:Port {id: 0}) CREATE (a)-[:ROUTE {theirs: true}]->(b)")
		s.run()
		wantValue(t, s.db, "MATCH (:Port {id: 2})-[r]->() RETURN collect(properties(r))", `[{"hours":1,"theirs":true}]`)
	})
	t.Run("and gives an end's id to another node", func(t *testing.T) {
		s := newSyncer(t, portsJob, ring(4))
		s.tables["routes"][0]["to"] = int64(9)
		s.meddle("routes:1", "MATCH (two:Port {id: 2}), (zero:Port {id: 0}) SET two.id = 20, zero.id = 30 CREATE (:Port {id: 2})")
		if summary := s.run(); summary.Rejected != 2 {
			t.Errorf("%d rows were rejected", summary.Rejected)
		}
		wantValue(t, s.db, allRoutes, "[[1,2],[2,3]]")
	})
}

func TestRunExplainsAConstraintThatTheDataPrevents(t *testing.T) {
	s := newSyncer(t, portsJob, ring(2))
	s.db.Run("CREATE (:Port {id: 0}), (:Port {id: 0})")
	_, err := s.try()
	wantError(t, err, "CREATE CONSTRAINT", "nodes > 1", "--no-constraints")
	s.options.NoConstraints = true
	if summary := s.run(); len(summary.Warnings) != 1 {
		t.Errorf("warnings: %q", summary.Warnings)
	}
	wantValue(t, s.db, allRoutes, "[[0,1],[0,1],[1,0],[1,0]]")
}

func TestRunNamesAMissingEnd(t *testing.T) {
	s := newSyncer(t, portsJob, ring(3))
	s.tables["routes"][2]["to"] = int64(9)
	_, err := s.try()
	wantError(t, err, "routes:3: the relationship's end (:Port {id: 9}) does not exist")
	s.tables["routes"][2]["to"] = int64(0)
	s.run()
	wantValue(t, s.db, allRoutes, "[[0,1],[1,2],[2,0]]")
}

func TestRunWritesNothingForAnInvalidJob(t *testing.T) {
	s := newSyncer(t, portsJob+"before: ['CREATE (:Early)']\nafter: ['RETURN oops']", ring(3))
	if _, err := s.try(); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("got %v", err)
	}
	wantValue(t, s.db, "MATCH (n) RETURN count(n)", "0")
}

func TestRunsStatementsComeInOrderAndMayWipeTheDatabase(t *testing.T) {
	for name, wipe := range map[string]string{
		"at once":         "MATCH (n) DETACH DELETE n",
		"in transactions": "MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS",
	} {
		t.Run(name, func(t *testing.T) {
			s := newSyncer(t, portsJob+`
before: ['`+wipe+`', 'CREATE INDEX IF NOT EXISTS FOR (p:Port) ON (p.name)']
queries: [{source: routes, cypher: 'MATCH (p:Port {id: row.to}) SET p.arrivals = coalesce(p.arrivals, 0) + 1'}]
after: ['MATCH (p:Port) WITH sum(p.arrivals) AS arrivals CREATE (:Total {arrivals: arrivals})']`, ring(3))
			s.run()
			if summary := s.run(); summary.NodesDeleted != 4 || summary.Rows != 6 {
				t.Errorf("summary: %+v", summary)
			}
			s.db.WantCounts(4, 3)
			wantValue(t, s.db, "MATCH (t:Total) RETURN t.arrivals", "3")
			wantValue(t, s.db, "MATCH (n:_Graphferry) RETURN collect(n.kind)", `["job"]`)
		})
	}
}

func TestRunResumesWhatItCreatesExactlyOnce(t *testing.T) {
	s := newSyncer(t, `
sources: {ports: {location: ports}, routes: {location: routes}}
before: ['CREATE (:Run)']
nodes: [{source: ports, label: Port, key: [id], mode: create}]
relationships:
  - {source: routes, type: ROUTE, start: {label: Port, key: {id: from}}, end: {label: Port, key: {id: to}}, mode: create}`, ring(4))
	s.tables["routes"][2]["to"] = int64(9)
	_, err := s.try()
	wantError(t, err, "routes:3")

	s.tables["ports"][0]["id"] = int64(7)
	if _, err := s.try(); !errors.Is(err, pipeline.ErrInputChanged) {
		t.Fatalf("with another input: %v", err)
	}
	s.tables["ports"][0]["id"] = int64(0)
	s.db.Run("CREATE (:Port {id: 9})")
	s.run()
	s.db.WantCounts(6, 4)
	wantValue(t, s.db, allRoutes, "[[0,1],[1,2],[2,9],[3,0]]")
}

func TestShardsTogetherGiveTheWholeGraph(t *testing.T) {
	s := newSyncer(t, portsJob, ring(40))
	s.run()
	want := graphtest.Snapshot(t, s.db.DB)
	s.db.Wipe()
	s.options.Shards = 3
	_, err := s.try()
	wantError(t, err, "--phase")
	for _, phase := range []neo4j.Phase{neo4j.PhaseNodes, neo4j.PhaseRelationships} {
		var shards sync.WaitGroup
		for shard := range 3 {
			own := *s
			own.options.Phase, own.options.Shard = phase, shard
			shards.Go(func() {
				if summary, err := own.try(); err != nil || summary.Committed == 0 || summary.Committed == 40 {
					t.Errorf("%s, shard %d: %d committed, %v", phase, shard, summary.Committed, err)
				}
			})
		}
		shards.Wait()
	}
	graphtest.Equal(t, graphtest.Snapshot(t, s.db.DB), want)
}

// listQueue is a queue that records what it is told.
type listQueue struct {
	*listReader
	acked int64
	dead  []int64
}

func (q *listQueue) Ack(n int64) error             { q.acked = n; return nil }
func (q *listQueue) DeadLetter(number int64) error { q.dead = append(q.dead, number); return nil }

func TestAJobAcknowledgesAQueueOnlyForWholeMessages(t *testing.T) {
	s := newSyncer(t, portsJob, ring(4))
	s.tables["routes"][2]["to"] = int64(9)
	queue := &listQueue{listReader: &listReader{name: "routes", rows: s.tables["routes"]}}
	run := func() error {
		return neo4j.Run(t.Context(), s.db.DB, s.spec, func(ctx context.Context, location string, o sources.Options) (graph.RowReader, error) {
			if strings.HasSuffix(location, "routes") {
				return queue, nil
			}
			return s.tables.open(ctx, location, o)
		}, s.options)
	}
	s.options.Phase = neo4j.PhaseRelationships
	wantError(t, run(), "--phase")
	s.options.Phase, s.options.BatchSize = "", 3
	succeed(t, run())
	if wantValue(t, s.db, allRoutes, "[[0,1],[1,2],[3,0]]"); queue.acked != 4 || fmt.Sprint(queue.dead) != "[2]" {
		t.Errorf("acknowledged %d, and gave back %v", queue.acked, queue.dead)
	}
}

func TestRunKeepsATimeTreeInStep(t *testing.T) {
	day := func(id int64, day int) row { return row{"id": id, "at": graph.Date{Year: 2024, Month: 5, Day: day}} }
	s := newSyncer(t, `
sources: {calls: {location: calls}}
nodes: [{source: calls, label: Call, key: [id], delete: missing, time_tree: {field: at}}]`, tables{"calls": {day(1, 9), day(2, 3), day(3, 5)}})
	const days = "MATCH (d:Day) OPTIONAL MATCH (c)-[:AT_TIME]->(d) WITH c, d ORDER BY d.value RETURN collect([d.value, c.id])"
	s.run()
	wantValue(t, s.db, days, "[[3,2],[5,3],[9,1]]")
	s.tables["calls"] = []row{day(1, 1), day(2, 3)}
	s.run()
	wantValue(t, s.db, days, "[[1,1],[3,2]]")
}
