package graphferry_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"time"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

func ExampleRun() {
	var options graphferry.RunOptions // The server is NEO4J_URI, as for the command.
	options.Rejects = "rejects.jsonl"
	result, err := graphferry.Run(context.Background(), "job.yaml", options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.NodesCreated, "nodes created,", result.Rejected, "rows rejected, warnings:", result.Warnings)
}

func ExampleSync() {
	options := graphferry.SyncOptions{Exclude: []string{"audit_*", "users.password_hash"}}
	result, err := graphferry.Sync(context.Background(), "postgres://localhost/shop", options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.NodesCreated, "nodes created and", result.NodesDeleted, "deleted, warnings:", result.Warnings)
}

func ExampleInfer() {
	text, err := graphferry.Infer(context.Background(), "@shop", graphferry.InferOptions{Sync: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(text)
}

func ExampleImport() {
	var options graphferry.ImportOptions
	options.Neo4j.URI = "neo4j://localhost:7687"
	options.Source.Schema = "sales"
	result, err := graphferry.Import(context.Background(), "postgres://localhost/shop", options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.NodesCreated, "nodes and", result.RelationshipsCreated, "relationships, warnings:", result.Warnings)
}

func ExampleExport() {
	var options graphferry.ExportOptions
	options.Selection.Labels = []string{"Person", "Film"}
	options.Output.Overwrite = true
	result, err := graphferry.Export(context.Background(), "films.graphml.gz", options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Nodes, "nodes, warnings:", result.Warnings)
}

func ExampleDiff() {
	result, err := graphferry.Diff(context.Background(), "neo4j", "backup.jsonl.zst", graphferry.DiffOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if !result.Same {
		fmt.Print(result.Report)
	}
}

func ExampleRepeat() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	err := graphferry.Repeat(ctx, graphferry.RepeatOptions{Every: 5 * time.Minute}, func(tally *pipeline.Tally) error {
		var options graphferry.RunOptions
		options.Tally = tally
		_, err := graphferry.Run(ctx, "job.yaml", options)
		return err
	})
	if err != nil {
		log.Print(err)
	}
}

func ExampleIterate() {
	statement := neo4j.Statement{Cypher: "MERGE (p:Port {code: row.code}) SET p.berths = row.berths"}
	var options graphferry.IterateOptions
	options.Source.Types = map[string]string{"berths": "integer"}
	result, err := graphferry.Iterate(context.Background(), "ports.csv", statement, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Committed, "rows")
}

func ExampleOpenGraph() {
	ctx := context.Background()
	elements, err := graphferry.OpenGraph(ctx, "shop.sqlite", graphferry.Input{}, graphferry.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer elements.Close()
	for {
		element, err := elements.Next(ctx)
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Print(err)
			return
		}
		if node, ok := element.(*graph.Node); ok {
			fmt.Println(node.Labels, node.Properties)
		}
	}
}
