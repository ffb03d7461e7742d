package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

// The scenes mostly wait for Kafka's timers, so they run all at once, however few processors there are.
func TestOffsetsInTheGraph(t *testing.T) {
	server := testserver.Shared(t, kafkatest.Spec())
	db := neo4jtest.Empty(t)
	// One comes first, so that the server plans each statement once and not for all of them.
	t.Run("a run goes on where the last has ended", func(t *testing.T) { runsGoOn(newScene(t, db, kafkatest.On(t, server, 3))) })
	var scenes sync.WaitGroup
	for name, c := range map[string]struct {
		partitions int32
		play       func(*scene)
	}{
		"bad messages block nothing":              {1, badMessages},
		"rejects that can't be stored":            {1, rejectsFail},
		"retention has passed the offsets":        {1, retentionPassed},
		"the topic is another":                    {1, topicIsAnother},
		"stored offsets that can't be right":      {2, offsetsAreWrong},
		"the first form of the bookkeeping":       {2, firstForm},
		"new partitions":                          {1, newPartitions},
		"commits that get no answer":              {2, commitsAreCut},
		"kills":                                   {3, kills},
		"a rebalance in mid-load":                 {4, rebalance},
		"processes that all read everything":      {2, rivals},
		"a process that stands still in a batch":  {2, zombie},
		"the group's offsets show the lag":        {1, groupOffsets},
		"processes that share a run with an end":  {4, sharedEnd},
		"a job's batch is one transaction":        {2, jobIsAtomic},
		"a job's bad message takes no effect":     {1, jobRejectsWhole},
		"a job's processes merge what they share": {4, jobRebalance},
	} {
		scenes.Go(func() {
			t.Run(name, func(t *testing.T) { c.play(newScene(t, db, kafkatest.On(t, server, c.partitions))) })
		})
	}
	scenes.Wait()
}

func runsGoOn(s *scene) {
	s.start().succeeds(0)
	s.publish(100)
	s.Limit = 30
	s.start().succeeds(30)
	s.Limit = 0
	s.start().succeeds(70)
	s.start().succeeds(0)
	s.topic.Begin(`{"id":-1}`)(false)
	s.topic.Produce(&kgo.Record{Key: []byte("gone")})
	s.publish(5)
	s.topic.AwaitEnd(0, 34+2+1+2)
	s.start().succeeds(5)
	s.wantEachOnce()
	s.want("MATCH (n:_Graphferry {job: 'Own'}) RETURN [kind IN collect(DISTINCT n.kind) WHERE NOT kind IN ['topic', 'offset']]", []any{})

	s.NoState = true
	s.start().succeeds(105)
	s.NoState, s.Restart = false, true
	s.start().succeeds(105)
	if err := neo4j.Forget(s.t.Context(), s.db.DB, s.Topic); err != nil {
		s.t.Fatal(err)
	}
	s.want("MATCH (n:_Graphferry {job: 'Own'}) RETURN count(n)", 0)
}

func badMessages(s *scene) {
	s.Cypher = "CREATE (:OwnEvent {id: row.id, share: 1 / row.id, name: row.nickname})"
	s.topic.Publish(`not JSON`, `{"id":1,"name":""}`, `{"id":0}`, `{"id":2}`, `{"id":0}`, `{`)
	r := s.start().succeeds(2, "offset=0: the message is not JSON", "offset=2: / by zero", "offset=4: / by zero", "offset=5: the message is not JSON")
	if !strings.Contains(fmt.Sprint(r.tally.Summary().Warnings), `no row has a field "nickname"`) {
		s.t.Errorf("got the warnings %q, want one of the misspelt field", r.tally.Summary().Warnings)
	}
	s.start().succeeds(0)
	s.topic.Publish(`{"id":0}`)
	s.start().succeeds(0, "offset=6")
	s.start().succeeds(0)
	s.want("MATCH (e:OwnEvent) RETURN count(e)", 2)
}

