package main

import (
	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/process/badrows"
	"github.com/graphferry/graphferry/internal/process/retry"
	"github.com/graphferry/graphferry/pipeline"
)

// batchFlags tune the pipeline.
type batchFlags struct {
	options     pipeline.Options
	rejectsFile string
	flags       *pflag.FlagSet
}

func (f *batchFlags) register(flags *pflag.FlagSet) {
	f.flags = flags
	flags.IntVar(&f.options.BatchSize, "batch-size", 0, "rows in a batch; by default it adapts, up to 10000")
	flags.DurationVar(&f.options.Wait, "batch-wait", 0, "how long a batch waits for more rows (default 1s)")
	flags.IntVar(&f.options.Workers, "workers", 0, "batches written at once; 1 keeps the input's order")
	flags.IntVar(&f.options.Retries, "retries", retry.Default, "how often a batch is tried again after a transient failure")
	flags.StringVar(&f.rejectsFile, "rejects", "", "write bad rows to this file and go on")
}

// checked returns the pipeline's options, in which 0 means the default and not none.
func (f *batchFlags) checked() (pipeline.Options, error) {
	options := f.options
	switch {
	case f.flags.Changed("batch-size") && options.BatchSize < 1, f.flags.Changed("workers") && options.Workers < 1:
		return options, graph.Usagef("--batch-size and --workers must be at least 1")
	case options.Retries < 0 || options.Wait < 0:
		return options, graph.Usagef("--retries and --batch-wait can't be negative")
	case options.Retries == 0:
		options.Retries = -1
	}
	return options, nil
}

// with calls work with the pipeline's options, and keeps the rejects file open meanwhile.
func (f *batchFlags) with(tally *pipeline.Tally, work func(pipeline.Options) error) error {
	options, err := f.checked()
	if err != nil {
		return err
	}
	options.Tally = tally
	return badrows.SetAside(f.rejectsFile, options, work)
}
