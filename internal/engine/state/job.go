// Package state is what a job remembers in its target between runs, and what a run may conclude from that. Its
// decisions are pure functions. Whenever they are in doubt they assume nothing, which is slower and still right.
package state

import (
	"maps"
	"time"

	"github.com/graphferry/graphferry/internal/engine/cursor"
)

// Job is all that lasts between the runs of a job, apart from an interrupted run's [Progress].
type Job struct {
	Unfinished  Unfinished
	LastRun     LastRun
	LastSuccess time.Time
	Synced      Synced
	// Owned is what a mirror has given so far. It grows before the writes that need it, so no crash leaves it short.
	Owned Ownership
	// Flattened has the properties that the maps in the data have given, so that a null in a map's place removes them.
	Flattened Flattened
	// Retained is how many bytes of their logs the followed sources kept for the job, when that was last known.
	Retained int64
}

// IfLasting returns the state if a run has left it for later ones, and else nil.
func (j Job) IfLasting() *Job {
	if j.LastRun.At.IsZero() && j.LastSuccess.IsZero() && len(j.Owned) == 0 {
		return nil
	}
	return &j
}

// Unfinished describes a run that is under way or was interrupted.
type Unfinished struct {
	// Input is the digest of what it read.
	Input string
	// UnsafeStep is its first step that can't be done twice.
	UnsafeStep int
}

// LastRun describes the last run that ended.
type LastRun struct {
	At time.Time
	// Error is empty if it succeeded.
	Error          string
	Rows, Rejected int64
}

// Synced describes the target as the last success left it.
type Synced struct {
	// JobDigest is emptied as soon as a later run writes, which voids all the rest.
	JobDigest string
	// Input is the digest of what was read, and AllLanded says that no row of it was rejected or skipped.
	Input     string
	AllLanded bool
	// LabelsOverlap says that the target may have a node with two of the labels by which the job finds nodes.
	LabelsOverlap bool
	// Generation names the files in the state folder. Index names those of a followed job that is no mirror, and Window
	// the last change that was added to either.
	Generation, Index, Window string
	// Counts has how many elements had each of the job's labels and types.
	Counts Counts
	// Cursors and Positions are by source. A position is one in a change stream.
	Cursors   map[string]cursor.Stored
	Positions map[string]string
}

// Flattened holds, for each mapping, the flattened property names by the name of the map that gave them.
type Flattened map[string]map[string][]string

// IsOf reports whether the last success was of this very job, and nothing has been written since.
func (s Synced) IsOf(jobDigest string) bool { return s.JobDigest == jobDigest }

// Matches reports whether the target has the counts that the last success left.
func (s Synced) Matches(counts Counts) bool { return maps.Equal(s.Counts, counts) }

// Now returns the time to store in a job's state.
func Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
