package main

import (
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

func TestTheExampleNeverReplacesAFolder(t *testing.T) {
	c := newCLI(t)
	c.run(exitDone, "example", "ferries").says("ports.csv")
	const edited = "code\nOSL\n"
	c.write("ferries/ports.csv", edited)
	c.run(exitUsage, "example", "ferries").says("ferries exists")
	if got := testfiles.Read(t, c.path("ferries/ports.csv")); got != edited {
		t.Errorf("the edited file now holds %q", got)
	}
}
