package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

// trial is one command, run under one fault and then again until it has finished.
type trial struct {
	*cli
	random *rand.Rand
	server *testserver.Server
	db     *neo4jtest.DB
	args   []string
	// onCommit decides the fate of the commits of the process under way. cutSourceAt ends the source's body early.
	onCommit    atomic.Pointer[func() testproxy.Fate]
	cutSourceAt atomic.Int64

	servesEarlierRows atomic.Bool
	// restartTook is nil unless the server is restarted.
	restartTook chan time.Duration
}

const faultRows = 600

// faultInput has rows that are bad for the reader, for the statement, and for want of an end.
func faultInput() (csv, graphFile string) {
	csv = "n,next,divisor\n"
	for n := range faultRows {
		next, divisor := (n*n+1)%faultRows, strconv.Itoa(n%97)
		if n%89 == 5 {
			divisor = "unreadable"
		} else if n%71 == 3 {
			next = -1
		}
		csv += fmt.Sprintf("%d,%d,%s\n", n, next, divisor)
		graphFile += fmt.Sprintf(`<node id="%d"><data key="n">%[1]d</data></node><edge source="%[1]d" target="%d"/>`+"\n", n, next)
	}
	return csv, `<graphml><key id="n" for="node" attr.name="n" attr.type="long"/><graph edgedefault="directed">` + graphFile + "</graph></graphml>"
}

// earlierRows is what the source held before: other rows in part, with other values and ends.
func earlierRows() string {
	csv := "n,next,divisor\n"
	for n := faultRows / 2; n < 3*faultRows/2; n++ {
		if n >= faultRows || n%89 != 5 && n%71 != 3 { // A rejected row would keep what it had.
			csv += fmt.Sprintf("%d,%d,-1\n", n, faultRows+n%7)
		}
	}
	return csv
}

const faultJob = `version: 1
name: faults
sources: {rows: {location: "${SOURCE}/rows.csv", types: {n: integer, next: integer, divisor: integer}}}
nodes: [{source: rows, label: X, key: [n], properties: [divisor], MODE}]
relationships: [{source: rows, type: NEXT, start: {label: X, key: [n]}, end: {label: X, key: {n: next}}, MODE}]
`

var faultCommands = []struct{ name, args string }{
	{"iterate", "iterate|SOURCE/rows.csv|--types|n:integer,divisor:integer|--cypher|CREATE (:X {n: row.n, part: 100 / row.divisor})-[:OF]->(:Y)"},
	{"create", "run|create.yaml|--memory|20kB"},
	{"import", "import|SOURCE/graph.graphml|--memory|20kB"},
	{"sync", "run|sync.yaml|--memory|20kB"},
	{"mirror", "sync|mirror.yaml|--memory|20kB"},
	{"changed mirror", "sync|mirror.yaml|--memory|20kB"},
}

var faults = []struct {
	name  string
	cause func(*trial)
}{
	{"kill -9", func(tr *trial) {
		for range 1 + tr.random.IntN(2) {
			tr.killed()
		}
	}},
	{"cut connections", func(tr *trial) {
		fates := make([]testproxy.Fate, 1000)
		for i := range 12 {
			fates[2*i+tr.random.IntN(2)] = testproxy.CutBefore + testproxy.Fate(i%4)
		}
		var commits atomic.Int64
		decide := func() testproxy.Fate { return fates[int(commits.Add(1))%len(fates)] }
		tr.onCommit.Store(&decide)
	}},
	{"source dies", func(tr *trial) {
		tr.cutSourceAt.Store(int64(1000 + tr.random.IntN(4000)))
		tr.run(exitFailed, tr.args...)
		tr.cutSourceAt.Store(0)
	}},
	{"full disk", func(tr *trial) {
		tr.wrapper = []string{"sh", "-c", `ulimit -f 1; exec "$@"`, "sh"}
		tr.run(exitFailed, tr.args...).says("file too large")
		tr.wrapper = nil
	}},
	{"damaged cache", func(tr *trial) {
		if !slices.Contains(tr.args, "sync.yaml") && tr.args[0] != "sync" {
			tr.killed()
			return
		}
		tr.run(exitRejected, tr.args...)
		tr.db.Run("MATCH (x:X) SET x.divisor = -1")
		files, _ := filepath.Glob(tr.path("state/graphferry/*/*"))
		for i, file := range files {
			if err := []func(string) error{func(name string) error { return os.Truncate(name, 99) }, os.Remove}[i%2](file); err != nil {
				tr.t.Fatal(err)
			}
		}
	}},
	{"server restart", func(tr *trial) {
		tr.restartTook = make(chan time.Duration, 1)
		tr.atCommit(func() testproxy.Fate {
			go func() {
				defer close(tr.restartTook)
				start := time.Now()
				if err := tr.server.Restart(context.Background()); err != nil {
					tr.t.Error(err)
				}
				tr.restartTook <- time.Since(start)
			}()
			return testproxy.Pass
		})
		tr.args = append(tr.args, "--retries", "40")
	}},
}