func rejectsFail(s *scene) {
	s.topic.Publish(`not JSON`)
	s.publish(1)
	full := pipeline.RejectFunc(func([]pipeline.Reject) error { return errors.New("the disk is full") })
	err := s.run(s.t.Context(), pipeline.NewTally(), full)
	if err == nil || !strings.Contains(err.Error(), "the disk is full") {
		s.t.Fatalf("got %v", err)
	}
	s.start().succeeds(1, "offset=0")
}

func retentionPassed(s *scene) {
	s.publish(5)
	s.topic.Trim(0, 2)
	s.start().succeeds(3)
	s.publish(5)
	s.topic.Trim(0, 8)
	s.start().succeeds(2, "the offsets 5 to 7 of partition 0 were deleted")
	s.publish(1)
	s.topic.Trim(0, 11)
	s.start().succeeds(0, "the offsets 10 to 10 of partition 0 were deleted")
	s.start().succeeds(0)
}

func topicIsAnother(s *scene) {
	s.publish(2)
	s.start().succeeds(2)
	s.topic.Recreate()
	s.publish(3)
	s.start().fails("deleted and created again")
	s.Restart = true
	s.start().succeeds(3)
	s.wantEachOnce()
}

func offsetsAreWrong(s *scene) {
	s.publish(4)
	s.start().succeeds(4)
	s.value("MATCH (o:_Graphferry {job: 'Own', kind: 'offset', partition: 1}) SET o.offset = 9 RETURN 1")
	s.start().fails("has been read up to offset 9, but now ends at 2")
	s.value("MATCH (o:_Graphferry {job: 'Own', kind: 'offset', partition: 1}) DELETE o RETURN 1")
	s.start().fails("gone or damaged")
	s.value("MATCH (t:_Graphferry {job: 'Own', kind: 'topic'}) SET t.version = 99 RETURN 1")
	s.start().fails("from a newer graphferry")
	s.wantEachOnce()
}

// firstForm has the nodes as they were first stored, so they must never change here.
func firstForm(s *scene) {
	s.value(`CREATE (:_Graphferry {version: 2, job: 'Own', kind: 'topic', topic: 'Own', id: '', token: 'abcdefghij', partitions: 2}),
  (:_Graphferry {version: 2, job: 'Own', kind: 'offset', token: 'abcdefghij', partition: 0, offset: 2, batch: 'RUN 7', locked: 1}),
  (:_Graphferry {version: 2, job: 'Own', kind: 'offset', token: 'abcdefghij', partition: 1, offset: 1}) RETURN 1`)
	s.publish(6)
	s.start().succeeds(3)
	s.want("MATCH (e:OwnEvent) WITH e ORDER BY e.id RETURN collect(e.id)", []int{3, 4, 5})
}

func newPartitions(s *scene) {
	s.publish(2)
	s.start().succeeds(2)
	s.topic.Grow(2)
	s.publish(4)
	s.start().succeeds(4)
	s.Follow = true
	r := s.start()
	s.await("the run to catch up", func() bool { return r.committed() == 0 && !r.tally.CaughtUp().IsZero() })
	s.topic.Grow(3)
	s.publish(6)
	s.awaitAll()
	s.Restart = true
	s.start().fails("another run of this job is under way")
	r.stop()
	s.wantEachOnce()
}

func commitsAreCut(s *scene) {
	var commits atomic.Int64
	fates := []testproxy.Fate{testproxy.CutAfter, testproxy.CutBefore, testproxy.CutDuring, testproxy.Strand}
	const first, every = 8, 4
	proxy, err := testproxy.Start(strings.TrimPrefix(s.Neo4j, "bolt://"), testproxy.Options{OnCommit: func() testproxy.Fate {
		n := commits.Add(1) - first
		if n < 0 || n%every != 0 || n/every >= int64(len(fates)) {
			return testproxy.Pass
		}
		return fates[n/every]
	}})
	if err != nil {
		s.t.Fatal(err)
	}
	defer proxy.Close()
	s.Neo4j, s.BatchSize = proxy.URI(), 2
	s.publish(60)
	s.start().succeeds(60)
	s.wantEachOnce()
}

