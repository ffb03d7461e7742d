package main

import (
	"cmp"
	"slices"
	"time"

	"github.com/graphferry/graphferry/pipeline"
)

// rateWindow is how far back a gauge looks for the rate and the time left.
const rateWindow = 20 * time.Second

// gauge follows a tally over time. One goroutine at a time may read it.
type gauge struct {
	tally *pipeline.Tally
	// commits says that what has been committed is shown, once there is some.
	commits bool

	// samples are those of one stage and one unit, the oldest first.
	samples []sample
	stage   pipeline.Stage
	unit    string
	whole   float64
}

type sample struct {
	at       time.Time
	count    int64
	fraction float64
}

// reading is where a run is, and how fast it goes.
type reading struct {
	step, steps int
	task        string
	// whole is how far the whole run is, and below 1. It is negative if that is unknown.
	whole float64
	// count is of the unit, or of the total if there is one.
	count, total int64
	unit         string
	rate         float64
	// left is the time that the step will take, or 0 if that is unknown.
	left, elapsed time.Duration
}

func (g *gauge) read() reading {
	status, summary := g.tally.Status(), g.tally.Summary()
	r := reading{
		step: slices.Index(status.Stages, status.Stage) + 1, steps: len(status.Stages),
		task: cmp.Or(status.Task, "starting"), whole: g.wholeRun(status), total: status.Total,
		elapsed: time.Duration(summary.Seconds * float64(time.Second)),
	}
	r.count, r.unit = g.countOf(status, summary.Counts)
	now := sample{at: time.Now(), count: r.count, fraction: status.Fraction}
	first := g.remember(now, status.Stage, r.unit)
	span := now.at.Sub(first.at)
	if span < time.Second {
		return r
	}
	r.rate = float64(now.count-first.count) / span.Seconds()
	if first.fraction >= 0 && now.fraction > first.fraction {
		r.left = time.Duration(float64(span) * (1 - now.fraction) / (now.fraction - first.fraction))
	}
	return r
}

// countOf picks the number that moves in a stage.
func (g *gauge) countOf(status pipeline.Status, counts pipeline.Counts) (count int64, unit string) {
	endless := status.Stage == pipeline.Following
	switch {
	case status.Total > 0:
		return min(status.Done, status.Total), "done"
	case status.Stage == pipeline.Inferring:
		return status.Done, "read"
	case status.Done > 0 && !endless:
		return status.Done, "done"
	case status.Stage == pipeline.Finishing:
		return 0, ""
	case g.commits && counts.Committed > 0:
		return counts.Committed, "committed"
	case !g.commits && status.Stage == pipeline.Writing:
		return counts.Nodes + counts.Relationships, "written"
	}
	return cmp.Or(counts.Rows, counts.Nodes+counts.Relationships), "read"
}

// remember adds a sample, and returns the oldest that it can be compared with.
func (g *gauge) remember(now sample, stage pipeline.Stage, unit string) sample {
	if len(g.samples) > 0 {
		last := g.samples[len(g.samples)-1]
		wentBack := now.count < last.count || now.fraction < last.fraction
		if stage != g.stage || unit != g.unit || wentBack || last.fraction < 0 && now.fraction >= 0 {
			g.samples = nil
		}
	}
	g.stage, g.unit = stage, unit
	g.samples = slices.DeleteFunc(append(g.samples, now), func(s sample) bool { return now.at.Sub(s.at) > rateWindow })
	return g.samples[0]
}

// stageWeights are rough shares of a run's time.
var stageWeights = map[pipeline.Stage]float64{
	pipeline.Inferring: 2, pipeline.Reading: 2, pipeline.Comparing: 1, pipeline.Writing: 8, pipeline.Querying: 4, pipeline.Finishing: 1,
}

// wholeRun returns how far the whole run is. That never goes back, and never reaches the end.
func (g *gauge) wholeRun(status pipeline.Status) float64 {
	if status.Stage == pipeline.Following || len(status.Stages) <= 1 && status.Fraction < 0 {
		return -1
	}
	fraction := max(status.Fraction, 0)
	if len(status.Stages) > 1 {
		var done, all float64
		for _, stage := range status.Stages {
			all += stageWeights[stage]
			if stage < status.Stage {
				done += stageWeights[stage]
			}
		}
		fraction = (done + fraction*stageWeights[status.Stage]) / all
	}
	const most = 0.99
	g.whole = min(max(g.whole, fraction), most)
	return g.whole
}
