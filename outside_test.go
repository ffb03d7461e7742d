package graphferry_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

const tidesJob = `version: 1
sources:
  tides:
    location: tides://ada:hunter2@baltic
    options: {station: Kiel, step: 10}
    types: {id: integer}
    skip: 1
    limit: 3
nodes: [{source: tides, label: Tide, key: [id], properties: all}]
`

// TestAnotherModuleRegistersAScheme builds testdata/outside as a module of its own, with no network.
func TestAnotherModuleRegistersAScheme(t *testing.T) {
	const module = "github.com/graphferry/graphferry"
	root := testfiles.Root(t)
	requirements := strings.Replace(testfiles.Read(t, filepath.Join(root, "go.mod")), "module "+module, "module example.com/tides", 1)
	dir := inFolder(t, map[string]string{
		"go.mod":     requirements + "\nrequire " + module + " v0.0.0\nreplace " + module + " => \"" + filepath.ToSlash(root) + "\"\n",
		"go.sum":     testfiles.Read(t, filepath.Join(root, "go.sum")),
		"main.go":    testfiles.Read(t, filepath.Join(root, "testdata", "outside", "main.go")),
		"job.yaml":   tidesJob,
		"wrong.yaml": strings.Replace(tidesJob, "step", "stepp", 1),
	})
	build := exec.CommandContext(t.Context(), "go", "build", "-o", "tides", ".")
	build.Env = append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	program := filepath.Join(dir, "tides")

	output, err := exec.CommandContext(t.Context(), program, "wrong.yaml").CombinedOutput()
	if err == nil || !strings.Contains(string(output), `wrong.yaml:3: the source tides: the options of tides://: unknown option "stepp"`) {
		t.Errorf("a wrong option gives %v:\n%s", err, output)
	}

	output, err = exec.CommandContext(t.Context(), program, "job.yaml").CombinedOutput()
	if err != nil || string(output) != "2 nodes, 1 rejected\n" {
		t.Fatalf("got %v:\n%s", err, output)
	}
	written := testfiles.Read(t, "graph.jsonl")
	for _, properties := range []string{`{"cm":20,"id":2,"station":"Kiel"}`, `{"cm":40,"id":4,"station":"Kiel"}`} {
		if !strings.Contains(written, properties) {
			t.Errorf("the graph lacks %s:\n%s", properties, written)
		}
	}
	rejects := testfiles.Read(t, "rejects.jsonl")
	if !strings.Contains(rejects, "tides://ada:***@baltic record 3") || !strings.Contains(rejects, "cm: a Go io.discard is not a value") {
		t.Errorf("the rejects are:\n%s", rejects)
	}
}