func kills(s *scene) {
	s.Follow, s.BatchSize = true, 10
	for _, inBatch := range []bool{true, false} {
		s.publish(300)
		before := s.landed()
		process := s.spawn()
		s.await("a batch", func() bool { return s.landed() > before })
		unblock := func() {}
		if inBatch {
			var awaitBatches func(int64)
			awaitBatches, unblock = s.blockCounters()
			s.publish(30)
			awaitBatches(1)
		}
		kill(process)
		unblock()
	}
	s.Follow, s.BatchSize = false, 0
	s.start().finish()
	s.wantEachOnce()
}

// rebalance has a second process join while messages keep coming, and the first one leave.
func rebalance(s *scene) {
	s.Follow, s.BatchSize = true, 50
	publishUntil := func(what string, isTrue func() bool) {
		s.t.Helper()
		s.await(what, func() bool {
			if s.published-s.landed() < 400 {
				s.publish(80)
			}
			return isTrue()
		})
	}
	first := s.start()
	publishUntil("the first process", func() bool { return first.committed() > 0 })
	second := s.start()
	publishUntil("the second process", func() bool { return second.committed() > 0 })
	byFirst, bySecond := first.committed(), second.committed()
	publishUntil("both to write", func() bool { return first.committed() > byFirst+200 && second.committed() > bySecond+200 })
	s.publish(200)
	byFirst = first.stop()
	s.publish(200)
	s.awaitAll()
	bySecond = second.stop()
	// A batch that is cut off by the stop may have committed without being counted.
	if byFirst+bySecond > s.published || byFirst+bySecond < s.published-2*int64(s.BatchSize) {
		s.t.Errorf("the processes count %d and %d of %d rows", byFirst, bySecond, s.published)
	}
	s.wantEachOnce()
}

// rivals are in different groups, so each takes all partitions for its own, and only the offsets keep them apart.
func rivals(s *scene) {
	s.publish(200)
	s.BatchSize = 10
	awaitBatches, unblock := s.blockCounters()
	location := s.Kafka
	s.Kafka = location + s.own("?group=OwnOne")
	one := s.start()
	awaitBatches(1)
	s.Kafka = location + s.own("?group=OwnTwo")
	two := s.start()
	awaitBatches(2)
	unblock()
	total := one.finish() + two.finish()
	if total != s.published {
		s.t.Errorf("the processes count %d of %d rows", total, s.published)
	}
	s.wantEachOnce()
}

func zombie(s *scene) {
	s.Follow = true
	s.publish(40)
	awaitBatches, unblock := s.blockCounters()
	process := s.spawn()
	awaitBatches(1)
	signal := func(signal syscall.Signal) {
		if err := process.Process.Signal(signal); err != nil {
			s.t.Fatal(err)
		}
	}
	signal(syscall.SIGSTOP)
	unblock()
	s.Follow = false
	s.start().succeeds(40)
	signal(syscall.SIGCONT)
	s.publish(10)
	s.awaitAll()
	s.wantEachOnce()
}

func groupOffsets(s *scene) {
	s.Kafka += s.own("?group=Own")
	s.Follow = true
	s.publish(7)
	r := s.start()
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = s.Topic
	s.topic.Do(func(ctx context.Context, client *kgo.Client) error {
		s.await("the group's offset", func() bool {
			response, err := request.RequestWith(ctx, client)
			return err == nil && len(response.Topics) == 1 && response.Topics[0].Partitions[0].Offset == 7
		})
		return nil
	})
	r.stop()
}

// sharedEnd wants each process to end only when the whole topic is in the graph, whoever has written it.
func sharedEnd(s *scene) {
	s.publish(400)
	s.BatchSize = 10
	awaitBatches, unblock := s.blockCounters()
	all := []*running{s.start(), s.start(), s.start()}
	awaitBatches(1)
	s.await("three members", func() bool {
		for _, r := range all {
			r.committed()
		}
		return s.value("MATCH (m:_Graphferry {job: 'Own', kind: 'member'}) RETURN count(m)") == int64(3)
	})
	unblock()
	hasEnded := func(r *running) bool {
		select {
		case <-r.done:
			return true
		default:
			return false
		}
	}
	s.await("a process to end", func() bool { return slices.ContainsFunc(all, hasEnded) })
	s.wantEachOnce()
	for _, r := range all {
		r.finish()
	}
	s.wantEachOnce()
}
