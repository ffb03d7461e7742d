package state_test

import (
	"testing"

	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/pipeline"
)

func TestResume(t *testing.T) {
	interrupted := state.Unfinished{Input: "a", UnsafeStep: 2}
	merging := &state.Progress{Step: 2}
	creating := &state.Progress{Step: 2, Done: pipeline.Progress{Spans: []pipeline.Span{{To: 1}}}}
	for _, c := range []struct {
		progress *state.Progress
		run      state.NewRun
		want     state.Resumption
	}{
		{nil, state.NewRun{Input: "b"}, state.SkipDone},
		{merging, state.NewRun{Input: "a"}, state.SkipDone},
		{merging, state.NewRun{Input: "a", NeedsEveryFate: true}, state.MergeAgain},
		{merging, state.NewRun{Input: "b"}, state.StartOver},
		{creating, state.NewRun{Input: "a", NeedsEveryFate: true}, state.SkipDone},
		{creating, state.NewRun{Input: "b"}, state.Refuse},
		{creating, state.NewRun{Input: "b", RowsComeAgain: true}, state.StartOver},
	} {
		if got := state.Resume(interrupted, c.progress, c.run); got != c.want {
			t.Errorf("%+v, %+v: got %d, want %d", c.progress, c.run, got, c.want)
		}
	}
}

func TestMaySkip(t *testing.T) {
	for facts, want := range map[state.StepFacts]bool{
		{}:                                     false,
		{HasPrints: true}:                      true,
		{HasPrints: true, LostWithAnEnd: true}: false,
		{HasPrints: true, DependsOnCreation: true, SameInput: true, Settles: true}: false,
		{HasPrints: true, DependsOnOthers: true, Settles: true}:                    false,
		{HasPrints: true, DependsOnOthers: true, SameInput: true}:                  false,
		{HasPrints: true, DependsOnOthers: true, SameInput: true, Settles: true}:   true,
	} {
		if state.MaySkip(facts) != want {
			t.Errorf("%+v: want %t", facts, want)
		}
	}
}

func TestGuards(t *testing.T) {
	for loss, want := range map[state.Loss][2]bool{
		{Owned: 4, Gone: 2}:                                      {false, false},
		{Owned: 3, Gone: 2}:                                      {true, false},
		{Owned: 100, Gone: 100}:                                  {true, false},
		{Owned: 101, Gone: 101, Added: 101}:                      {true, true},
		{Owned: 101, Gone: 101, Added: 101, Relationships: true}: {false, false},
		{Owned: 300, Gone: 300, Added: 149, Relationships: true}: {true, true},
	} {
		if got := [2]bool{loss.IsMass(), loss.IsMassForMirror()}; got != want {
			t.Errorf("%+v: got %v, want %v", loss, got, want)
		}
	}
}

func TestDamagedStateIsAnErrorOrIsNotTrusted(t *testing.T) {
	for _, stored := range []map[string]any{{"owned": "{"}, {"owned": `[{"namings": [[]]}]`}, {"flattened": "["}} {
		if _, err := state.FromProperties(stored); err == nil {
			t.Errorf("%v passed", stored)
		}
	}
	job, err := state.FromProperties(map[string]any{"job_digest": "d", "tokens": []any{"(A)", "(B)"}, "counts": []any{int64(1)}})
	if err != nil || job.Synced.IsOf("d") {
		t.Errorf("with a count missing: %+v, %v", job, err)
	}
}
