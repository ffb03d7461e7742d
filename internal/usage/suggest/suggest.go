// Package suggest finds the name that a misspelt one was meant to be.
package suggest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the known name that is closest to a wrong one, and whether it is close enough to be a slip.
func Nearest(wrong string, known []string) (nearest string, near bool) {
	const longest = 100 // The distance takes quadratic time.
	fold := func(name string) string { return strings.ToLower(name[:min(len(name), longest)]) }
	best := longest + 1
	for _, name := range slices.Sorted(slices.Values(known)) {
		distance := levenshtein.ComputeDistance(fold(wrong), fold(name))
		if distance < best {
			nearest, best = name, distance
		}
	}
	swapped := best == 2 && sameLetters(fold(wrong), fold(nearest))
	return nearest, (swapped || best <= max(1, len(wrong)/3)) && best < len(wrong)
}

func sameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]rune(a))), slices.Sorted(slices.Values([]rune(b))))
}

// Cure returns the end of a message about a wrong name: the nearest known one, or else some of them.
func Cure(wrong string, known []string) string {
	const most = 12
	nearest, near := Nearest(wrong, known)
	switch {
	case near:
		return fmt.Sprintf("did you mean %q?", nearest)
	case len(known) == 0:
		return "there are none"
	case len(known) > most:
		return fmt.Sprintf("known are %s and %d more", strings.Join(known[:most], ", "), len(known)-most)
	}
	return "known are " + strings.Join(known, ", ")
}
