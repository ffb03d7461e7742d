package simulation

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/targettest"
)

type (
	row  = targettest.Row
	dice struct{ *rand.Rand }
)

func newDice(seed, stream uint64) dice { return dice{rand.New(rand.NewPCG(seed, stream))} }

func pick[T any](d dice, options ...T) T { return options[d.IntN(len(options))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// Seeds returns how many random cases to run. GRAPHFERRY_TEST_SEEDS raises it.
func Seeds(usual uint64) uint64 {
	more, _ := strconv.ParseUint(os.Getenv("GRAPHFERRY_TEST_SEEDS"), 10, 64)
	return max(usual, more)
}

// yamlOf writes the keys of a job, one a line.
func yamlOf(job row) (text string) {
	for _, key := range []string{"mirror", "sources", "nodes", "relationships"} {
		if job[key] != nil {
			encoded, _ := json.Marshal(job[key]) // It holds only plain values.
			text += key + ": " + string(encoded) + "\n"
		}
	}
	return text
}

// compare returns an error that shows how two graphs differ, if they do.
func compare(got, want []graph.Element) error {
	gotLines, wantLines := targettest.Lines(got), targettest.Lines(want)
	if slices.Equal(gotLines, wantLines) {
		return nil
	}
	return fmt.Errorf("the graph lacks:\n  %s\nand has in excess:\n  %s", without(wantLines, gotLines), without(gotLines, wantLines))
}

func without(all, some []string) string {
	rest := slices.Clone(all)
	for _, line := range some {
		at := slices.Index(rest, line)
		if at >= 0 {
			rest = slices.Delete(rest, at, at+1)
		}
	}
	return strings.Join(rest, "\n  ")
}