// atCommit has one of the next process's first commits meet a fate. Each command makes more than twenty.
func (tr *trial) atCommit(fate func() testproxy.Fate) {
	var commits atomic.Int64
	at := int64(1 + tr.random.IntN(16))
	decide := func() testproxy.Fate {
		if commits.Add(1) == at {
			return fate()
		}
		return testproxy.Pass
	}
	tr.onCommit.Store(&decide)
}

// killed runs the command and kills it as it commits, with or without that commit getting through.
func (tr *trial) killed() {
	started := make(chan *process, 1)
	fate := testproxy.CutBefore + testproxy.Fate(tr.random.IntN(4))
	tr.atCommit(func() testproxy.Fate {
		_ = (<-started).Process.Kill() // The wait below tells.
		return fate
	})
	p := tr.start(tr.args...)
	started <- p
	p.wait().exits(-1)
}

var originPattern = regexp.MustCompile(`"origin":"[^"]*"`)

// finish runs the command to its end, and returns the graph and the origins in the rejects.
func (tr *trial) finish() ([]graph.Element, []string) {
	last := tr.start(tr.args...).wait()
	// On a busy machine a restart can outlast the command's patience. Then it says to run it again.
	if tr.restartTook != nil && <-tr.restartTook > 45*time.Second && last.code == exitFailed {
		last = tr.start(tr.args...).wait()
	}
	last.exits(exitRejected)
	db := neo4jtest.Connect(tr.t, bolt.Config{URI: neo4jtest.URI(tr.server)})
	lasting := int64(0)
	if tr.args[0] == "run" || tr.args[0] == "sync" {
		lasting = 1
	}
	if left := db.Value("MATCH (n:_Graphferry) RETURN count(n)"); left != lasting {
		tr.t.Errorf("%d bookkeeping nodes are left", left)
	}
	origins := originPattern.FindAllString(testfiles.Read(tr.t, tr.path("rejects.jsonl")), -1)
	slices.Sort(origins)
	return graphtest.Snapshot(tr.t, db.DB), origins
}

// TestFaults runs a few trials, or as many as GRAPHFERRY_TEST_FAULTS says. Then the restarts get a server of their own,
// since a server is slow for a while after each.
func TestFaults(t *testing.T) {
	const few = 12
	count, _ := strconv.Atoi(os.Getenv("GRAPHFERRY_TEST_FAULTS"))
	server := neo4jtest.Options{Name: "faults"}
	if count <= few {
		runTrials(t, server, few, func(string) bool { return true })
		return
	}
	t.Parallel()
	isRestart := func(fault string) bool { return fault == "server restart" }
	t.Run("with restarts", func(t *testing.T) {
		t.Parallel()
		runTrials(t, server, count, isRestart)
	})
	t.Run("without", func(t *testing.T) {
		t.Parallel()
		// Over a long run, Java's optimizing compiler pays for itself.
		lasting := neo4jtest.Options{Name: "faults", JavaFlags: []string{"-Xmx1500m", "-XX:+UseSerialGC"}}
		runTrials(t, lasting, count, func(fault string) bool { return !isRestart(fault) })
	})
}

