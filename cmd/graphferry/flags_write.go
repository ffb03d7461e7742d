package main

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
)

// writeFlags are for the commands that write batches to Neo4j and can resume.
type writeFlags struct {
	batchFlags
	timeout          time.Duration
	name             string
	restart, noState bool
}

const timeoutHelp = "the longest that a transaction may take, waits for locks included"

func (f *writeFlags) register(flags *pflag.FlagSet) {
	f.batchFlags.register(flags)
	flags.DurationVar(&f.timeout, "timeout", 0, timeoutHelp)
	flags.StringVar(&f.name, "name", "", "the name under which the run is resumed and shown; by default it comes from the input's")
	flags.BoolVar(&f.restart, "restart", false, "forget an interrupted run, and a topic's offsets, and start over")
	flags.BoolVar(&f.noState, "no-state", false, "keep no bookkeeping in the database: no resuming, no lease, no cursors")
}

func (f *writeFlags) writeOptions() (graphferry.WriteOptions, error) {
	batches, err := f.checked()
	return graphferry.WriteOptions{
		BatchSize: batches.BatchSize,
		BatchWait: batches.Wait,
		Workers:   batches.Workers,
		Retries:   batches.Retries,
		Timeout:   f.timeout,
		Rejects:   f.rejectsFile,
		Name:      f.name,
		Restart:   f.restart,
		NoState:   f.noState,
	}, err
}
