// Package mirror works out what must be written and deleted so that what a job owns is exactly what a first load of its
// sources would give. It writes nothing itself.
//
// Each row gives parts: what one mapping says of one element. A [Reading] folds the parts into the wanted elements, and
// compares those with the known ones. The known elements come from the [Cache] if the target agrees with it, and else
// from a scan.
//
// Where sources have cursors, the cache also holds each row's parts, and for each element the rows that give or need
// it. A reading of changes then takes the rows that came or went, finds the elements that they touch, and folds only
// those again. Whenever that could miss something, it fails with a [ReadAllError], and the run reads everything.
//
// A run that follows is told by its sources which rows came or went, a [Window] at a time, and reads those as changes
// too. Where that is not enough, it folds all the rows in the cache again, and does not go back to the sources.
package mirror

import "fmt"

// ReadAllError says that the changed rows are not enough, so that all must be folded again.
type ReadAllError struct {
	reason string
	// NeedsScan says that the known elements are not enough either.
	NeedsScan bool
}

func (e *ReadAllError) Error() string { return e.reason }

func readAll(format string, args ...any) error {
	return &ReadAllError{reason: fmt.Sprintf(format, args...)}
}
