// Command bench measures graphferry against APOC and Neo4j's own tools, in turns on one warm server. It runs from the
// repository's root. docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
)

// cases are in the order in which they need the least setting up. growth comes last, since it fills the database.
var cases = []struct {
	name string
	run  func(*arena) error
}{
	{"iterate", iterate}, {"load", load}, {"again", again}, {"export", export}, {"distant", distant},
	{"database", database}, {"import", importGraphML}, {"replay", replay}, {"memory", memory}, {"infer", inferJob}, {"sync", syncChanges},
	{"sync-growth", syncGrowth}, {"follow", followLag}, {"follow-delete", followDelete}, {"follow-catchup", followCatchUp},
	{"follow-debezium", followDebezium}, {"follow-memory", followMemory}, {"buckets", buckets}, {"layout", layOut}, {"growth", growth},
	{"bulk", bulk}, {"bulk-growth", bulkGrowth},
}

// needsWarmServer is false for the cases that time no work of the server, whose timed runs follow a load, or that warm it
// themselves.
func needsWarmServer(name string) bool {
	return !slices.Contains([]string{"memory", "layout", "infer", "buckets", "sync", "sync-growth", "bulk-growth"}, name) &&
		!strings.HasPrefix(name, "follow")
}

func main() {
	var names []string
	for _, c := range cases {
		names = append(names, c.name)
	}
	a := &arena{}
	chosen := flag.String("case", "", "run only these, with commas between: "+strings.Join(names, ", "))
	record := flag.String("record", "", "put the results into the performance page in this folder")
	flag.StringVar(&a.binary, "binary", "bin/graphferry", "the binary to measure")
	flag.IntVar(&a.rounds, "rounds", 3, "how often each side runs")
	flag.Float64Var(&a.scale, "scale", 1, "the size of the workloads")
	flag.Parse()
	if *chosen != "" {
		if slices.ContainsFunc(strings.Split(*chosen, ","), func(name string) bool { return !slices.Contains(names, name) }) {
			flag.Usage()
			os.Exit(2)
		}
		names = strings.Split(*chosen, ",")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	a.ctx = ctx
	err := a.measure(names)
	stop()
	fmt.Print("\n", a.results.tables(true))
	if *record != "" {
		err = errors.Join(err, a.results.record(*record))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func (a *arena) measure(names []string) (err error) {
	if err := a.open(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, a.close()) }()
	if slices.ContainsFunc(names, needsWarmServer) {
		if err := a.warmUp(); err != nil {
			return err
		}
	}
	for _, c := range cases {
		if slices.Contains(names, c.name) && a.ctx.Err() == nil {
			if failure := c.run(a); failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", c.name, failure))
			}
		}
	}
	return err
}
