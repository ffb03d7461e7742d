// Command outside is a program of another module. It registers the scheme tides://, and runs a job into a file.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strconv"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources/sourcekit"
)

type tideOptions struct {
	Station string `yaml:"station,required"`
	Step    int    `yaml:"step"`
}

// tides never ends, and its third row holds something that is no value.
type tides struct {
	sourcekit.Request[tideOptions]
	count int
}

func (t *tides) Next(ctx context.Context) (graph.Row, error) {
	t.count++
	row := graph.Row{
		Values: map[string]any{"id": strconv.Itoa(t.count), "station": t.Options.Station, "cm": t.count * t.Options.Step},
		Origin: graph.Origin{Source: sourcekit.Redact(t.Location), Record: int64(t.count)},
	}
	if t.count == 3 {
		row.Values["cm"] = io.Discard
	}
	return row, ctx.Err()
}

func (*tides) Close() error { return nil }

func open(_ context.Context, request sourcekit.Request[tideOptions]) (graph.RowReader, error) {
	return &tides{Request: request}, nil
}

func main() {
	options := graphferry.RunOptions{To: "graph.jsonl"}
	options.Schemes = []sourcekit.Scheme{sourcekit.NewScheme("tides", open)}
	options.Rejects = "rejects.jsonl"
	result, err := graphferry.Run(context.Background(), os.Args[1], options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Nodes, "nodes,", result.Rejected, "rejected")
}
