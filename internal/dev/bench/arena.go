package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
)

// arena is the server, the inputs, and the results so far.
type arena struct {
	ctx    context.Context
	binary string
	rounds int
	scale  float64

	// dir holds the inputs and outputs, and is the server's import folder.
	dir     string
	options neo4jtest.Options
	server  *testserver.Server
	db      *bolt.DB
	social  *social
	// holds is the input whose graph the database has now, or nil.
	holds   *social
	results results
	// peak is the most memory that a graphferry process has had since it was last reset.
	peak int64
}

const apocVersion = "5.26.19"

func (a *arena) open() (err error) {
	a.binary, err = filepath.Abs(a.binary)
	if err != nil {
		return err
	}
	apoc, err := testserver.Maven("apoc-"+apocVersion, []string{
		"org.neo4j.procedure:apoc-core:" + apocVersion, "org.neo4j.procedure:apoc-common:" + apocVersion, "org.apache.commons:commons-collections4:4.4",
	}, "org.apache.commons:commons-lang3", "org.apache.commons:commons-text", "org.ow2.asm:asm", "org.slf4j:slf4j-api") // Neo4j has newer ones.
	if err != nil {
		return err
	}
	a.dir, err = os.MkdirTemp("", "graphferry-bench-")
	if err != nil {
		return err
	}
	a.options = neo4jtest.Options{
		Name: "bench", Jars: apoc, JavaFlags: []string{"-Xms4g", "-Xmx4g", "-XX:+UseG1GC"},
		Settings: []string{
			"server.memory.pagecache.size=2g", "db.tx_log.preallocate=true", "dbms.security.procedures.unrestricted=apoc.*",
			"server.directories.import=" + a.dir, "server.directories.plugins=" + apoc,
			"db.tx_log.rotation.retention_policy=2G size", // By default the logs of all the loads would stay, at 37 GB.
		},
		Prepare: func(s *testserver.Server) error {
			return os.WriteFile(filepath.Join(s.Dir, "conf", "apoc.conf"), []byte("apoc.import.file.enabled=true\napoc.export.file.enabled=true\n"), 0o644)
		},
	}
	a.server, err = testserver.Start(a.ctx, a.options.Spec())
	if err != nil {
		return err
	}
	a.db, err = bolt.Connect(a.ctx, bolt.Config{URI: neo4jtest.URI(a.server)})
	if err != nil {
		return err
	}
	a.social, err = a.newSocial("social", a.scale)
	return err
}

func (a *arena) close() error { return errors.Join(a.db.Close(), a.server.Stop(), os.RemoveAll(a.dir)) }

func (a *arena) path(name string) string { return filepath.Join(a.dir, name) }

// cypher runs statements, and returns the first row of the last.
func (a *arena) cypher(statements ...string) (first map[string]any, err error) {
	for _, statement := range statements {
		rows, err := a.db.Query(a.ctx, statement, nil)
		if err != nil {
			return nil, fmt.Errorf("%.80s: %w", statement, err)
		}
		first = append(rows, nil)[0]
	}
	return first, nil
}

// wipe empties the database and runs the statements.
func (a *arena) wipe(statements ...string) error {
	a.holds = nil
	if err := neo4jtest.Wipe(a.ctx, a.db); err != nil {
		return err
	}
	_, err := a.cypher(statements...)
	return err
}

// graphferry runs the binary with default flags, and returns its summary.
func (a *arena) graphferry(args ...string) (summary pipeline.Summary, err error) {
	stdout, err := a.output(append(args, "--json")...)
	if err != nil {
		return summary, err
	}
	return summary, json.Unmarshal(stdout, &summary)
}

// command returns the binary, set to work on the arena's server and in its folder.
func (a *arena) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(a.ctx, a.binary, args...)
	command.Dir, command.Env = a.dir, neo4jtest.Environment(neo4jtest.URI(a.server), a.path("state"))
	return command
}

// output runs the binary, and returns what it prints.
func (a *arena) output(args ...string) ([]byte, error) {
	var stdout, stderr bytes.Buffer
	command := a.command(args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Start(); err != nil {
		return nil, err
	}
	done := make(chan error)
	go func() { done <- command.Wait() }()
	for {
		a.peak = max(a.peak, peakMemory(command.Process.Pid))
		select {
		case <-time.After(25 * time.Millisecond):
		case err := <-done:
			if err != nil {
				return nil, fmt.Errorf("graphferry %v: %w\n%s", args, err, &stderr)
			}
			return stdout.Bytes(), nil
		}
	}
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory asks Linux, and gives 0 elsewhere. The figure in a finished child's usage would include this process's.
func peakMemory(pid int) int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := highWaterMark.FindSubmatch(status)
	if match != nil {
		kilobytes, _ := strconv.ParseInt(string(match[1]), 10, 64)
		return kilobytes << 10
	}
	return 0
}

// side is one way to do a piece of work. Only run is timed.
type side struct {
	name                 string
	prepare, run, verify func() error
	// goal is the least ratio of this side's time to ours that is aimed for, or 0.
	goal float64
}

func (s side) time() (seconds float64, err error) {
	if s.prepare != nil {
		if err := s.prepare(); err != nil {
			return 0, err
		}
	}
	start := time.Now()
	if err := s.run(); err != nil {
		return 0, err
	}
	seconds = time.Since(start).Round(time.Millisecond).Seconds()
	return seconds, s.verify()
}

// compare lets our side and its peers take turns, with another going first in each round.
func (a *arena) compare(work string, ours side, peers ...side) error {
	sides := append([]side{ours}, peers...)
	times := make([][]float64, len(sides))
	var peak int64
	for round := range a.rounds {
		for turn := range sides {
			i := (turn + round) % len(sides)
			s := sides[i]
			s.run = func() error {
				a.peak = 0
				err := sides[i].run()
				if i == 0 {
					peak = max(peak, a.peak)
				}
				return err
			}
			seconds, err := s.time()
			if err != nil {
				return fmt.Errorf("%s, %s: %w", work, s.name, err)
			}
			fmt.Printf("%-34s %-40s %6.2f s\n", work, s.name, seconds)
			times[i] = append(times[i], seconds)
		}
	}
	for i, peer := range peers {
		a.results.Comparisons = append(a.results.Comparisons, comparison{work, peer.name, peer.goal, times[0], times[i+1], peak})
	}
	return nil
}

// ours is the side that runs the binary.
func (a *arena) ours(prepare, verify func() error, args ...string) side {
	return side{name: "graphferry", prepare: prepare, verify: verify, run: func() error {
		_, err := a.graphferry(args...)
		return err
	}}
}

// statements is a side that runs Cypher on the server.
func (a *arena) statements(name string, goal float64, prepare, verify func() error, statements ...string) side {
	return side{name: name, goal: goal, prepare: prepare, verify: verify, run: func() error {
		_, err := a.cypher(statements...)
		return err
	}}
}

func expect[T comparable](what string, got, want T) error {
	if got != want {
		return fmt.Errorf("wrong result: %s is %v, want %v", what, got, want)
	}
	return nil
}