// runTrials runs those of the first trials whose fault is wanted. Each must end with the graph and the rejects of an
// undisturbed run.
func runTrials(t *testing.T, options neo4jtest.Options, count int, wanted func(fault string) bool) {
	server := testserver.Private(t, options.Spec())
	csv, graphFile := faultInput()
	var current atomic.Pointer[trial]
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := map[string]string{"/rows.csv": csv, "/graph.graphml": graphFile}[r.URL.Path]
		if current.Load().servesEarlierRows.Load() {
			body = earlierRows()
		}
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		if cut := current.Load().cutSourceAt.Load(); cut > 0 {
			body = body[:cut]
		}
		_, _ = w.Write([]byte(body))
	}))
	defer source.Close()

	begin := func(t *testing.T, command int, seed uint64) *trial {
		tr := &trial{server: server, random: rand.New(rand.NewPCG(seed, 7)), db: neo4jtest.Connect(t, bolt.Config{URI: neo4jtest.URI(server)})}
		tr.db.Wipe()
		tr.onCommit.Store(new(func() testproxy.Fate { return testproxy.Pass }))
		proxy, err := testproxy.Start(server.Address(), testproxy.Options{OnCommit: func() testproxy.Fate { return (*tr.onCommit.Load())() }})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = proxy.Close() })
		tr.cli = newCLI(t, proxy.URI())
		tr.env = append(tr.env, "SOURCE="+source.URL, "XDG_STATE_HOME="+tr.path("state"))
		tr.write("sync.yaml", strings.ReplaceAll(faultJob, "MODE", "delete: missing"))
		tr.write("mirror.yaml", strings.ReplaceAll(faultJob, ", MODE", ""))
		tr.write("create.yaml", strings.ReplaceAll(faultJob, "MODE", "mode: create")+"queries: [{source: rows, cypher: 'CREATE (:Log {n: row.n})'}]")
		tr.args = append(strings.Split(strings.ReplaceAll(faultCommands[command].args, "SOURCE", source.URL), "|"),
			"--rejects", "rejects.jsonl", "--batch-size", strconv.Itoa(10+tr.random.IntN(8)), "--workers", strconv.Itoa(1+tr.random.IntN(4)))
		current.Store(tr)
		if faultCommands[command].name == "changed mirror" {
			tr.servesEarlierRows.Store(true)
			tr.run(exitDone, tr.args...)
			tr.servesEarlierRows.Store(false)
			tr.args = append(tr.args, "--allow-mass-delete")
		}
		return tr
	}

	graphs, rejects := make([][]graph.Element, len(faultCommands)), make([][]string, len(faultCommands))
	for i := range faultCommands {
		graphs[i], rejects[i] = begin(t, i, 0).finish()
	}
	graphtest.Equal(t, graphs[len(graphs)-1], graphs[len(graphs)-2]) // A mirror's past leaves no trace.
	for seed := range count {
		fault, command := faults[seed%len(faults)], (seed+seed/len(faults)+3)%len(faultCommands)
		if fault.name == "server restart" && seed%(3*len(faults)) > len(faults) {
			fault = faults[0] // A restart is slow.
		}
		if !wanted(fault.name) {
			continue
		}
		t.Run(fmt.Sprintf("%d %s, %s", seed, faultCommands[command].name, fault.name), func(t *testing.T) {
			tr := begin(t, command, uint64(seed))
			fault.cause(tr)
			got, rejected := tr.finish()
			graphtest.Equal(t, got, graphs[command])
			if !slices.Equal(rejected, rejects[command]) {
				t.Errorf("rejected %v, want %v", rejected, rejects[command])
			}
		})
	}
}
