package state

import "fmt"

// Resumption is what a run does about an interrupted one.
type Resumption int

// The ways to go on.
const (
	// SkipDone leaves out what the interrupted run has done.
	SkipDone Resumption = iota
	// MergeAgain writes all the mappings again, and keeps what the statements of before have done.
	MergeAgain
	// StartOver does every step again.
	StartOver
	// Refuse stops, since any way on could lose or double data.
	Refuse
)

// NewRun is what decides whether a run can take up an interrupted one.
type NewRun struct {
	// Input is the digest of what it has read.
	Input string
	// NeedsEveryFate says that deletions or cursors depend on which rows fail, which only writing them tells.
	NeedsEveryFate bool
	// RowsComeAgain says that the job's statements see rows more than once anyway, so they are safe to repeat.
	RowsComeAgain bool
}

// Resume decides how much of an interrupted run still counts.
func Resume(interrupted Unfinished, progress *Progress, run NewRun) Resumption {
	if progress == nil {
		return SkipDone
	}
	repeatable := run.RowsComeAgain || interrupted.IsRepeatable(progress)
	sameInput := interrupted.Input == run.Input
	switch {
	case !sameInput && !repeatable:
		return Refuse
	case !sameInput:
		return StartOver
	case run.NeedsEveryFate && interrupted.IsRepeatable(progress):
		return MergeAgain
	}
	return SkipDone
}

// IsRepeatable reports whether the run can be done again from the start, as it can while it has only merged.
func (u Unfinished) IsRepeatable(progress *Progress) bool { return !progress.HasBegun(u.UnsafeStep) }

// CheckSurvivors compares the nodes that an interrupted run added with the number that now have its labels. If all are
// gone, the run can start over. If some are, it can neither do that nor go on.
func CheckSurvivors(progress *Progress, present int64) (startOver bool, err error) {
	switch {
	case progress == nil || present >= progress.NodesCreated:
		return false, nil
	case present == 0:
		return true, nil
	}
	return false, fmt.Errorf("the interrupted run created %d nodes and only %d are left, so carrying on would leave rows out; nothing was written. Remove the rest of what it wrote, and run this again",
		progress.NodesCreated, present)
}

// NodesGone is the warning for a run that starts over because of [CheckSurvivors].
const NodesGone = "the nodes that an interrupted run created are gone, so this one starts over"
