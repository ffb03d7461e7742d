package store

import "github.com/graphferry/graphferry/internal/usage/once"

// Warnings gives each warning once. It is safe for concurrent use.
type Warnings struct {
	// Hear may be nil.
	Hear func(message string)
	// Typed holds the fields that need no warning, because the user has chosen their type.
	Typed map[string]string

	said once.Warnings
}

// Field warns of a field's change, such as "holds durations, which become text".
func (w *Warnings) Field(name, change string) {
	if w.Typed[name] == "" && w.said.IsNew(name, change, w.Hear) {
		w.Hear("the field " + name + " " + change)
	}
}

// Say gives any other warning.
func (w *Warnings) Say(message string) {
	if w.said.IsNew("", message, w.Hear) {
		w.Hear(message)
	}
}

// ExactText is the change for numbers that may have more digits than a value keeps.
const ExactText = "can hold more digits than a number keeps, so its values are exact text; types can make it a float or an integer"
