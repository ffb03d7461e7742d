package picture

import (
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// Names is a set of properties that a note is about.
type Names map[string]bool

// Add is cheap for a name that the set has.
func (n Names) Add(name string) {
	if !n[name] {
		n[strings.Clone(name)] = true
	}
}

// String lists the first few, as in "a, b, c, d, e and 7 more".
func (n Names) String() string {
	const mostListed = 5
	names := slices.Sorted(maps.Keys(n))
	if len(names) > mostListed+1 {
		names = append(names[:mostListed], humanize.Comma(int64(len(n)-mostListed))+" more")
	}
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}
