// Package once keeps a reader from giving the same warning for every row.
package once

import "sync"

// most keeps memory flat, and the screen readable, where data has ever new field names.
const most = 100

// Warnings remembers which warnings have been given. Its zero value is ready, and it is safe for concurrent use.
type Warnings struct {
	mu    sync.Mutex
	given map[[2]string]bool
}

// IsNew reports whether the caller is to warn of this kind of thing about a subject, such as a field, and remembers
// that it has. In place of the first warning too many, it tells hear that there are more. If hear is nil, none is new.
func (w *Warnings) IsNew(subject, kind string, hear func(message string)) bool {
	if hear == nil {
		return false
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	key := [2]string{subject, kind}
	if w.given[key] || len(w.given) > most {
		return false
	}
	if w.given == nil {
		w.given = map[[2]string]bool{}
	}
	w.given[key] = true
	if len(w.given) > most {
		hear("there are more warnings than these about the same input; those are not listed")
		return false
	}
	return true
}
