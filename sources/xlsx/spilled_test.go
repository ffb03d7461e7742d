package xlsx

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestSpilledTextsComeBackInAnyOrder(t *testing.T) {
	text := func(i int) string {
		if i%1000 == 0 {
			return strings.Repeat("large", i/100)
		}
		return strings.Repeat(strconv.Itoa(i), i%30)
	}
	const count = 100_000 // They fill more pages than are cached.
	texts := newSpilledTexts()
	defer texts.space.Close()
	for i := range count {
		if err := texts.add(text(i)); err != nil {
			t.Fatal(err)
		}
	}
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
		if got, err := texts.at(i); got != text(i) || err != nil {
			t.Fatalf("text %d is %.40q, %v", i, got, err)
		}
	}
}
