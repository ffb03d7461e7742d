package state

import (
	"errors"
	"fmt"
)

// ErrMassDelete says that a run would delete more than its guard allows.
var ErrMassDelete = errors.New("check the source, or give --allow-mass-delete")

// ErrPartialRead says that a run would delete what a source may only have left out.
var ErrPartialRead = errors.New("make the source give all its rows, or give --allow-partial-read to delete what it does not show")

// Loss is what a run would do to the elements of one mapping.
type Loss struct {
	// Owned is how many there are now, Gone how many of those would be deleted, and Added how many would be new.
	Owned, Gone, Added int64
	// Relationships says that the elements are relationships, so that a new one can take the place of an old one.
	Relationships bool
}

// smallLoss is how many elements a mirror may always delete.
const smallLoss = 100

// net leaves out the relationships that only move.
func (l Loss) net() int64 {
	if l.Relationships {
		return max(l.Gone-l.Added, 0)
	}
	return l.Gone
}

// IsMass reports whether the loss stops a job that is no mirror.
func (l Loss) IsMass() bool { return 2*l.net() > l.Owned }

// IsMassForMirror reports whether the loss stops a mirror.
func (l Loss) IsMassForMirror() bool { return l.IsMass() && l.net() > smallLoss }

// Refusal returns the error for a mass loss. The mapping is at a place, and gives elements of a name from a source.
func (l Loss) Refusal(place, name, source string) error {
	return fmt.Errorf("%s: %d of the %d %s elements are missing from the source %s, which is more than half, so nothing was written or deleted: %w",
		place, l.Gone, l.Owned, name, source, ErrMassDelete)
}

// PartialRefusal returns the error for deleting after a read that may be partial, for the reader's reason.
func PartialRefusal(gone int64, source, reason string) error {
	return fmt.Errorf("%d elements would be deleted, but the source %s may not have given all its rows (%s), so nothing was written or deleted: %w",
		gone, source, reason, ErrPartialRead)
}
