package main

import (
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestATopicFromInferToDiff(t *testing.T) {
	topic := kafkatest.New(t, 2)
	topic.Publish(`{"page": "a", "seconds": 1}`, `{"page": "a", "seconds": 1}`, `{"page": "b", "seconds": 2}`)
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	c.write("job.yaml", c.run(exitDone, "infer", topic.URL, "--table", topic.Name).prints("mode: create").stdout)
	c.run(exitDone, "check", "job.yaml").prints("page: ")
	c.run(exitDone, "run", "job.yaml").says("from its start")
	topic.Publish(`{"page": "c", "seconds": 3}`)
	c.run(exitDone, "run", "job.yaml").says("from its stored offsets")
	db.WantCounts(4, 0)
	c.run(exitDone, "status").prints(topic.Name + ": [3 1]")

	c.run(exitDone, "export", "graph.jsonl")
	exported := testfiles.Read(t, c.path("graph.jsonl"))
	if strings.Contains(exported, "offset") || strings.Count(exported, `"seconds"`) != 4 {
		t.Errorf("want four nodes and no bookkeeping, got\n%s", exported)
	}
	c.run(exitDone, "diff", "graph.jsonl", "neo4j")
	c.run(exitUsage, "sync", topic.URL, "--table", topic.Name).says("have no mirror")
}

func TestIterateFollowsATopic(t *testing.T) {
	const upsertOrDelete = `CALL { WITH row
  MERGE (u:User {id: row.kafka.key}) SET u.name = row.name
  WITH u, row WHERE row.kafka.tombstone DETACH DELETE u }`
	topic := kafkatest.New(t, 1)
	tombstone := func(key string) *kgo.Record { return &kgo.Record{Key: []byte(key)} }
	topic.Produce(kgo.KeyStringRecord("1", `{"name": "Ada"}`), kgo.KeyStringRecord("2", `{"name": "Bo"}`), tombstone("1"),
		kgo.KeyStringRecord("3", `{"name": `), tombstone("2"), kgo.KeyStringRecord("1", `{"name": "Cy"}`))
	db := neo4jtest.Empty(t)
	c := newCLI(t, db.URI)
	args := []string{"iterate", topic.URL, "--table", topic.Name, "--metadata", "kafka", "--cypher", upsertOrDelete}
	hasUsers := func(names string) bool {
		return db.Value("MATCH (u:User) WITH u ORDER BY u.name RETURN reduce(all = '', name IN collect(u.name) | all + name)") == names
	}
	spare := topic.Name + ".rejects.jsonl"
	c.run(exitRejected, args...).says("bad messages go to " + spare)
	if !hasUsers("Cy") {
		t.Error("want only the user who came back")
	}

	// Neither another list of brokers nor --follow makes it another run.
	args[1] += "," + topic.Server.Address()
	following := c.start(append(args, "--follow")...)
	topic.Produce(kgo.KeyStringRecord("4", `]`), kgo.KeyStringRecord("5", `{"name": "Di"}`))
	eventually(t, "the new user", func() bool { return hasUsers("CyDi") })
	if err := following.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	following.wait().exits(exitInterrupted)
	rejects := testfiles.Read(t, c.path(spare))
	if strings.Count(rejects, "\n") != 2 || !strings.Contains(rejects, `offset=3"`) || !strings.Contains(rejects, `{"body":"]","key":"4"}`) {
		t.Errorf("want each bad message once, got\n%s", rejects)
	}

	c.run(exitDone, "read", topic.URL, "--table", topic.Name, "--follow", "--limit", "2").prints(`{"name":"Ada"}`, `{"name":"Bo"}`)
	c.run(exitUsage, "read", topic.URL, "--table", topic.Name, "--follow", "--to", "rows.jsonl").says("redirect the output")
	c.run(exitUsage, append(args, "--skip", "1")...).says("would discard messages")
	c.write("rows.json", "{}")
	c.run(exitUsage, "read", "rows.json", "--follow").says("only a Kafka topic")
	c.run(exitUsage, "iterate", "rows.json", "--follow", "--cypher", "CREATE ()").says("only a Kafka topic")
}
