package graphferry_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/pipeline/jobgraph"
	"github.com/graphferry/graphferry/sinks/neo4j"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/sourcekit"
)

const harbour = `CREATE TABLE ports (code text PRIMARY KEY, name text);
CREATE TABLE ships (id int PRIMARY KEY, name text, port text REFERENCES ports);
INSERT INTO ports VALUES ('KEL', 'Kiel'), ('OSL', 'Oslo');
INSERT INTO ships VALUES (1, 'Fram', 'OSL'), (2, 'Gjoa', NULL)`

// configuredServer returns an empty database that the environment names, as it would for the command.
func configuredServer(t *testing.T) *neo4jtest.DB {
	db := neo4jtest.Empty(t)
	for _, variable := range neo4jtest.Environment(db.URI, t.TempDir()) {
		name, value, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "NEO4J_") || name == "XDG_STATE_HOME" {
			t.Setenv(name, value)
		}
	}
	return db
}

// inFolder makes a new folder with these files the current one, and returns its path.
func inFolder(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	t.Chdir(dir)
	for name, content := range files {
		check(t, os.WriteFile(name, []byte(content), 0o644))
	}
	return dir
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantUsageError(t *testing.T, err error, text string) {
	t.Helper()
	if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want a usage error that says %q", err, text)
	}
}

func runNames(t *testing.T, db *neo4jtest.DB) (names []string) {
	t.Helper()
	jobs, err := neo4j.Status(t.Context(), db.DB)
	check(t, err)
	for _, job := range jobs {
		names = append(names, job.Name)
	}
	slices.Sort(names)
	return names
}

func TestRunHasTheCommandsDefaultsAndNames(t *testing.T) {
	db := configuredServer(t)
	dir := inFolder(t, map[string]string{
		"job.yaml":  "version: 1\nsources: {in: {location: ports.csv, types: {berths: integer}}}\nnodes: [{source: in, label: Port, key: [code], properties: all}]",
		"ports.csv": "code,berths\nKEL,4\nOSL,many\n",
	})
	dry, err := graphferry.Run(t.Context(), "job.yaml", graphferry.RunOptions{DryRun: true})
	check(t, err)
	if len(dry.Actions) != 2 {
		t.Errorf("a dry run gives %d actions, want one to create and one to reject", len(dry.Actions))
	}
	db.WantCounts(0, 0)

	var options graphferry.RunOptions
	_, err = graphferry.Run(t.Context(), "job.yaml", options)
	if !errors.As(err, new(*graph.RowError)) {
		t.Errorf("got %v, want the bad row", err)
	}
	options.Rejects = "rejects.jsonl"
	first, err := graphferry.Run(t.Context(), "job.yaml", options)
	check(t, err)
	second, err := graphferry.Run(t.Context(), "job.yaml", options)
	check(t, err)
	if first.NodesCreated != 1 || first.Rejected != 1 || second.Unchanged != 1 {
		t.Errorf("got %+v and then %+v", first, second)
	}

	// An iterate keeps its name only while it is unfinished. The name ends in a hash of the statement.
	iterate := graphferry.IterateOptions{}
	iterate.BatchSize = 1
	iterate.Source.Types = map[string]string{"berths": "integer"}
	_, err = graphferry.Iterate(t.Context(), "ports.csv", neo4j.Statement{Cypher: "CREATE (:Berths {n: row.berths})"}, iterate)
	if !errors.As(err, new(*graph.RowError)) {
		t.Errorf("got %v, want the bad row", err)
	}
	want := []string{filepath.Join(dir, "job.yaml"), "iterate " + filepath.Join(dir, "ports.csv") + " #3513e2ce"}
	if got := runNames(t, db); !slices.Equal(got, want) {
		t.Errorf("the runs are named %q, want %q", got, want)
	}
}

func TestImportChoosesItsWayByTheLocation(t *testing.T) {
	db := configuredServer(t)
	database := sqltest.SQLite(t, harbour).URL
	locations := []string{database}
	for _, name := range []string{"graph.jsonl", "script.cypher"} {
		path := filepath.Join(t.TempDir(), name)
		_, err := graphferry.Export(t.Context(), path, graphferry.ExportOptions{From: database})
		check(t, err)
		locations = append(locations, path)
	}
	for _, location := range locations {
		db.Wipe()
		_, err := graphferry.Import(t.Context(), location, graphferry.ImportOptions{})
		check(t, err)
		db.WantCounts(4, 1)
		result, err := graphferry.Diff(t.Context(), "neo4j", database, graphferry.DiffOptions{})
		check(t, err)
		if !result.Same {
			t.Errorf("after importing %s:\n%s", location, result.Report)
		}
	}
	db.Run("MATCH (s:Ship {id: 2}) SET s.name = 'Maud'")
	result, err := graphferry.Diff(t.Context(), "neo4j", database, graphferry.DiffOptions{})
	check(t, err)
	if result.Same || !strings.Contains(result.String(), "Maud") {
		t.Errorf("the change is not put into words:\n%s", result.Report)
	}
}

