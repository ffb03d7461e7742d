// Command demo starts a throwaway Neo4j, shows graphferry at work on it, and stops it. It runs from the repository's
// root, and its argument is the graphferry binary.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

const question = "MATCH route = shortestPath((:Port {name: \"Rostock\"})-[:FERRY*]-(:Port {name: \"Stockholm\"}))\n" +
	"    RETURN [port IN nodes(route) | port.name] AS ports, reduce(sum = 0, f IN relationships(route) | sum + f.hours) AS hours"

var steps = []struct {
	title string
	args  []string
}{
	{"Load a CSV and a JSON Lines file through a job", []string{"run", "fixtures/demo/ferries.yaml"}},
	{"Run it again: nothing has changed, so nothing is written", []string{"run", "fixtures/demo/ferries.yaml"}},
	{"Ask a question", []string{"read", "neo4j", "--query", question}},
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

func show(ctx context.Context, binary string) (err error) {
	fmt.Println("Starting a throwaway Neo4j", neo4jtest.Version())
	server, err := testserver.Start(ctx, neo4jtest.Options{}.Spec())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	for _, step := range steps {
		fmt.Printf("\n# %s\n$ graphferry %s\n", step.title, strings.Replace(strings.Join(step.args, " "), question, "'"+question+"'", 1))
		command := exec.CommandContext(ctx, binary, step.args...)
		command.Env = neo4jtest.Environment(neo4jtest.URI(server), server.Dir)
		command.Stdout, command.Stderr = os.Stdout, os.Stderr
		if err := command.Run(); err != nil {
			return err
		}
	}
	fmt.Println("\nStopping the server and removing its data")
	return nil
}
