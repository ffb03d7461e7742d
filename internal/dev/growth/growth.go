// Package growth lets a benchmark show how work grows with its input.
package growth

import (
	"runtime"
	"syscall"
	"testing"
	"time"
)

// Report runs the work that prepare returns, for a size and for ten times that size. It reports how many times the CPU
// time and the allocated bytes the larger one takes: about 10 for linear work, and 100 for quadratic.
func Report(b *testing.B, size int, prepare func(size int) (work func())) {
	b.Helper()
	smallWork, largeWork := prepare(size), prepare(10*size)
	var small, large cost
	for b.Loop() {
		small.add(b, smallWork)
		large.add(b, largeWork)
	}
	b.ReportMetric(float64(large.cpu)/float64(small.cpu), "cpu-ratio")
	b.ReportMetric(float64(large.allocated)/float64(small.allocated), "alloc-ratio")
	b.ReportMetric(large.cpu.Seconds()*1000/float64(b.N), "large-cpu-ms")
}

type cost struct {
	cpu       time.Duration
	allocated uint64
}

func (c *cost) add(b *testing.B, work func()) {
	runtime.GC()
	before := costSoFar(b)
	work()
	after := costSoFar(b)
	c.cpu += after.cpu - before.cpu
	c.allocated += after.allocated - before.allocated
}

func costSoFar(b *testing.B) cost {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return cost{time.Duration(usage.Utime.Nano() + usage.Stime.Nano()), memory.TotalAlloc}
}
