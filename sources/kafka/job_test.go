package kafka_test

// countingJob has events that are created, nodes and relationships that many events merge, and a query.
const countingJob = `
nodes:
  - {source: events, label: OwnEvent, mode: create, properties: [id]}
  - {source: events, label: OwnTeam, key: {id: team}}
  - {source: events, label: OwnClub, key: {id: club}}
relationships:
  - source: events
    type: OwnIN
    start: {label: OwnTeam, key: {id: team}}
    end: {label: OwnClub, key: {id: club}}
queries:
  - source: events
    cypher: "MATCH (c:OwnCounter {id: row.id % 5}) SET c.n = c.n + 1"
`

func jobIsAtomic(s *scene) {
	s.Job = countingJob + `
before: ["MERGE (r:OwnRuns) SET r.begun = coalesce(r.begun, 0) + 1"]
after: ["MATCH (r:OwnRuns) SET r.events = COUNT { (:OwnEvent) }"]`
	s.publish(20)
	s.start().succeeds(20)
	s.want("MATCH (r:OwnRuns) RETURN [r.begun, r.events]", []int{1, 20})
	s.publish(20)
	// The mappings of the batch are done, and its query waits.
	awaitBatches, unblock := s.blockCounters()
	process := s.spawn()
	awaitBatches(1)
	kill(process)
	unblock()
	s.want("MATCH (e:OwnEvent) RETURN count(e)", 20)
	s.start().succeeds(20)
	s.wantEachOnce()
	s.want("MATCH (r:OwnRuns) RETURN [r.begun, r.events]", []int{2, 40})
}

func jobRejectsWhole(s *scene) {
	s.Job = `
nodes:
  - {source: events, label: OwnEvent, key: id}
relationships:
  - source: events
    type: OwnON
    start: {label: OwnEvent, key: id}
    end: {label: OwnCounter, key: {id: counter}}
queries:
  - source: events
    cypher: "MATCH (c:OwnCounter {id: row.counter}) SET c.n = c.n + row.id / row.id"
`
	s.topic.Publish(`{"id":1,"counter":1}`, `{"counter":1}`, `{"id":2,"counter":99}`, `{"id":0,"counter":1}`, `{`, `{"id":3,"counter":1}`)
	s.start().succeeds(2, "offset=1", "offset=2", "offset=3: / by zero", "offset=4")
	s.start().succeeds(0)
	s.want("MATCH (e:OwnEvent) WITH e ORDER BY e.id RETURN collect([e.id, COUNT { (e)--() }])", [][]int{{1, 1}, {3, 1}})
	s.want("MATCH (c:OwnCounter) RETURN sum(c.n)", 2)
}

func jobRebalance(s *scene) {
	s.Job = countingJob
	rebalance(s)
	teams := (s.published + 39) / 40
	s.want("RETURN [COUNT { (:OwnTeam) }, COUNT { (:OwnClub) }, COUNT { ()-[:OwnIN]->() }]", []int64{teams, (teams + 1) / 2, teams})
}
