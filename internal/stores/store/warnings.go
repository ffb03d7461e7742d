package store

import "sync"

// mostWarnings keeps memory flat where documents have ever new field names.
const mostWarnings = 100

// Warnings gives each warning once. It is safe for concurrent use.
type Warnings struct {
	// Hear may be nil.
	Hear func(message string)
	// Typed holds the fields that need no warning, because the user has chosen their type.
	Typed map[string]string

	mu   sync.Mutex
	said map[[2]string]bool
}

// Field warns of a field's change, such as "holds durations, which become text".
func (w *Warnings) Field(name, change string) {
	if w.Typed[name] == "" && w.isNew(name, change) {
		w.Hear("the field " + name + " " + change)
	}
}

// Say gives any other warning.
func (w *Warnings) Say(message string) {
	if w.isNew("", message) {
		w.Hear(message)
	}
}

func (w *Warnings) isNew(field, text string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	key := [2]string{field, text}
	if w.Hear == nil || w.said[key] || len(w.said) > mostWarnings {
		return false
	}
	if w.said == nil {
		w.said = map[[2]string]bool{}
	}
	if w.said[key] = true; len(w.said) > mostWarnings {
		w.Hear("the values of yet more fields take another form; those are not listed")
	}
	return len(w.said) <= mostWarnings
}

// ExactText is the change for numbers that may have more digits than a value keeps.
const ExactText = "can hold more digits than a number keeps, so its values are exact text; types can make it a float or an integer"
