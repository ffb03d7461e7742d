package graphferry

import (
	"cmp"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/process/badrows"
	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/sinks/neo4j"
)

// WriteOptions are for the calls that write to Neo4j in batches, and carry on after an interruption.
type WriteOptions struct {
	// BatchSize is the most rows in a batch. By default it adapts, up to 10,000.
	BatchSize int
	// BatchWait is how long a batch waits for more rows; a second by default.
	BatchWait time.Duration
	// Workers is how many batches are written at once; 1 keeps the input's order.
	Workers int
	// Retries is how often a batch is tried again. The default lasts about a minute; a negative number means never.
	Retries int
	// Timeout bounds each transaction, waits for locks included. By default the server decides.
	Timeout time.Duration
	// Rejects names a file that takes the bad rows. Without it, the first bad row ends the call.
	Rejects string

	// Name is the name under which the run is resumed and shown. By default it comes from the input's.
	// If it is a URL, its password is no part of it.
	Name string
	// Restart forgets an interrupted run, and a topic's offsets, and starts over.
	Restart bool
	// NoState keeps no bookkeeping in the database: no resuming, no lease, no cursors.
	NoState bool
}

// nameOr returns the name under which the run keeps its bookkeeping, or nothing if it keeps none.
func (o WriteOptions) nameOr(usual string) string {
	if o.NoState {
		return ""
	}
	return cmp.Or(redact.Location(o.Name), usual)
}

// write calls work with the sink's options, and keeps the rejects file open meanwhile.
func (c *call) write(o WriteOptions, usualName string, work func(neo4j.Options) error) error {
	if o.BatchSize < 0 || o.Workers < 0 || o.BatchWait < 0 {
		return graph.Usagef("--batch-size, --workers and --batch-wait can't be negative")
	}
	batches := pipeline.Options{BatchSize: o.BatchSize, Wait: o.BatchWait, Workers: o.Workers, Retries: o.Retries, Tally: c.tally}
	return badrows.SetAside(o.Rejects, batches, func(batches pipeline.Options) error {
		return work(neo4j.Options{Options: batches, Timeout: o.Timeout, Name: o.nameOr(usualName), Restart: o.Restart})
	})
}
