// Command demo starts a throwaway Neo4j, runs the README's example on it, and stops it. It runs from the
// repository's root, its argument is the graphferry binary, and it leaves its files in bin/demo.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

const (
	folder  = "bin/demo"
	picture = "ferries.html"
)

var steps = []struct{ title, args string }{
	{"Write four small CSV files", "example ferries"},
	{"Load them: the keys, types and references are found in the data", "import ferries"},
	{"Prove that the graph has exactly what the files have", "diff ferries neo4j"},
	{"Draw it", "export " + picture},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := show(ctx, os.Args[len(os.Args)-1])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func show(ctx context.Context, binary string) error {
	binary, err := filepath.Abs(binary)
	if err != nil {
		return err
	}
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	if err := runSteps(ctx, binary); err != nil {
		return err
	}
	fmt.Println("\nThe server is stopped and its data removed. To see the graph, open", filepath.Join(folder, picture))
	return nil
}

// runSteps runs the steps against a server that lives only as long as they do.
func runSteps(ctx context.Context, binary string) (err error) {
	fmt.Println("Starting a throwaway Neo4j", neo4jtest.Version())
	server, err := testserver.Start(ctx, neo4jtest.Options{}.Spec())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	for _, step := range steps {
		fmt.Printf("\n# %s\n$ graphferry %s\n", step.title, step.args)
		command := exec.CommandContext(ctx, binary, strings.Fields(step.args)...)
		command.Dir = folder
		command.Env = neo4jtest.Environment(neo4jtest.URI(server), server.Dir)
		command.Stdout, command.Stderr = os.Stdout, os.Stderr
		if err := command.Run(); err != nil {
			return err
		}
	}
	return nil
}
