// Package alike holds the one rule by which a name that a user gives finds a column, a field or a sheet.
package alike

import (
	"slices"
	"strings"
)

// Names reports whether two names are the same but for case and the spaces around them.
func Names(a, b string) bool { return strings.EqualFold(strings.TrimSpace(a), strings.TrimSpace(b)) }

// Index returns the position of the first of the names that is like this one, or -1.
func Index(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return Names(other, name) })
}

// Contains reports whether any of the names is like this one.
func Contains(names []string, name string) bool { return Index(names, name) >= 0 }
