package simulation_test

import (
	"fmt"
	"os"
	"runtime"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/targettest"
)

// inParallel shares the seeds out among the cores. Each share has a state folder, which is emptied for each seed.
func inParallel(t *testing.T, seeds uint64, test func(t *testing.T, share int, seed uint64, stateDir string)) {
	shares := runtime.GOMAXPROCS(0)
	t.Run("seeds", func(t *testing.T) {
		for share := range shares {
			t.Run(fmt.Sprint("share ", share), func(t *testing.T) {
				t.Parallel()
				dir := t.TempDir()
				for seed := uint64(share); seed < seeds; seed += uint64(shares) {
					test(t, share, seed, emptied(t, dir))
				}
			})
		}
	})
}

func emptied(t *testing.T, dir string) string {
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestRunEqualsRowByRowMergeInMemory(t *testing.T) {
	inParallel(t, simulation.Seeds(usualSeeds), func(t *testing.T, _ int, seed uint64, stateDir string) {
		c, err := simulation.NewMergeCase(seed)
		if err != nil {
			t.Fatal(err)
		}
		if err := c.Check(t.Context(), targettest.InMemory(), stateDir); err != nil {
			t.Fatalf("seed %d: %v\n%v", seed, c, err)
		}
	})
}

func TestAMirrorEqualsAFirstLoadAfterAnyHistoryInMemory(t *testing.T) {
	histories := simulation.Seeds(usualSeeds)
	if testing.Short() {
		histories = simulation.Seeds(usualSeeds / 4)
	}
	stats := make([]simulation.Stats, runtime.GOMAXPROCS(0))
	inParallel(t, histories, func(t *testing.T, share int, seed uint64, stateDir string) {
		fresh := func() simulation.Setting {
			return simulation.Setting{Database: targettest.InMemory(), Source: simulation.InMemory(seed), StateDir: emptied(t, stateDir)}
		}
		history := simulation.NewHistory(seed)
		if err := history.Play(t.Context(), fresh(), &stats[share]); err != nil {
			t.Fatal(history.Shrink(t.Context(), err, fresh))
		}
	})
	var all simulation.Stats
	for _, share := range stats {
		all.Refused, all.Checked, all.InPart = all.Refused+share.Refused, all.Checked+share.Checked, all.InPart+share.InPart
		all.Followed += share.Followed
	}
	t.Logf("%d histories: %+v", histories, all)
	if !t.Failed() && (all.Refused > int(histories)/10 || all.InPart < all.Checked/5 || all.Followed < int(histories)) {
		t.Errorf("the histories exercise too little: %+v", all)
	}
}
