package simulation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/targettest"
)

// History is a random mirror, and what happens to its sources, its target and its runs.
type History struct {
	Seed   uint64
	events []event
}

// event is one thing that happens. Its details come from its own seed, so that it stays the same if others are left out.
type event struct {
	kind int
	seed uint64
}

// eventKinds has all that can happen, and how often it does.
var eventKinds = []struct {
	weight int
	happen func(*world, context.Context, dice) error
}{
	{12, (*world).runCleanly},
	{22, (*world).changeRow},
	{7, (*world).follow},
	{2, (*world).changeColumns},
	{2, (*world).runWithWritesDuringTheRead},
	{3, (*world).runAndCrash},
	{1, (*world).runWithARival},
	{1, (*world).runWhileOthersDelete},
	{1, (*world).runDry},
	{1, (*world).loseState},
	{1, (*world).backUpOrRestore},
	{2, (*world).deleteFromOutside},
	{4, (*world).addFromOutside},
}

// NewHistory draws a history, which begins and ends with a run.
func NewHistory(seed uint64) History {
	d := newDice(seed, 1)
	var kinds []int
	for kind, e := range eventKinds {
		kinds = append(kinds, slices.Repeat([]int{kind}, e.weight)...)
	}
	h := History{Seed: seed, events: []event{{seed: d.Uint64()}}}
	for range 3 + d.IntN(12) {
		h.events = append(h.events, event{kind: pick(d, kinds...), seed: d.Uint64()})
	}
	h.events = append(h.events, event{seed: d.Uint64()})
	return h
}

// Setting is where a history takes place. Its database and its state folder are empty.
type Setting struct {
	Database targettest.Database
	Source   Source
	StateDir string
}

// Stats say what the histories have exercised.
type Stats struct {
	// Refused counts the jobs that a mirror does not take, Checked the runs that were held against the oracle, and
	// InPart those of them that read only some rows. Followed counts the checks of a run that follows.
	Refused, Checked, InPart, Followed int
}

// Play plays the history. After each run that succeeds, what the job owns must be what a first load would give.
// An error tells the story up to the breach.
func (h History) Play(ctx context.Context, in Setting, stats *Stats) error {
	w, err := newWorld(ctx, h.Seed, in, stats)
	if err != nil {
		return err
	}
	for _, e := range h.events {
		err := eventKinds[e.kind].happen(w, ctx, newDice(e.seed, 2))
		if errors.Is(err, errRefused) {
			stats.Refused++
			return nil
		}
		if err != nil {
			return fmt.Errorf("seed %d\n%s%s\n%w", h.Seed, w.jobText, strings.Join(w.story(), "\n"), err)
		}
	}
	return nil
}

// Shrink leaves out each event without which the history still fails, and returns the error of what is left.
func (h History) Shrink(ctx context.Context, failure error, fresh func() Setting) error {
	for i := len(h.events) - 1; i >= 0; i-- {
		shorter := History{Seed: h.Seed, events: slices.Delete(slices.Clone(h.events), i, i+1)}
		err := shorter.Play(ctx, fresh(), &Stats{})
		if err != nil {
			h, failure = shorter, err
		}
	}
	return failure
}
