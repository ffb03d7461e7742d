package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/workload"
)

func goTool(t *testing.T, dir string, args ...string) string {
	t.Helper()
	command := exec.Command("go", args...)
	command.Dir = dir
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, output)
	}
	return string(output)
}

func TestTheExampleWorksAsAModuleOfItsOwn(t *testing.T) {
	dir, root := t.TempDir(), testfiles.Root(t)
	const module = "github.com/graphferry/graphferry"
	requirements := strings.Replace(testfiles.Read(t, filepath.Join(root, "go.mod")), module, "example.com/loader", 1)
	for name, content := range map[string]string{
		"main.go": testfiles.Read(t, "main.go"),
		"go.sum":  testfiles.Read(t, filepath.Join(root, "go.sum")),
		"go.mod":  requirements + "require " + module + " v0.0.0\nreplace " + module + " => " + root + "\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	goTool(t, dir, "build", "-o", "loader")
	size, err := workload.Restaurants(dir, 0.005)
	if err != nil {
		t.Fatal(err)
	}
	db := neo4jtest.Empty(t)
	db.Run("CREATE CONSTRAINT FOR (b:Borough) REQUIRE b.name IS UNIQUE")
	db.Run("CREATE CONSTRAINT FOR (c:Cuisine) REQUIRE c.name IS UNIQUE")
	loader := exec.Command(filepath.Join(dir, "loader"), filepath.Join(dir, "restaurants.jsonl"), testfiles.Fixture(t, "workloads/restaurants.cypher"))
	loader.Env = neo4jtest.Environment(db.URI, dir)
	if output, err := loader.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	db.WantCounts(size.Nodes, size.Relationships)
}

// drivers has a part of each driver's import path, by the source that needs it.
var drivers = map[string]string{
	"amqp": "rabbitmq/", "cassandra": "gocql/", "elasticsearch": "elastic/", "mongodb": "mongo-driver", "mysql": "go-sql-driver/",
	"neo4j": "neo4j-go-driver", "parquet": "parquet-go/", "postgres": "jackc/", "sqlite": "modernc.org/sqlite", "sqlserver": "go-mssqldb",
}

func TestEachSourceLinksOnlyItsOwnDriver(t *testing.T) {
	for line := range strings.Lines(goTool(t, testfiles.Root(t), "list", "-f", "{{.Name}} {{.Deps}}", "./sources/...")) {
		name, dependencies, _ := strings.Cut(line, " ")
		for owner, driver := range drivers {
			if linked := strings.Contains(dependencies, driver); linked != slices.Contains([]string{owner, "all"}, name) {
				t.Errorf("%s links %s: %t", name, driver, linked)
			}
		}
	}
}

func TestTheCoreLinksNoDriver(t *testing.T) {
	for line := range strings.Lines(goTool(t, testfiles.Root(t), "list", "-f", "{{.ImportPath}} {{.Deps}}", "./graph", "./pipeline/...", "./diff")) {
		name, dependencies, _ := strings.Cut(line, " ")
		for _, driver := range drivers {
			if strings.Contains(dependencies, driver) {
				t.Errorf("%s links %s", name, driver)
			}
		}
	}
}
