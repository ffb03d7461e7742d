// Package notice holds what the readers of graph files say about their input.
package notice

import (
	"github.com/graphferry/graphferry/internal/usage/once"
	"github.com/graphferry/graphferry/sources"
)

// Once passes each warning about an input on once.
type Once struct {
	Source  string
	Options sources.Options

	said once.Warnings
}

// Warn says what could not be carried over.
func (o *Once) Warn(message string) {
	if o.said.IsNew(o.Source, message, o.Options.Warn) {
		o.Options.Warnf("%s: %s", o.Source, message)
	}
}
