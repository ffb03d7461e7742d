package graph

// Partial is a reader that may give less than its source holds, with no error: a table whose rows a policy hides, or
// the first page of many. [As] finds it. Such a reader also warns, once, and a run deletes nothing on the strength
// of its rows. The caller's own options Skip, Limit and Since are no reason.
type Partial interface {
	// MayBePartial is asked after the end of the rows, before or after Close. It returns a sentence that names the
	// source and says what may be missing, or "" if the read was whole.
	MayBePartial() (reason string)
}
