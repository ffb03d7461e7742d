package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/pipeline"
)

const actAsCommand = "GRAPHFERRY_TEST_ACT_AS_COMMAND"

// TestMain lets the test binary stand in for the command, so tests drive a real process.
func TestMain(m *testing.M) {
	if os.Getenv(actAsCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// cli runs the command in a folder of its own, with its own state, and none of the developer's NEO4J_ variables.
type cli struct {
	t     *testing.T
	dir   string
	env   []string
	stdin string
	// wrapper is a command that runs the rest of its arguments.
	wrapper []string
	// terminal, if set, is stdin and stderr.
	terminal *os.File
}

// newCLI takes the URI of a test's server, or nothing. Then the URI is one that is refused before any connection.
func newCLI(t *testing.T, uri ...string) *cli {
	env := neo4jtest.Environment(append(uri, "no-server://in-this-test")[0], t.TempDir())
	return &cli{t: t, dir: t.TempDir(), env: append(env, actAsCommand+"=1", "XDG_CONFIG_HOME="+t.TempDir(), "GORACE=atexit_sleep_ms=0")}
}

func (c *cli) path(name string) string { return c.dir + "/" + name }

func (c *cli) write(name, content string) {
	c.t.Helper()
	if err := os.WriteFile(c.path(name), []byte(content), 0o644); err != nil {
		c.t.Fatal(err)
	}
}

// process is a command that has been started.
type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr capture
}

// capture holds output that may be looked at while it is written.
type capture struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (c *capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.Write(p)
}

func (c *capture) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.String()
}

func (c *cli) start(args ...string) *process {
	c.t.Helper()
	self, err := os.Executable()
	if err != nil {
		c.t.Fatal(err)
	}
	args = slices.Concat(c.wrapper, []string{self}, args)
	p := &process{Cmd: exec.CommandContext(c.t.Context(), args[0], args[1:]...), t: c.t}
	p.Dir, p.Env, p.Stdin, p.Stdout, p.Stderr = c.dir, c.env, strings.NewReader(c.stdin), &p.stdout, &p.stderr
	if c.terminal != nil {
		p.Stdin, p.Stderr = c.terminal, c.terminal
	}
	if err := p.Start(); err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() {
		if c.t.Failed() && p.ProcessState == nil {
			c.t.Logf("stderr of %q, which was not waited for:\n%s", args[1:], &p.stderr)
		}
	})
	return p
}

func (p *process) awaitSaying(text string) {
	p.t.Helper()
	eventually(p.t, "stderr says "+text, func() bool { return strings.Contains(p.stderr.String(), text) })
}

type outcome struct {
	t              *testing.T
	code           int
	stdout, stderr string
}

func (p *process) wait() outcome {
	p.t.Helper()
	if err := p.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		p.t.Fatal(err)
	}
	return outcome{p.t, p.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

// run runs the command and fails the test unless it exits with the code.
func (c *cli) run(code int, args ...string) outcome {
	c.t.Helper()
	return c.start(args...).wait().exits(code)
}

func (o outcome) exits(code int) outcome {
	o.t.Helper()
	if o.code != code {
		o.t.Fatalf("exit code %d, want %d\nstdout: %.2000s\nstderr: %s", o.code, code, o.stdout, o.stderr)
	}
	return o
}

// says fails the test unless stderr holds each of the texts.
func (o outcome) says(texts ...string) outcome {
	o.t.Helper()
	for _, text := range texts {
		if !strings.Contains(o.stderr, text) {
			o.t.Errorf("stderr lacks %q:\n%s", text, o.stderr)
		}
	}
	return o
}

// summary decodes what --json printed.
func (o outcome) summary() (summary pipeline.Summary) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &summary); err != nil {
		o.t.Fatalf("stdout is no summary: %v\n%s", err, o.stdout)
	}
	return summary
}

// prints fails the test unless stdout holds each of the texts.
func (o outcome) prints(texts ...string) outcome {
	o.t.Helper()
	for _, text := range texts {
		if !strings.Contains(o.stdout, text) {
			o.t.Errorf("stdout lacks %q:\n%s", text, o.stdout)
		}
	}
	return o
}
