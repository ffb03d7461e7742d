package main

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/graphferry/graphferry/pipeline"
)

func TestASlowRunShowsItsStepsEvenBeforeItsFirstRow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shown strings.Builder
		a, tally, stop := &app{log: &logger{out: &shown}}, pipeline.NewTally(), make(chan struct{})
		go func() {
			defer close(stop)
			time.Sleep(6500 * time.Millisecond)
			tally.Expect(pipeline.Writing)
			tally.Enter(pipeline.Reading, 0)
			tally.Begin("reading ports", func() (int64, int64) { return tally.Summary().Rows, 2000 })
			for range 20 {
				tally.Add(pipeline.Counts{Rows: 100})
				time.Sleep(time.Second)
			}
			tally.Enter(pipeline.Writing, 2000)
			tally.Begin("writing Port nodes", nil)
			for range 10 {
				tally.Advance(50)
				time.Sleep(time.Second)
			}
		}()
		a.showLines(&gauge{tally: tally, commits: true}, stop)
		const want = `starting
9% step 1 of 2: reading ports, 900 read, 100/s, 11s left in this step
38% step 2 of 2: writing Port nodes, 450 of 2,000, 50/s, 31s left
`
		if shown.String() != want {
			t.Errorf("got\n%swant\n%s", &shown, want)
		}
	})
}

func TestProgressNeitherGoesBackNorEndsEarly(t *testing.T) {
	tally := pipeline.NewTally()
	g := &gauge{tally: tally}
	tally.Expect(pipeline.Reading, pipeline.Writing)
	last := 0.0
	for i, happen := range []func(){
		func() { tally.Enter(pipeline.Reading, 0) },
		func() { tally.Begin("reading", func() (int64, int64) { return 10, 10 }) },
		func() { tally.Expect(pipeline.Querying) },
		func() { tally.Enter(pipeline.Reading, 0) },
		func() { tally.Enter(pipeline.Querying, 5) },
		func() { tally.Advance(7) },
	} {
		happen()
		r := g.read()
		if r.whole < last || i == 1 && r.whole > 0.25 || strings.Contains(r.String(), "100%") {
			t.Errorf("after event %d: %s, and before it %.2f", i, r, last)
		}
		last = r.whole
	}
	tally.Enter(pipeline.Following, 0)
	tally.Begin("following changes", nil)
	tally.Enter(pipeline.Writing, 0)
	if got := g.read().String(); got != "following changes" {
		t.Errorf("a run without an end shows %q", got)
	}
}

func TestTheBarFitsAnyTerminal(t *testing.T) {
	r := reading{step: 3, steps: 4, task: "writing 顧客\n\x1b[2J nodes", whole: 0.5, count: 120_000, total: 800_000, rate: 45_000, left: 75 * time.Second}
	for width := range 140 {
		line := r.fit(width)
		if runewidth.StringWidth(line) > width || strings.ContainsAny(line, "\n\x1b") {
			t.Errorf("width %d: %q", width, line)
		}
		if width >= 39 && (!strings.Contains(line, "50%") || !strings.Contains(line, "1m15s left")) {
			t.Errorf("width %d has no room for what matters: %q", width, line)
		}
	}
}

func TestProgressMakesWayForAPrompt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shown strings.Builder
		a := &app{log: &logger{out: &shown}}
		g := &gauge{tally: pipeline.NewTally()}
		a.server.display.replace(func(stop <-chan struct{}) { a.showLines(g, stop) })
		a.server.display.without(func() {
			time.Sleep(time.Minute)
			shown.WriteString("typed\n")
		})
		time.Sleep(6500 * time.Millisecond)
		a.server.display.replace(nil)
		if shown.String() != "typed\nstarting\n" {
			t.Errorf("got %q", &shown)
		}
	})
}
