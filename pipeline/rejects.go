package pipeline

import (
	"fmt"
	"math"

	"github.com/graphferry/graphferry/graph"
)

// Reject is a bad row, and where in the run it turned out to be so.
type Reject struct {
	graph.RowError
	// Step numbers the streams of a run that has several, from 0.
	Step int
	// Position is that of the row's item in its stream. It is negative if every run finds the row anew.
	Position int64
}

// Rejecter takes bad rows. Several workers call it at once.
type Rejecter interface {
	// Reject returns once the rows are safely stored.
	Reject(rejects []Reject) error
}

// AllSteps makes [ResumingRejecter.Resume] keep every reject.
const AllSteps = math.MaxInt

// ResumingRejecter is a Rejecter that still has the rejects of an interrupted run.
type ResumingRejecter interface {
	Rejecter
	// Resume keeps those from the steps before step and from the part of it that is done, and returns their number.
	// It drops the others, which the run will meet again. It is called before Reject.
	Resume(step int, done Progress) (kept int64, err error)
}

// RejectFunc makes a function a Rejecter.
type RejectFunc func(rejects []Reject) error

// Reject calls f.
func (f RejectFunc) Reject(rejects []Reject) error { return f(rejects) }

// Reject stores and counts bad rows. If there is no place for them, it returns the first as a *graph.RowError.
func (o *Options) Reject(rejects ...Reject) error {
	if len(rejects) == 0 {
		return nil
	}
	if o.Rejects == nil {
		return &rejects[0].RowError
	}
	if err := o.Rejects.Reject(rejects); err != nil {
		return err
	}
	o.Tally.Add(Counts{Rejected: int64(len(rejects))})
	return nil
}

// KeepRejects keeps those of earlier runs, for a source that will not give their rows again.
func (o *Options) KeepRejects() (err error) {
	keeper, ok := o.Rejects.(ResumingRejecter)
	if ok {
		_, err = keeper.Resume(AllSteps, Progress{})
	}
	return err
}

// deadLetters gives bad rows back to the queue that they came from. Their positions must be the queue's numbers.
func deadLetters(queue graph.Queue) Rejecter {
	return RejectFunc(func(rejects []Reject) error {
		for _, reject := range rejects {
			if err := queue.DeadLetter(reject.Position); err != nil {
				return fmt.Errorf("%w; %w", &reject.RowError, err)
			}
		}
		return nil
	})
}
