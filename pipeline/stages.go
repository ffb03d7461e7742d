package pipeline

import "slices"

// Stage is one of the long parts of a run. A run goes through some of them, in the order of their values.
type Stage int

// The stages of a run.
const (
	// Inferring finds the keys of tables.
	Inferring Stage = iota + 1
	Reading
	// Comparing finds out what differs between two graphs.
	Comparing
	// Writing changes the target, or fills a file.
	Writing
	// Querying runs a job's queries, and its statements of after.
	Querying
	// Finishing builds indexes, stores a cache or lays a graph out.
	Finishing
	// Following takes changes or messages as they come. It has no end, so it is no step of the run.
	Following
)

// Status says where a run is, for a progress display.
type Status struct {
	// Stages are the steps of the whole run, as far as they are known, and Stage is the one under way, or 0.
	Stages []Stage
	Stage  Stage
	// Task names the work under way.
	Task string
	// Done is how many rows or elements the stage has dealt with, if it counts them. Total is 0 if it is unknown.
	Done, Total int64
	// Fraction is how far the stage is, from 0 to 1, or negative if that is unknown.
	Fraction float64
}

// Aside returns a tally that counts by itself, and passes its messages and its progress on to t.
func (t *Tally) Aside() *Tally {
	if t == nil {
		return &Tally{}
	}
	return &Tally{OnWarning: t.Warn, OnNote: t.Note, shownOn: t.shown()}
}

// shown returns the tally that holds t's progress.
func (t *Tally) shown() *Tally {
	if t.shownOn != nil {
		return t.shownOn
	}
	return t
}

// Expect adds stages to those that the run will go through.
func (t *Tally) Expect(stages ...Stage) {
	if t == nil {
		return
	}
	t = t.shown()
	t.mu.Lock()
	defer t.mu.Unlock()
	all := slices.Concat(t.stages, stages)
	slices.Sort(all)
	t.stages = slices.DeleteFunc(slices.Compact(all), func(stage Stage) bool { return stage == Following })
}

// Enter begins a stage, which will deal with a total of rows or elements. If that is 0, the meters of its tasks say how
// far it is. A run never goes back: work of an earlier stage counts for the one under way.
func (t *Tally) Enter(stage Stage, total int64) {
	if t == nil {
		return
	}
	t.Expect(stage)
	t = t.shown()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stage, t.total, t.meter = max(t.stage, stage), total, nil
	t.done.Store(0)
}

// Advance counts rows or elements that the stage has dealt with. It is cheap enough to call for each.
func (t *Tally) Advance(count int64) {
	if t != nil {
		t.shown().done.Add(count)
	}
}

// Status returns where the run is.
func (t *Tally) Status() Status {
	if t == nil {
		return Status{Fraction: -1}
	}
	t = t.shown()
	t.mu.Lock()
	status := Status{Stages: slices.Clone(t.stages), Stage: t.stage, Task: t.task, Done: t.done.Load(), Total: t.total, Fraction: -1}
	meter := t.meter
	t.mu.Unlock()
	done, total := status.Done, status.Total
	if total == 0 && meter != nil {
		done, total = meter()
	}
	if total > 0 {
		status.Fraction = min(float64(done)/float64(total), 1)
	}
	return status
}
