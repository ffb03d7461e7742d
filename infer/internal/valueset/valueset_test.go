package valueset_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/graphferry/graphferry/infer/internal/valueset"
)

func TestCountsAreThoseOfAMapInAnyMemory(t *testing.T) {
	for _, memory := range []int64{1, 1 << 30} {
		store := valueset.NewStore(t.Context(), memory)
		random := rand.New(rand.NewPCG(1, 2))
		a, b := store.NewColumn(), store.NewColumn()
		inA, inB, pairs := map[int64]int64{}, map[int64]int64{}, map[[2]int64]bool{}
		for record := range int64(30_000) {
			x, y := random.Int64N(9000)-4500, random.Int64N(40)
			a.Add(record, valueset.OfInteger(x))
			inA[x]++
			if record%3 == 0 {
				b.Add(record, valueset.OfInteger(y))
				inB[y]++
				pairs[[2]int64{x, y}] = true
			}
		}
		var want [3]int64
		for value, count := range inB {
			if inA[value] > 0 {
				want = [3]int64{want[0] + count, want[1] + 1, want[2] + inA[value]}
			}
		}
		setA, both := store.Set(valueset.Tuple{a}), store.Set(valueset.Tuple{a, b})
		overlap := store.Set(valueset.Tuple{b}).In(setA, 1)
		if got := [3]int64{overlap.Values, overlap.Distinct, overlap.Theirs}; got != want {
			t.Errorf("memory %d: the overlap is %v, want %v", memory, got, want)
		}
		if got, want := [4]int64{setA.Values, setA.Distinct, both.Values, both.Distinct}, [4]int64{30_000, int64(len(inA)), 10_000, int64(len(pairs))}; got != want {
			t.Errorf("memory %d: the counts are %v, want %v", memory, got, want)
		}
		if err := errors.Join(store.Err(), store.Close()); err != nil {
			t.Error(err)
		}
	}
}

func TestAStoreFailsOnceItsContextEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	store := valueset.NewStore(ctx, 1)
	defer store.Close()
	column := store.NewColumn()
	column.Add(0, valueset.OfText("a"))
	cancel()
	store.Set(valueset.Tuple{column})
	if !errors.Is(store.Err(), context.Canceled) {
		t.Errorf("got %v", store.Err())
	}
}
