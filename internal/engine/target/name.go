package target

import (
	"fmt"
	"regexp"
	"strconv"
)

// Name says under what name a run keeps its state. Each part of a job has its own.
type Name struct {
	Job string
	// Phase is empty for all phases, and Shards is at most 1 for all of the phase.
	Phase         string
	Shard, Shards int
}

// String returns the name as it is stored, or nothing if the job has none.
func (n Name) String() string {
	text := n.Job
	if text != "" && n.Phase != "" {
		text += " phase " + n.Phase
	}
	if text != "" && n.Shards > 1 {
		text += fmt.Sprintf(" shard %d/%d", n.Shard, n.Shards)
	}
	return text
}

var partPattern = regexp.MustCompile(`^(?: phase (\w+))?(?: shard \d+/(\d+))?$`)

// Overlaps reports whether a stored name is that of another part of the job which writes some of the same elements:
// one of them is all of the job, or they share a phase out differently. Such runs exclude each other, and each makes
// the other forget what it has written.
func (n Name) Overlaps(stored string) bool {
	if stored == n.String() || len(stored) < len(n.Job) || stored[:len(n.Job)] != n.Job {
		return false
	}
	part := partPattern.FindStringSubmatch(stored[len(n.Job):])
	if part == nil {
		return false
	}
	phase := part[1]
	shards, _ := strconv.Atoi(part[2])
	if phase != n.Phase {
		return phase == "" || n.Phase == ""
	}
	return max(shards, 1) != max(n.Shards, 1)
}
