// Package viewertest opens graph files with the real programs that people use: Gephi's toolkit, NetworkX, igraph
// and Chromium.
package viewertest

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// View is what a program made of a file.
type View struct {
	Nodes, Edges []Item
	// Issues are the warnings and errors of Gephi's import report, each after its level: "SEVERE: …".
	Issues []string
}

// Item is a node or an edge.
type Item struct {
	Caption string
	// Columns holds the item's values by column title, in the program's own text form.
	Columns map[string]string
	// Kind, Color (as #rrggbb), Size, X and Y are set by Gephi alone: Kind on edges, the others on nodes.
	Kind, Color string
	Size, X, Y  float64
}

var (
	//go:embed Gephi.java
	gephiSource string
	//go:embed read.py
	pythonSource string
)

// Gephi imports files that end in .graphml or .gexf, with parallel edges kept apart, and returns a view of each.
// A call starts a JVM, so give it all of a test's files at once.
func Gephi(t testing.TB, paths ...string) []View {
	t.Helper()
	return views(t, gephi(t, append([]string{"read"}, paths...)), len(paths))
}

// Render has Gephi draw a file, as it is on opening, as a PNG picture. Auto-scale is an option of Gephi's import.
func Render(t testing.TB, path, picture string, autoScale bool) {
	t.Helper()
	if err := testserver.Run(gephi(t, []string{"render", path, picture, strconv.FormatBool(autoScale)})); err != nil {
		t.Fatal(err)
	}
}

// NetworkX reads files that end in .graphml or .gexf, and returns a view of each.
func NetworkX(t testing.TB, paths ...string) []View {
	t.Helper()
	return views(t, python(t, "networkx", paths), len(paths))
}

// Igraph reads GraphML files, and returns a view of each.
func Igraph(t testing.TB, paths ...string) []View {
	t.Helper()
	return views(t, python(t, "igraph", paths), len(paths))
}

func gephi(t testing.TB, args []string) *exec.Cmd {
	t.Helper()
	quickStart := []string{"-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"}
	command, err := GephiCommand(t.Context(), t.TempDir(), quickStart, args...)
	testserver.Need(t, err)
	return command
}

// GephiCommand puts Gephi.java into a folder, and returns the command that runs it. That file lists the arguments.
func GephiCommand(ctx context.Context, dir string, javaFlags []string, args ...string) (*exec.Cmd, error) {
	java, err := testserver.Java(17)
	if err != nil {
		return nil, err
	}
	jars, err := testserver.Maven("gephi-0.10.1", []string{"org.gephi:gephi-toolkit:0.10.1"}, "net.java.dev:stax-utils")
	if err != nil {
		return nil, err
	}
	source := filepath.Join(dir, "Gephi.java")
	program := []string{
		"-Djava.awt.headless=true", "-Dfile.encoding=UTF-8", "-Duser.language=en",
		"--add-opens=java.base/java.net=ALL-UNNAMED", "-cp", filepath.Join(jars, "*"), source,
	}
	return exec.CommandContext(ctx, java, slices.Concat(javaFlags, program, args)...), os.WriteFile(source, []byte(gephiSource), 0o644)
}

// RunNetworkX runs a Python script that may import networkx.
func RunNetworkX(t testing.TB, script string, args ...string) {
	t.Helper()
	if err := testserver.Run(pythonScript(t, script, args)); err != nil {
		t.Fatal(err)
	}
}

func python(t testing.TB, library string, paths []string) *exec.Cmd {
	t.Helper()
	return pythonScript(t, pythonSource, append([]string{library}, paths...))
}

func pythonScript(t testing.TB, script string, args []string) *exec.Cmd {
	t.Helper()
	program, err := testserver.Python("networkx-3.6.1-igraph-1.0.0", "networkx==3.6.1", "igraph==1.0.0", "numpy")
	testserver.Need(t, err)
	return exec.CommandContext(t.Context(), program, append([]string{"-c", script}, args...)...)
}

func views(t testing.TB, command *exec.Cmd, want int) (all []View) {
	t.Helper()
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.Output()
	if err == nil {
		err = json.Unmarshal(output, &all)
	}
	if err != nil || len(all) != want {
		t.Fatalf("%s read %d of %d files: %v\n%s", filepath.Base(command.Path), len(all), want, err, &complaints)
	}
	return all
}

// Want fails the test unless the view has this many nodes and edges, and no issue.
func (v View) Want(t testing.TB, nodes, edges int) {
	t.Helper()
	if len(v.Nodes) != nodes || len(v.Edges) != edges || len(v.Issues) > 0 {
		t.Errorf("got %d nodes, %d edges and the issues %q; want %d, %d and none", len(v.Nodes), len(v.Edges), v.Issues, nodes, edges)
	}
}

// Find returns the first node or edge that has a value in a column, and ends the test if there is none.
func (v View) Find(t testing.TB, column, value string) Item {
	t.Helper()
	for _, item := range slices.Concat(v.Nodes, v.Edges) {
		got, ok := item.Columns[column]
		if ok && got == value {
			return item
		}
	}
	t.Fatalf("no node or edge has %q in column %s", value, column)
	return Item{}
}
