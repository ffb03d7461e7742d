package plan_test

import (
	"bytes"
	"math"
	"reflect"
	"testing"

	"github.com/graphferry/graphferry/graph"

	"github.com/graphferry/graphferry/internal/engine/plan"
)

func key(values ...any) []byte { return plan.AppendKey(nil, values) }

func TestKeysAreEqualAsInNeo4j(t *testing.T) {
	classes := [][][]any{
		{{int64(1)}, {1.0}},
		{{int64(0)}, {math.Copysign(0, -1)}},
		{{"1"}}, {{true}}, {{1.5}},
		{{int64(1<<53 + 1)}}, {{float64(1 << 53)}, {int64(1 << 53)}},
		{{int64(math.MaxInt64)}}, {{math.Exp2(63)}},
		{{[]any{int64(1), int64(-2)}}, {[]any{1.0, -2.0}}, {[]byte{1, 0xfe}}},
		{{"a", "bc"}}, {{"ab", "c"}}, {{"a\x00\x00\x02bc"}}, {{[]any{"a", "bc"}}}, {{[]any{"a"}, "bc"}},
	}
	for i, class := range classes {
		for j, other := range classes {
			for _, a := range class {
				for _, b := range other {
					if equal := bytes.Equal(key(a...), key(b...)); equal != (i == j) {
						t.Errorf("%v and %v: equal is %t", a, b, equal)
					}
				}
			}
		}
	}
}

func TestIntegersKeepTheirOrder(t *testing.T) {
	numbers := []int64{math.MinInt64, -65537, -257, -256, -255, -2, -1, 0, 1, 255, 256, 1 << 40, math.MaxInt64}
	for i := 1; i < len(numbers); i++ {
		if bytes.Compare(key(numbers[i-1]), key(numbers[i])) >= 0 {
			t.Errorf("%d does not sort before %d", numbers[i-1], numbers[i])
		}
	}
}

func TestADecodedKeyEqualsItsOriginal(t *testing.T) {
	key := []any{
		int64(0), int64(-1), int64(255), int64(-257), int64(math.MinInt64), int64(math.MaxInt64), 0.5, true, "", "a\x00", "\x00\x00b",
		[]any{}, []any{"x", ""}, []any{int64(0)}, graph.Date{Year: 2024, Month: 2, Day: 29},
	}
	if got := plan.DecodeKey(plan.AppendKey(nil, key)); !reflect.DeepEqual(got, key) {
		t.Errorf("got %v", got)
	}
}
