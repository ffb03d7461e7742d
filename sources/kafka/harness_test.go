package kafka_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	driver "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/kafka"
)

const patience = 3 * time.Minute

// loadVariable holds a load, which the test binary then runs in place of the tests.
const loadVariable = "GRAPHFERRY_TEST_KAFKA_LOAD"

func TestMain(m *testing.M) {
	text := os.Getenv(loadVariable)
	if text == "" {
		os.Exit(m.Run())
	}
	var l load
	err := json.Unmarshal([]byte(text), &l)
	if err == nil {
		err = l.run(context.Background(), pipeline.NewTally(), nil)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// load is a statement or a job over a topic. In its text, Own stands for a prefix that no other test uses.
type load struct {
	Neo4j, Kafka, Topic string
	Cypher, Job         string
	Follow, Restart     bool
	NoState             bool
	BatchSize           int
	Limit               int64
}

func (l load) run(ctx context.Context, tally *pipeline.Tally, rejects pipeline.Rejecter) error {
	db, err := bolt.Connect(ctx, bolt.Config{URI: l.Neo4j})
	if err != nil {
		return err
	}
	defer db.Close()
	options := neo4j.Options{Name: l.Topic, Restart: l.Restart, Options: pipeline.Options{BatchSize: l.BatchSize, Tally: tally, Rejects: rejects}}
	if l.NoState {
		options.Name = ""
	}
	if l.Job != "" {
		text := fmt.Sprintf("version: 1\nsources:\n  events: {location: %q, table: Own}\n%s", l.Kafka, l.Job)
		spec, err := job.Parse([]byte(strings.ReplaceAll(text, "Own", l.Topic)), "job.yaml", ".")
		if err != nil {
			return err
		}
		return neo4j.Run(ctx, db, spec, kafka.Open, neo4j.RunOptions{Options: options, Follow: l.Follow})
	}
	rows, err := kafka.Open(ctx, l.Kafka, sources.Options{Table: l.Topic, Follow: l.Follow, Limit: l.Limit, Warn: tally.Warn})
	if err != nil {
		return err
	}
	defer rows.Close()
	return neo4j.Iterate(ctx, db, rows, neo4j.Statement{Cypher: strings.ReplaceAll(l.Cypher, "Own", l.Topic)}, options)
}

// counting can't be done twice unnoticed. Each batch locks the same few counters, so several processes deadlock.
const counting = "CREATE (:OwnEvent {id: row.id}) WITH row MATCH (c:OwnCounter {id: row.id % 5}) SET c.n = c.n + 1"

// scene is one test's topic, and its part of a database that others use at the same time.
type scene struct {
	load
	t     *testing.T
	db    *neo4jtest.DB
	topic *kafkatest.Topic
	// published counts the events, whose ids start at 0.
	published int64
}

func newScene(t *testing.T, db *neo4jtest.DB, topic *kafkatest.Topic) *scene {
	s := &scene{t: t, db: db.In(t), topic: topic, load: load{Neo4j: db.URI, Kafka: topic.URL, Topic: topic.Name, Cypher: counting}}
	s.value("UNWIND range(0, 4) AS id CREATE (:OwnCounter {id: id, n: 0}) RETURN count(*)")
	return s
}

func (s *scene) own(text string) string { return strings.ReplaceAll(text, "Own", s.Topic) }

func (s *scene) value(statement string) any {
	s.t.Helper()
	return s.db.Value(s.own(statement))
}

func (s *scene) want(statement string, want any) {
	s.t.Helper()
	got := s.value(statement)
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.t.Fatalf("%s: got %v, want %v", statement, got, want)
	}
}

func (s *scene) publish(count int) {
	s.t.Helper()
	var bodies []string
	for range count {
		bodies = append(bodies, fmt.Sprintf(`{"id":%d,"team":%d,"club":%d}`, s.published, s.published/40, s.published/80))
		s.published++
	}
	s.topic.Publish(bodies...)
}

func (s *scene) landed() int64 { return s.value("MATCH (e:OwnEvent) RETURN count(e)").(int64) }

func (s *scene) await(what string, isTrue func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !isTrue(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("waited in vain for %s", what)
		}
	}
}

func (s *scene) awaitAll() {
	s.t.Helper()
	s.await("all events", func() bool { return s.landed() >= s.published })
}

// wantEachOnce checks that every event has taken effect, and none twice.
func (s *scene) wantEachOnce() {
	s.t.Helper()
	s.want("MATCH (e:OwnEvent) RETURN [count(e), count(DISTINCT e.id)]", []int64{s.published, s.published})
	s.want("MATCH (c:OwnCounter) RETURN sum(c.n)", s.published)
}

