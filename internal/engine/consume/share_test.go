package consume

import (
	"slices"
	"testing"
	"time"
)

func TestWhichPartitionsAProcessReads(t *testing.T) {
	warnings := 0
	s := share{isAlone: true, warn: func(string) { warnings++ }}
	now := time.Now()
	own := assignment{partitions: []int32{0}, isKnown: true}
	for _, step := range []struct {
		why      string
		after    time.Duration
		assigned assignment
		stored   []int64
		want     []int32
		warnings int
	}{
		{"alone, it does not wait for the group", 0, assignment{}, []int64{0, 0, 9}, []int32{0, 1, 2}, 0},
		{"then it follows the group", 0, own, []int64{0, 0, 9}, []int32{0}, 0},
		{"another's partition that moves is left alone", patience, own, []int64{0, 1, 9}, []int32{0}, 0},
		{"and so is one that has just stopped", patience - 1, own, []int64{0, 1, 9}, []int32{0}, 0},
		{"one that stands still is taken, unless it is done", 1, own, []int64{0, 1, 9}, []int32{0, 1}, 1},
		{"it is kept when it has caught up", patience, own, []int64{9, 9, 9}, []int32{0, 1}, 1},
		{"until the group decides anew", 0, assignment{partitions: []int32{2}, isKnown: true}, []int64{9, 9, 9}, []int32{2}, 1},
	} {
		now = now.Add(step.after)
		got := s.choose(step.assigned, step.stored, []int64{9, 9, 9}, now)
		if !slices.Equal(got, step.want) || warnings != step.warnings {
			t.Fatalf("%s: got %v after %d warnings, want %v after %d", step.why, got, warnings, step.want, step.warnings)
		}
	}
}
