// Package arrowtest runs the real pyarrow and data frame libraries, as independent readers and writers of tables.
package arrowtest

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Run runs a Python script that may import pyarrow, and returns what it prints.
func Run(t testing.TB, script string, args ...string) []byte {
	t.Helper()
	return run(t, "pyarrow-26.0.1", []string{"pyarrow==26.0.1", "tzdata"}, script+exitAtOnce, args)
}

// exitAtOnce skips the interpreter's shutdown, in which a thread of Arrow's now and then aborts the process.
const exitAtOnce = `
import os, sys
sys.stdout.flush()
os._exit(0)`

func run(t testing.TB, environment string, requirements []string, script string, args []string) []byte {
	t.Helper()
	python, err := testserver.Python(environment, requirements...)
	testserver.Need(t, err)
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), python, append([]string{"-c", script}, args...)...)
	command.Stderr = &stderr
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", environment, err, &stderr)
	}
	return printed
}
