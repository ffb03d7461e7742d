// Package exclusion reads the names that --exclude-property is given.
package exclusion

import (
	"slices"
	"strings"
)

// Matches reports whether a pattern names a property of an element with these labels, or this type. A pattern is the
// property's name, alone or after a label or type and a dot. Since names may hold dots, both readings count.
func Matches(pattern string, tokens []string, property string) bool {
	start, endsInName := strings.CutSuffix(pattern, property)
	if !endsInName {
		return false
	}
	token, hasDot := strings.CutSuffix(start, ".")
	return start == "" || hasDot && slices.Contains(tokens, token)
}

// Any reports whether one of the patterns [Matches].
func Any(patterns, tokens []string, property string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return Matches(pattern, tokens, property) })
}