// blockCounters makes each batch wait in the middle of its transaction.
func (s *scene) blockCounters() (awaitBatches func(count int64), unblock func()) {
	s.t.Helper()
	ctx := s.t.Context()
	session := s.db.Session(ctx, driver.AccessModeWrite)
	unblock = sync.OnceFunc(func() { session.Close(context.Background()) })
	s.t.Cleanup(unblock)
	// It may lose a deadlock with a batch.
	s.await("the counters' locks", func() bool {
		tx, err := session.BeginTransaction(ctx)
		if err != nil {
			s.t.Fatal(err)
		}
		result, err := tx.Run(ctx, s.own("MATCH (c:OwnCounter) SET c.blocked = true"), nil)
		if err == nil {
			_, err = result.Consume(ctx)
		}
		if err != nil {
			_ = tx.Close(ctx)
		}
		return err == nil
	})
	return func(batches int64) {
		s.await("blocked batches", func() bool { return s.value(blockedBatches).(int64) >= batches })
	}, unblock
}

const blockedBatches = `SHOW TRANSACTIONS YIELD status, metaData
WHERE status STARTS WITH 'Blocked' AND metaData.graphferry STARTS WITH 'Own' RETURN count(*)`

// running is a load in this process.
type running struct {
	t      *testing.T
	tally  *pipeline.Tally
	cancel context.CancelFunc
	done   chan struct{}
	// These may be read once it is done.
	err     error
	rejects []string
}

func (s *scene) start() *running {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	r := &running{t: s.t, tally: pipeline.NewTally(), cancel: cancel, done: make(chan struct{})}
	keep := pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		for _, reject := range rejects {
			r.rejects = append(r.rejects, reject.Error())
		}
		return nil
	})
	l := s.load
	go func() {
		defer close(r.done)
		r.err = l.run(ctx, r.tally, keep)
	}()
	s.t.Cleanup(func() {
		cancel()
		<-r.done
	})
	return r
}

// committed also ends the test if the load has ended.
func (r *running) committed() int64 {
	r.t.Helper()
	select {
	case <-r.done:
		r.t.Fatalf("the run has ended with %v", r.err)
	default:
	}
	return r.tally.Summary().Committed
}

func (r *running) succeeds(committed int64, rejects ...string) *running {
	r.t.Helper()
	<-r.done
	summary := r.tally.Summary()
	count := int64(len(rejects))
	if r.err != nil || summary.Committed != committed || summary.Rejected != count || summary.Rows != committed+count {
		r.t.Fatalf("got %v and %+v, want %d rows committed and %d rejected; the rejects are %q", r.err, summary, committed, count, r.rejects)
	}
	slices.Sort(r.rejects)
	if !slices.EqualFunc(r.rejects, rejects, strings.Contains) {
		r.t.Fatalf("got the rejects %q, want %q", r.rejects, rejects)
	}
	return r
}

func (r *running) fails(text string) {
	r.t.Helper()
	<-r.done
	if r.err == nil || !strings.Contains(r.err.Error(), text) {
		r.t.Fatalf("got %v, want an error with %q", r.err, text)
	}
}

// finish returns how many rows a load that needs no stopping has committed.
func (r *running) finish() int64 {
	r.t.Helper()
	<-r.done
	if r.err != nil || len(r.rejects) > 0 {
		r.t.Fatalf("got %v and the rejects %q", r.err, r.rejects)
	}
	return r.tally.Summary().Committed
}

// stop is finish for a load that follows.
func (r *running) stop() int64 {
	r.t.Helper()
	r.cancel()
	<-r.done
	if !errors.Is(r.err, context.Canceled) {
		r.t.Fatalf("got %v, want a run that was stopped", r.err)
	}
	r.err = nil
	return r.finish()
}

// spawn runs the load in a process of its own.
func (s *scene) spawn() *exec.Cmd {
	s.t.Helper()
	text, err := json.Marshal(s.load)
	program, noProgram := os.Executable()
	if cmp.Or(err, noProgram) != nil {
		s.t.Fatal(err, noProgram)
	}
	command := exec.Command(program)
	command.Env = append(os.Environ(), loadVariable+"="+string(text))
	command.Stderr = s.t.Output()
	if err := command.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { kill(command) })
	return command
}

func kill(command *exec.Cmd) {
	_ = command.Process.Kill() // It may have ended.
	_ = command.Wait()
}
