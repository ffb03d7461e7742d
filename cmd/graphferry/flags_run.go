package main

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/internal/engine/plan"
)

// memoryFlag is the value of --memory.
type memoryFlag struct{ size byteSize }

func (f *memoryFlag) register(flags *pflag.FlagSet) {
	f.size = plan.DefaultMemory
	flags.Var(&f.size, "memory", "the memory to stay within; the rest goes to temporary files in TMPDIR")
}

// apply has the garbage collector use the room that there is, and no more. It returns the limit.
func (f *memoryFlag) apply() int64 {
	// The runtime counts main's slack, and not the program's code, which is larger by about this much.
	const uncounted = 16 << 20
	// Below this the runtime would do nothing but collect.
	const floor = 80 << 20
	debug.SetMemoryLimit(max(int64(f.size)-uncounted, floor))
	debug.SetGCPercent(300)
	return int64(f.size)
}

// limitMemory does for export and diff what --memory does for the commands that have it.
func limitMemory() { (&memoryFlag{size: 280e6}).apply() }

// shardFlag is the value of --shard. Shard n/n is shard 0/n, so both ways of counting work.
type shardFlag struct{ options *graphferry.RunOptions }

func (shardFlag) Type() string   { return "i/n" }
func (shardFlag) String() string { return "" }

func (f shardFlag) Set(text string) error {
	var i, n int
	_, err := fmt.Sscanf(text+"\n", "%d/%d\n", &i, &n)
	if err != nil || n < 1 || i < 0 || i > n {
		return errors.New("want i/n, such as 2/4")
	}
	f.options.Shard, f.options.Shards = i%n, n
	return nil
}
