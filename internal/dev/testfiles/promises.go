package testfiles

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// KeepsPromises compares what the product offers now, a line each, with the list of that name under fixtures/released.
// A line that is gone breaks somebody's program. A new one must be added to the list, which update does.
func KeepsPromises(t testing.TB, name string, offered []string, update bool) {
	t.Helper()
	path := Fixture(t, "released/"+name)
	promised := strings.FieldsFunc(Read(t, path), func(r rune) bool { return r == '\n' })
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("a release offered this, so it must stay: %s", line)
		}
	}
	if update {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range offered {
		if !slices.Contains(promised, line) {
			t.Errorf("this is new; if it is to stay for good, run the test with -update: %s", line)
		}
	}
}