func TestOpenGraphReadsASQLDatabaseByItsAlias(t *testing.T) {
	t.Setenv("GRAPHFERRY_CONNECTION_HARBOUR", sqltest.SQLite(t, harbour).URL)
	elements, err := graphferry.OpenGraph(t.Context(), "@harbour", graphferry.Input{}, graphferry.Options{})
	check(t, err)
	var labels []string
	for {
		element, err := elements.Next(t.Context())
		if errors.Is(err, io.EOF) {
			break
		}
		check(t, err)
		if node, ok := element.(*graph.Node); ok {
			labels = append(labels, node.Labels...)
		}
	}
	check(t, elements.Close())
	slices.Sort(labels)
	if want := []string{"Port", "Port", "Ship", "Ship"}; !slices.Equal(labels, want) {
		t.Errorf("got %q, want %q", labels, want)
	}
}

func TestOptionsThatDontGoTogetherAreRefusedBeforeConnecting(t *testing.T) {
	path := testfiles.Write(t, "job.yaml", "version: 1\nafter: [RETURN 1]")
	for want, options := range map[string]graphferry.RunOptions{
		"--follow does not apply to a dry run":        {DryRun: true, Follow: true},
		"--phase does not apply to a run into a file": {To: "graph.jsonl", Phase: neo4j.PhaseNodes},
		"does not tell the format":                    {To: "graph.unknown"},
	} {
		options.Neo4j.URI = "no-server://in-this-test"
		_, err := graphferry.Run(t.Context(), path, options)
		wantUsageError(t, err, want)
	}
}

// goRows is a program's own reader, which knows nothing of graph values.
type goRows []map[string]any

func (r *goRows) Next(context.Context) (graph.Row, error) {
	if len(*r) == 0 {
		return graph.Row{}, io.EOF
	}
	values := (*r)[0]
	*r = (*r)[1:]
	return graph.Row{Values: values, Origin: graph.Origin{Source: "go"}}, nil
}

func (*goRows) Close() error { return nil }

func TestAJobTakesGoValuesFromAnyOpener(t *testing.T) {
	spec, err := job.Parse([]byte("version: 1\nsources: {in: {location: in}}\nnodes: [{source: in, label: X, key: [n]}]"), "job", ".")
	check(t, err)
	open := func(context.Context, string, sources.Options) (graph.RowReader, error) {
		return &goRows{{"n": 1}, {"n": 2, "unused": struct{}{}}}, nil
	}
	var rejected []pipeline.Reject
	keep := pipeline.RejectFunc(func(rejects []pipeline.Reject) error {
		rejected = append(rejected, rejects...)
		return nil
	})
	elements, err := jobgraph.Open(t.Context(), spec, open, jobgraph.Options{Rejects: keep})
	check(t, err)
	defer elements.Close()
	var node *graph.Node
	for node == nil {
		element, err := elements.Next(t.Context())
		check(t, err)
		node, _ = element.(*graph.Node)
	}
	if node.Properties["n"] != int64(1) || len(rejected) != 1 || rejected[0].Row.Values["n"] != int64(2) {
		t.Errorf("got the node %v and the rejects %v", node, rejected)
	}
}

func TestSyncInfersAJobForARegisteredScheme(t *testing.T) {
	type own struct {
		First int `yaml:"first,required"`
	}
	inFolder(t, nil)
	var options graphferry.SyncOptions
	options.To = "graph.jsonl"
	options.Source.SchemeOptions = map[string]any{"first": 41}
	options.Schemes = []sourcekit.Scheme{sourcekit.NewScheme("tides", func(_ context.Context, r sourcekit.Request[own]) (graph.RowReader, error) {
		return &goRows{{"id": r.Options.First, "cm": 5}, {"id": r.Options.First + 1, "cm": 5}}, nil
	})}
	result, err := graphferry.Sync(t.Context(), "tides://kiel", options)
	check(t, err)
	if written := testfiles.Read(t, "graph.jsonl"); result.Nodes != 2 || !strings.Contains(written, `"id":42`) {
		t.Errorf("got:\n%s", written)
	}
}
