package main

import (
	"context"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// timePerFault makes the default of make faults five minutes for each source.
const timePerFault = 300 * time.Millisecond

// following is a process that follows a shop while that is written to, and what it runs on.
type following struct {
	*cli
	shop   followedShop
	neo4j  *testserver.Server
	random *rand.Rand
	// direct reaches Neo4j without the proxy, whose commits meet what onCommit decides.
	direct   *cli
	onCommit atomic.Pointer[func() testproxy.Fate]

	process *process
	exited  chan struct{}
}

var followingFaults = []struct {
	name  string
	cause func(*following)
}{
	{"kill -9", func(f *following) {
		for range 1 + f.random.IntN(3) {
			f.kill()
			f.launch()
			f.pause()
		}
	}},
	{"kill -9 at a commit", func(f *following) {
		f.awaitFollowing()
		victim, fate := f.process.Process, testproxy.CutBefore+testproxy.Fate(f.random.IntN(4))
		f.onCommit.Store(new(func() testproxy.Fate {
			_ = victim.Kill() // It may be gone already.
			return fate
		}))
		eventually(f.t, "a commit has ended the process", f.hasExited)
		f.onCommit.Store(nil)
		f.pause()
		f.launch()
	}},
	{"cut connections", func(f *following) {
		f.awaitFollowing()
		var commits atomic.Int64
		every := int64(3 + f.random.IntN(5))
		f.onCommit.Store(new(func() testproxy.Fate {
			n := commits.Add(1)
			if n%every != 0 {
				return testproxy.Pass
			}
			return testproxy.CutBefore + testproxy.Fate(n/every%4)
		}))
		eventually(f.t, "each kind of cut has happened", func() bool { return commits.Load() > 4*every || f.hasExited() })
		f.onCommit.Store(nil)
	}},
	{"source restart", func(f *following) { f.restart(f.shop.servers[f.random.IntN(len(f.shop.servers))]) }},
	{"lost state", func(f *following) {
		f.kill()
		if err := os.RemoveAll(f.path("state")); err != nil {
			f.t.Fatal(err)
		}
		f.pause()
		f.launch()
	}},
	{"Neo4j restart", func(f *following) { f.restart(f.neo4j) }},
	{"stop", func(f *following) {
		f.awaitFollowing()
		f.end(syscall.SIGTERM)
		if code := f.process.ProcessState.ExitCode(); code != exitInterrupted {
			f.t.Fatalf("exit code %d after a stop:\n%s", code, &f.process.stderr)
		}
		f.pause()
		f.launch()
	}},
}

// TestFaultsWhileFollowing causes faults in rounds, under random writes. After each round the graph must come to equal
// the source. A round's number is its seed.
func TestFaultsWhileFollowing(t *testing.T) {
	count, _ := strconv.Atoi(os.Getenv("GRAPHFERRY_TEST_FAULTS"))
	if count <= 0 {
		t.Skip("make faults runs this")
	}
	t.Parallel()
	neo4j := testserver.Private(t, neo4jtest.Options{Name: "faults"}.Spec())
	for _, source := range []struct {
		name string
		open func(*testing.T) followedShop
	}{{"PostgreSQL", postgresShop}, {"MongoDB", mongoShop}, {"Debezium", debeziumShop}} {
		t.Run(source.name, func(t *testing.T) {
			f := startFollowing(t, neo4j, source.open(t))
			end := time.Now().Add(time.Duration(count) * timePerFault)
			for round := 0; round < len(followingFaults) || time.Now().Before(end); round++ {
				f.playRound(round)
			}
			f.kill()
		})
	}
}

func startFollowing(t *testing.T, neo4j *testserver.Server, shop followedShop) *following {
	neo4jtest.Connect(t, bolt.Config{URI: neo4jtest.URI(neo4j)}).Wipe()
	f := &following{shop: shop, neo4j: neo4j, direct: newCLI(t, neo4jtest.URI(neo4j))}
	f.cli = newCLI(t, throughProxy(t, neo4jtest.URI(neo4j), func() testproxy.Fate {
		decide := f.onCommit.Load()
		if decide == nil {
			return testproxy.Pass
		}
		return (*decide)()
	}))
	f.env = append(f.env, "XDG_STATE_HOME="+f.path("state"))
	f.direct.env = append(f.direct.env, "SOURCE_PASSWORD="+sqltest.Password) // A printed job holds no password.
	f.direct.write("truth.yaml", shop.truth)
	f.random = rand.New(rand.NewPCG(0, 0))
	f.launch()
	return f
}

// playRound causes each fault alone in the first rounds, and later adds random others to it.
func (f *following) playRound(round int) {
	f.random = rand.New(rand.NewPCG(uint64(round), 1))
	chosen := []int{round % len(followingFaults)}
	for round >= len(followingFaults) && f.random.IntN(2) == 0 {
		chosen = append(chosen, f.random.IntN(len(followingFaults)))
	}
	stopWriting := f.keepWriting(rand.New(rand.NewPCG(uint64(round), 2)))
	defer stopWriting()
	for _, i := range chosen {
		f.pause()
		f.t.Logf("round %d: %s", round, followingFaults[i].name)
		f.mustRun()
		followingFaults[i].cause(f)
	}
	f.pause()
	stopWriting()
	f.awaitNoDifference()
}

// keepWriting goes on until stop is called. A transaction may fail, as it does while the source restarts.
func (f *following) keepWriting(random *rand.Rand) (stop func()) {
	ctx, cancel := context.WithCancel(f.t.Context())
	var writer sync.WaitGroup
	var committed int
	var failure error
	writer.Go(func() {
		// A transaction under way is not cancelled, since it could then commit after the comparison.
		for ctx.Err() == nil || committed == 0 && f.t.Context().Err() == nil && failure == nil {
			failure = f.shop.commit(f.t.Context(), randomEdits(random))
			if failure == nil {
				committed++
			}
			time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond)
		}
	})
	return sync.OnceFunc(func() {
		cancel()
		writer.Wait()
		if committed == 0 {
			f.t.Errorf("nothing was written: %v", failure)
		}
	})
}

