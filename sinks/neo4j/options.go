package neo4j

import (
	"cmp"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/pipeline"
)

// Options are what all ways of writing share.
type Options struct {
	pipeline.Options
	// Timeout bounds each transaction, waits for locks included. With 0 the server decides.
	Timeout time.Duration
	// Name turns bookkeeping on. A run with the same name then carries on where an interrupted one stopped, each row
	// takes effect exactly once, and two runs never write at the same time. It must hold no secret.
	Name string
	// Restart forgets an interrupted run and starts over.
	Restart bool
}

func (o Options) forTarget() target.Options {
	return target.Options{Options: o.Options, Timeout: o.Timeout, Name: target.Name{Job: o.Name}, Restart: o.Restart}
}

// withWorkers gives a writer whose batches don't depend on each other its default number of workers: two keep a
// small server busy, and more hide the round trips to a distant one.
func (o Options) withWorkers(db *bolt.DB) Options {
	if o.Workers == 0 {
		o.Workers = min(defaultWorkers+int(db.RoundTrip()/(10*time.Millisecond)), 8)
	}
	o.Latency = cmp.Or(o.Latency, roundTripsInABatch*db.RoundTrip())
	return o
}

const (
	defaultWorkers = 3
	// roundTripsInABatch are for its beginning, its mark, a count, its statement and its commit.
	roundTripsInABatch = 5
)
