package cursor

import "time"

// Limit says which values a cursor may take from one read.
type Limit struct {
	// Settled is the latest time. A later row may have neighbours that the read could not see yet.
	Settled time.Time
	// Capped says that Greatest is the greatest value, as it must be for a read that is no snapshot. If it is nil, the
	// source had no value, and the cursor takes none.
	Capped   bool
	Greatest any
}

// widestZone is how far a time with no zone can be ahead of UTC and still be the present somewhere.
const widestZone = 14 * time.Hour

func (l Limit) allows(value any) bool {
	instant, isTime := timeOf(value)
	if isTime && instant.After(l.Settled) {
		return false
	}
	if !l.Capped {
		return true
	}
	order, comparable := Compare(value, l.Greatest)
	return comparable && order <= 0
}

// isFarAhead reports whether a value is a time that no clock shows yet.
func (l Limit) isFarAhead(value any) bool {
	instant, isTime := timeOf(value)
	return isTime && instant.After(l.Settled.Add(2*widestZone))
}
