// Package arrowtest runs the real pyarrow, as an independent reader and writer of Parquet.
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
	python, err := testserver.Python("pyarrow-26.0.1", "pyarrow==26.0.1", "tzdata")
	testserver.Need(t, err)
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), python, append([]string{"-c", script}, args...)...)
	command.Stderr = &stderr
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("pyarrow: %v\n%s", err, &stderr)
	}
	return printed
}
