package viewertest

import (
	_ "embed"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
)

//go:embed Validate.java
var validateSource string

// ValidateGraphML checks files against GraphML's XML schema, as JGraphT ships it. It returns the first fault of each,
// which is empty for a valid one.
func ValidateGraphML(t testing.TB, paths ...string) []string {
	t.Helper()
	java, err := testserver.Java(17)
	testserver.Need(t, err)
	jars, err := testserver.Maven("jgrapht-io-1.5.2", []string{"org.jgrapht:jgrapht-io:1.5.2"}, "*:*")
	testserver.Need(t, err)
	args := []string{"-XX:TieredStopAtLevel=1", "-Duser.language=en", "-cp", filepath.Join(jars, "*"), testfiles.Write(t, "Validate.java", validateSource)}
	var complaints strings.Builder
	command := exec.CommandContext(t.Context(), java, append(args, paths...)...)
	command.Stderr = &complaints
	output, err := command.Output()
	faults := strings.Split(strings.TrimSuffix(string(output), "\n"), "\n")
	if err != nil || len(faults) != len(paths) {
		t.Fatalf("validating %d files: %v\n%s%s", len(paths), err, output, &complaints)
	}
	return faults
}
