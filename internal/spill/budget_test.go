package spill

import (
	"runtime/debug"
	"testing"
)

func TestAllSpacesShareOneBudget(t *testing.T) {
	const processLimit = 20_000_000
	before := usedByAll.Load()
	usual := debug.SetMemoryLimit(processLimit)
	spaces := []*Space{NewSpace(10_000_000), NewSpace(10_000_000), NewSpace(1 << 40)}
	debug.SetMemoryLimit(usual)
	for _, space := range spaces {
		spool := space.NewSpool()
		for range 900 {
			if _, err := spool.Append(make([]byte, 10_000)); err != nil {
				t.Fatal(err)
			}
			if held := usedByAll.Load() - before; held > processLimit*budgetPercent/100+1<<20 {
				t.Fatalf("the spaces hold %d bytes", held)
			}
		}
	}
	if len(spaces[0].files) > 0 || len(spaces[1].files) == 0 {
		t.Error("the first space should fit into memory, and leave too little for the second")
	}
	for _, space := range spaces {
		if err := space.Close(); err != nil {
			t.Fatal(err)
		}
	}
	if held := usedByAll.Load() - before; held != 0 {
		t.Errorf("closed spaces hold %d bytes", held)
	}
}