func (f *following) pause() { time.Sleep(time.Duration(f.random.IntN(2000)) * time.Millisecond) }

func (f *following) launch() {
	memory := []string{"100kB", "256MB"}[f.random.IntN(2)]
	f.process = f.start("sync", f.shop.location, "--follow", "--allow-mass-delete", "--retries", "100", "--memory", memory)
	f.exited = make(chan struct{})
	go func(p *process, exited chan struct{}) {
		defer close(exited)
		_ = p.Wait() // Its state says how it ended.
	}(f.process, f.exited)
}

func (f *following) hasExited() bool {
	select {
	case <-f.exited:
		return true
	default:
		return false
	}
}

func (f *following) mustRun() {
	f.t.Helper()
	if f.hasExited() {
		f.t.Fatalf("the process has ended by itself, with %s:\n%s", f.process.ProcessState, &f.process.stderr)
	}
}

func (f *following) end(signal syscall.Signal) {
	f.t.Helper()
	f.mustRun()
	if err := f.process.Process.Signal(signal); err != nil {
		f.t.Fatal(err)
	}
	eventually(f.t, "the process has ended", f.hasExited)
}

func (f *following) kill() { f.end(syscall.SIGKILL) }

func (f *following) awaitFollowing() {
	f.t.Helper()
	eventually(f.t, "the process follows", func() bool {
		f.mustRun()
		said := f.process.stderr.String()
		return strings.Contains(said, "following changes") || strings.Contains(said, "carrying on from the stored position")
	})
}

// restart waits for the process first, since one that is just starting rightly gives up on a server that is down.
func (f *following) restart(server *testserver.Server) {
	f.awaitFollowing()
	if err := server.Restart(f.t.Context()); err != nil {
		f.t.Fatal(err)
	}
}

func (f *following) awaitNoDifference() {
	deadline := time.Now().Add(3 * time.Minute)
	for {
		f.mustRun()
		diff := f.direct.start("diff", "truth.yaml", "neo4j").wait()
		if diff.code == exitDone {
			return
		}
		if diff.code == exitUsage || time.Now().After(deadline) {
			f.t.Fatalf("the graph still differs:\n%.4000s%.2000s\nthe process says:\n%s", diff.stdout, diff.stderr, &f.process.stderr)
		}
		time.Sleep(time.Second)
	}
}
