package plan

import (
	"os"
	"slices"

	"github.com/graphferry/graphferry/graph"
)

// meterOf returns a meter for the reading of all sources, while it is at one of them. Each has the weight of its size
// if all are files, and else the same. Without a reader's own meter there is none.
func (p *Job) meterOf(source string, reader graph.RowReader) func() (done, total int64) {
	meter, ok := graph.As[graph.Meter](reader)
	if !ok {
		return nil
	}
	var before, own, all int64
	for i, weight := range p.weights() {
		if p.order[i] == source {
			before, own = all, weight
		}
		all += weight
	}
	return func() (int64, int64) {
		done, total := meter.Progress()
		if total <= 0 {
			return 0, 0
		}
		return before + int64(float64(own)*min(float64(done)/float64(total), 1)), all
	}
}

func (p *Job) weights() []int64 {
	const same = 1 << 20
	sizes := make([]int64, len(p.order))
	for i, name := range p.order {
		info, err := os.Stat(p.sources[name].spec.Location)
		if err != nil || !info.Mode().IsRegular() {
			return slices.Repeat([]int64{same}, len(p.order))
		}
		sizes[i] = info.Size()
	}
	return sizes
}
